"""Keep outputs, folders and ccwb's own state as private as the inputs are now."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from ccwb import access
from ccwb.access import EVERYONE, Readers
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.batch.discovery import Input

_READABLE_BY_ALL = 0o044


class Privacy:
    """The part of a run that takes permissions away from outputs. It never adds any."""

    def __init__(self, folder: OutputFolder, ledger: Ledger) -> None:
        self._folder, self._ledger, self._real = folder, ledger, os.path.realpath(folder.path)
        self._state_readers = self._folder_readers = EVERYONE
        self._last_folder: str | None = None
        self._kept: dict[bytes, list[str]] | None = None

    @property
    def has_private_inputs(self) -> bool:
        """Whether the run has met an input that not everyone may read."""
        return not self._state_readers.is_everyone

    def note_input(self, item: Input, info: os.stat_result) -> Readers | None:
        """Restrict folders and state to suit an input, and return its readers; None means all.

        Every run calls this for every input, since a chmod changes neither a file's size nor its
        time.
        """
        if (folder := item.path.rpartition(os.sep)[0]) != self._last_folder:
            self._last_folder, self._folder_readers = folder, self._restrict_folders(item)
        is_public = info.st_mode & _READABLE_BY_ALL == _READABLE_BY_ALL
        if is_public and self._folder_readers is EVERYONE:
            return None
        readers = access.readers_of(item.path, info) & self._folder_readers
        self._restrict_state(readers)
        return readers

    def restrict(self, name: bytes, suffixes: Iterable[str], readers: Readers) -> None:
        """Restrict to `readers` an input's outputs with these suffixes, and its kept files."""
        if self._kept is None:
            self._kept = defaultdict(list)
            for kept in self._ledger.kept():
                self._kept[kept.input].append(self._folder.path_of(kept.name))
        mirrored = self._folder.path_of(name)
        for path in [mirrored + suffix for suffix in suffixes] + self._kept.get(name, []):
            access.restrict(path, readers, follows_links=False)

    def restrict_under_old_name(self, entry: Entry) -> None:
        """Make the outputs under an input's old name as private as the renamed input."""
        for twin in self._ledger.with_digest(entry.digest) if self.has_private_inputs else ():
            readers = access.readers_to_keep(os.fsdecode(twin.source), self._folder.state)
            self.restrict(entry.name, entry.outputs, readers)

    def forget_kept_files(self) -> None:
        """Drop the cached list of each input's kept files, after inputs have been renamed."""
        self._kept = None

    def _restrict_folders(self, item: Input) -> Readers:
        """Restrict the folders above an input's output, and return who can reach the input."""
        source, relative = os.path.dirname(item.path) or os.curdir, os.path.dirname(item.relative)
        readers = access.readers_through(os.path.realpath(source), os.path.join(self._real, ""))
        while relative:
            listers = access.readers_to_keep(source, mirrored := self._folder.prefix + relative)
            access.restrict(mirrored, listers)
            self._restrict_state(listers)
            source, relative = os.path.dirname(source), os.path.dirname(relative)
        return readers

    def _restrict_state(self, readers: Readers) -> None:
        if (narrower := self._state_readers & readers).group != self._state_readers.group:
            self._state_readers = narrower
            access.restrict(self._folder.state, narrower)
            with suppress(OSError):
                for name in os.listdir(self._folder.state):
                    access.restrict(os.path.join(self._folder.state, name), narrower)
