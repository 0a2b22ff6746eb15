"""Keep outputs, folders and ccwb's own state as private as the inputs are now."""

import os
from contextlib import suppress

from ccwb import access
from ccwb.access import EVERYONE, Readers
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.records import BLOCKED
from ccwb.batch.discovery import Input

_READABLE_BY_ALL = 0o044


class Privacy:
    def __init__(self, folder: OutputFolder) -> None:
        self._folder, self._real = folder, os.path.realpath(folder.path)
        self._state_readers = self._folder_readers = EVERYONE
        self._last_folder: str | None = None

    def follow(self, item: Input, status: os.stat_result, known: Entry | None) -> None:
        """For every input: making one private changes neither its size nor its time."""
        if (folder := item.path.rpartition(os.sep)[0]) != self._last_folder:
            self._last_folder, self._folder_readers = folder, self._enter(item)
        if (
            status.st_mode & _READABLE_BY_ALL == _READABLE_BY_ALL
            and self._folder_readers is EVERYONE
        ):
            return
        readers = access.readers_of(item.path, status) & self._folder_readers
        self._restrict_state(readers)
        if known and known.has_outputs and known.reason not in BLOCKED:
            for suffix in known.suffixes.split("/"):
                access.restrict(self._folder.prefix + item.relative + suffix, readers)

    def _enter(self, item: Input) -> Readers:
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
