"""The paths in an output folder, and how paths compare on any kind of disk."""

import os
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from ccwb import access
from ccwb.batch.names import LEDGER_FILE, STATE_FOLDER
from ccwb.errors import PhotoError, UsageError, cause

EARLIER = ".earlier-"  # in the name of a file that was set aside


class OutputFolder:
    """The paths of an output folder and its state. Raises `UsageError` if it is an input too."""

    def __init__(self, path: str, inputs: Sequence[str] = ()) -> None:
        self.path, self.prefix = path, os.path.join(path, "")
        self.state = os.path.join(path, STATE_FOLDER)
        self.ledger = os.path.join(self.state, LEDGER_FILE)
        self.pins = os.path.join(self.state, "pins.jsonl")
        self.job = os.path.join(self.state, "job.json")
        self.studies = os.path.join(self.state, "studies.sqlite")
        self.bin = os.path.join(self.state, "bin")
        self._real, self.inputs = os.path.realpath(path), inputs
        real_inputs = set(map(os.path.realpath, inputs))
        if self._real in real_inputs:
            raise UsageError(f"{path} is an input; choose another output folder")
        # An output folder inside an input is fine: the walk leaves it out.
        self._inputs_inside = {each for each in real_inputs if is_within(each, self._real)}

    def create(self, *inner: str) -> str:
        """Make the subfolder with the path parts `inner`, and return its path.

        If the output folder itself is new, it is made as private as the input folders.
        """
        path = os.path.join(self.path, *inner)
        if not is_within(os.path.realpath(path), self._real):
            raise UsageError(f"{path} is a link that leads out of the output folder")
        is_new = not os.path.isdir(self.path)
        try:
            os.makedirs(path, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot write to {self.path}: {cause(error)}") from error
        for folder in filter(os.path.isdir, self.inputs if is_new else ()):
            access.restrict(self.path, access.readers_to_keep(folder, self.path), hand_over=True)
        return path

    def check(self, target: str) -> None:
        """Raise `PhotoError` if a file written at `target` would be outside, or among inputs."""
        folder, name = os.path.split(target)
        real = os.path.join(os.path.realpath(folder), name)
        if not is_within(real, self._real) or is_within(
            real, os.path.join(self._real, STATE_FOLDER)
        ):
            raise PhotoError(f"its output {target} would be outside the output folder")
        if any(is_within(real, path) for path in self._inputs_inside):
            raise PhotoError(f"its output {target} would be among the inputs")

    def holds(self, target: str) -> bool:
        """Return whether an output may be written at `target`, by the rules of `check`."""
        try:
            self.check(target)
        except PhotoError:
            return False
        return True

    def name_of(self, path: str) -> bytes:
        """Return a path relative to the output folder, as the ledger stores names."""
        return os.fsencode(path.removeprefix(self.prefix))

    def path_of(self, name: bytes) -> str:
        """Return the path in the output folder for a name from the ledger."""
        return self.prefix + os.fsdecode(name)

    def remove_empty_folders(self, path: str) -> None:
        """Remove the folders above a file that was taken away, as far as they are empty."""
        relative = path.removeprefix(self.prefix)
        with suppress(OSError):
            while relative := os.path.dirname(relative):
                os.rmdir(self.prefix + relative)


def is_within(path: str, folder: str) -> bool:
    """Return whether `path` is `folder` or lies under it, going by the spelling alone."""
    return path == folder or path.startswith(folder.rstrip(os.sep) + os.sep)


def folded(name: str) -> str:
    """Return the form in which a name is equal in any letter case and any form of accents."""
    return unicodedata.normalize("NFC", name).casefold()


def is_one_file(first: str | bytes, second: str | bytes) -> bool:
    """Return whether two different spellings of a path open one file, as they do on exFAT."""
    first, second = os.fsdecode(first), os.fsdecode(second)
    if first == second:
        return False
    is_alike = folded(first) == folded(second)
    with suppress(OSError):
        if os.path.samefile(first, second):
            return is_alike or os.stat(first).st_nlink == 1
        # Some drivers give each spelling its own inode. On those, a third spelling opens too.
        folder, name = os.path.split(second)
        others = {name.upper(), name.lower(), name.swapcase(), name.title()}
        others -= {name, os.path.basename(first)}
        if others and is_alike:
            return os.path.exists(os.path.join(folder, min(others)))
    return False


def claim_on(relative: str) -> bytes:
    """Return the key for an output's name, which is equal for all spellings of the name."""
    return os.fsencode(folded(relative))


def is_same_path(first: bytes, second: str | bytes) -> bool:
    """Return whether two paths are equal once their links are resolved."""
    return os.path.realpath(first) == os.path.realpath(os.fsencode(second))


def file_above(path: str) -> str | None:
    """Return the file that stands where one of a path's folders should be, if there is one."""
    while (path := os.path.dirname(path)) and not os.path.lexists(path):
        pass
    return path if path and not os.path.isdir(path) else None
