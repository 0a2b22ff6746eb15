"""Find the name in the archive for a path that a person gives, as to `ccwb pin`."""

import itertools
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder, is_same_path, is_within
from ccwb.archive.job import Job
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import PinIndex
from ccwb.archive.sources import absolute, root_of
from ccwb.batch.names import path_below
from ccwb.digests import digest_of
from ccwb.errors import UsageError

_SAMPLE = 50  # how many of the ledger's names are tried, to recognize a source that has moved


class Naming:
    """A lookup from paths to an archive's inputs, which goes by the job and the ledger."""

    def __init__(self, folder: OutputFolder, ledger: Ledger, job: Job | None) -> None:
        self._folder, self._ledger, self._job = folder, ledger, job

    def inputs_meant(self, path: str) -> list[str]:
        """Return the inputs that a path stands for.

        An output, or a folder of outputs, stands for the inputs that it was made from. A path
        outside the output folder stands for itself. Any other path raises `UsageError`, since -o is
        likely wrong.
        """
        real, output = _real_but_last(path), os.path.realpath(self._folder.path)
        if not is_within(real, output):
            return [path]
        if self._name_in_job(path) is not None or name_in_ledger(self._ledger, path):
            return [path]
        name = b"" if real == output else os.fsencode(os.path.relpath(real, output))
        if entries := [*self._ledger.inside(name), *filter(None, [self._ledger.with_output(name)])]:
            photos = [entry for entry in entries if entry.reason != "not-a-photo"]
            return [os.fsdecode(entry.source) for entry in photos or entries]
        raise UsageError(
            f"{path} is in {self._folder.path}, and is not an output; "
            "-o is the folder that `ccwb correct` writes to"
        )

    def name_of(self, path: str) -> str:
        """Return the archive's name for the input at `path`; empty if only a run can tell."""
        return (
            self._name_in_job(path)
            or name_in_ledger(self._ledger, path)
            or self._name_in_moved_source(path)
        )

    def name_among(self, pins: PinIndex, path: str) -> str:
        """Return the name of the pin on this very file in its moved source, or an empty text.

        This is for a name that a lost ledger no longer has. A file of that name in a folder further
        up is the likelier one, and `path` then counts as an album's copy.
        """
        for name in _endings(path):
            digests = {pinned.digest for pinned in pins.near(name, path) if pinned.name == name}
            if digests and not self._ledger.look_up(os.fsencode(name)):
                above = Path(root_of(absolute(path), name)).parents
                with suppress(OSError):
                    if digest_of(path) in digests and not any((f / name).exists() for f in above):
                        return name
        return ""

    def _name_in_job(self, path: str) -> str | None:
        for top in self._job.paths if self._job else ():
            root = self._job and self._job.options.get("relative_to")
            for spell in (absolute, _real_but_last):
                if is_within(own := spell(path), spelled := spell(os.path.join(top, ""))):
                    name = os.path.relpath(own, spelled)
                    if root:
                        below = path_below(top, root)
                        return below and os.path.normpath(os.path.join(below, name))
                    return os.path.basename(top) if name == os.curdir else name
        return None

    def _name_in_moved_source(self, path: str) -> str:
        """Return the name of a file whose source has been moved or copied since the last run."""
        for entry in _entries_ending(self._ledger, path):
            name, source = os.fsdecode(entry.name), os.fsdecode(entry.source)
            root = root_of(absolute(path), name)
            is_album = is_within(root, root_of(source, name)) and os.path.exists(source)
            sample = list(itertools.islice(self._ledger.names(), _SAMPLE))
            there = sum(os.path.exists(os.path.join(root, os.fsdecode(each))) for each in sample)
            if not is_album and 2 * there > len(sample):
                return name
        return ""


def name_in_ledger(ledger: Ledger, path: str) -> str:
    """Return the name of the entry whose source is `path`, or an empty text if none is."""
    entries = (e for e in _entries_ending(ledger, path) if is_same_path(e.source, path))
    return next((os.fsdecode(entry.name) for entry in entries), "")


def _entries_ending(ledger: Ledger, path: str) -> Iterator[Entry]:
    """Yield the entries whose names are the end of this path, the longest name first."""
    return filter(None, map(ledger.look_up, map(os.fsencode, _endings(path))))


def _endings(path: str) -> Iterator[str]:
    """Yield each name that the file at `path` may have in an archive, the longest first."""
    parts = absolute(path).split(os.sep)
    return (os.sep.join(parts[start:]) for start in range(1, len(parts)))


def _real_but_last(path: str) -> str:
    """Resolve the links in a path's folders, but not a link that is the file itself."""
    if os.path.isdir(path):
        return os.path.realpath(path)
    folder, name = os.path.split(path)
    return os.path.normpath(os.path.join(os.path.realpath(folder), name))
