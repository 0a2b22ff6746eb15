"""All that a run can do to an output folder, as values. `executor` carries them out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ccwb.access import Readers
from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, Written
from ccwb.archive.ledger import Problem
from ccwb.archive.pins import Rewrites
from ccwb.digests import stamp_at


class Occupant(NamedTuple):
    """A file or folder in the output folder, as it was when a step was planned for it."""

    path: str
    stamp: str
    own: Written | None = None  # None if ccwb did not write it, or if it was edited since
    change: Change = Change.CHANGED  # in its input, since it was made
    info: os.stat_result | None = None  # if it is a plain file

    @classmethod
    def at(
        cls, path: str, own: Written | None = None, change: Change = Change.CHANGED
    ) -> "Occupant":
        return cls(
            path, stamp_at(path), own, change, os.stat(path) if os.path.isfile(path) else None
        )

    @property
    def can_be_made_again(self) -> bool:
        return bool(self.own and not self.own.may_be_original and self.change.keeps_pixels)


class Write(NamedTuple):
    """Give a staged file its name. It was made from the input at `source`."""

    staged: str
    target: str
    source: str
    attributes: Mapping[str, bytes | None]
    old: Occupant | None  # overwritten, unless an earlier step has taken it away


class Move(NamedTuple):
    """Rename or copy an output, to follow the input that is now at `source`."""

    file: Occupant
    target: str
    source: str
    copies: bool = False
    old: Occupant | None = None


class Respell(NamedTuple):
    """Give an output the letter case of `target`, on a disk where both names open it."""

    file: Occupant
    target: str


@dataclass(frozen=True)
class SetAside:
    """Rename a file that may be a last copy to `target`, beside where it was.

    `input` is the name of the input that it was an output of. The record of the input at `about`
    tells of the step, after any `cause`. It is a warning if there is a cause.
    """

    file: Occupant
    target: str
    input: bytes
    about: str = ""
    cause: str = ""


class Bin(SetAside):
    """Move a file that is no longer needed to `target`, in the bin."""


class ChangeMode(NamedTuple):
    """Take from a file or folder the permissions of anyone who is not among `readers`."""

    path: str
    readers: Readers
    about: str = ""


class CloseState(NamedTuple):
    """Do the same to `.ccwb` and the files in it."""

    readers: Readers


class Tag(NamedTuple):
    """Set extended attributes on an output, and remove those whose value is None."""

    path: str
    attributes: Mapping[str, bytes | None]


class SavePins(NamedTuple):
    rewritten: Rewrites


class SaveAhead(NamedTuple):
    """Commit entries that know both the old files and the new, before any of them is renamed."""

    entries: Sequence[Entry]


class Save(NamedTuple):
    """Store an entry, with the stamps that its outputs at the suffixes in `stamped` have then."""

    entry: Entry
    stamped: Sequence[str] = ()


class Forget(NamedTuple):
    name: bytes


class SetProblem(NamedTuple):
    source: bytes
    problem: Problem | None


class RenameInputsOfKept(NamedTuple):
    names: Mapping[bytes, bytes]  # from the old to the new


Step = (Write | Move | Respell | SetAside | ChangeMode | CloseState | Tag | SavePins) | (
    SaveAhead | Save | Forget | SetProblem | RenameInputsOfKept
)
