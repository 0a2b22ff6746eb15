"""What passes between a run and its workers."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ccwb.archive.entry import Entry, Written
from ccwb.archive.staleness import Stale
from ccwb.batch.discovery import Kind
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.writing import Destination
from ccwb.record import Record


class Twin(NamedTuple):
    """The same file under the name that it had before it was moved."""

    entry: Entry
    mirrored: str


@dataclass(frozen=True, kw_only=True)
class Order:
    """One input to work on. `known` is its entry so far, and `entry` the start of its next."""

    path: str
    kind: Kind
    why: Stale
    plan: Plan
    destination: Destination
    staging: str
    pin_file: str
    known: Entry | None
    entry: Entry
    failure_stamp: str
    twin: Twin | None = None

    @property
    def mirrored(self) -> str:
        return self.destination.copy

    @property
    def targets(self) -> list[str]:
        return [self.mirrored + suffix for suffix in self.entry.suffixes.split("/")]

    def history_of(self, target: str) -> list[Written]:
        return self.entry.outputs.get(target.removeprefix(self.mirrored), [])

    def own_file(self, target: str, digest: str) -> Written | None:
        """None where the file at `target` is not ccwb's, or was edited."""
        return next((each for each in self.history_of(target) if each.digest == digest), None)


class Staged(NamedTuple):
    path: str
    digest: str


class Existing(NamedTuple):
    stamp: str = ""
    digest: str = ""
    has_same_pixels: bool = False  # as the staged file; only asked where nothing else tells


@dataclass
class Outcome:
    """`record` is None where the outputs turned out to be up to date."""

    record: Record | None = None
    is_lasting: bool = True  # whether the ledger is to remember it
    digest: str = ""
    identity: str = ""
    pin: str = ""
    staged: dict[str, Staged] = field(default_factory=dict)
    existing: dict[str, Existing] = field(default_factory=dict)

    def discard(self) -> None:
        for staged in self.staged.values():
            with suppress(OSError):
                os.unlink(staged.path)
        self.staged = {}
