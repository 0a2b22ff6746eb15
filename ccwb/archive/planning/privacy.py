"""Plan how outputs, folders and ccwb's own state become as private as the inputs are now."""

import functools
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ccwb import access
from ccwb.access import EVERYONE, Readers
from ccwb.archive.changes import Content
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.steps import ChangeMode, CloseState, Step
from ccwb.batch.discovery import Input
from ccwb.images.identity import TurnedSearch

_READABLE_BY_ALL = 0o044


class Privacy:
    """Plans the steps that take permissions away. No step adds any."""

    def __init__(self, folder: OutputFolder, ledger: Ledger) -> None:
        self._folder, self._ledger, self._real = folder, ledger, os.path.realpath(folder.path)
        self._state_readers = self._folder_readers = EVERYONE
        self._last_folder: str | None = None
        self.private_inputs: dict[bytes, Readers] = {}

    def for_input(
        self, item: Input, name: bytes, info: os.stat_result, entry: Entry | None
    ) -> Sequence[Step]:
        """Return the steps for all that shows an input. Without an entry, that is its own name.

        Every run asks this of every input, since a chmod changes neither size nor time.
        """
        steps: Sequence[Step] = ()
        if (folder := item.path.rpartition(os.sep)[0]) != self._last_folder:
            self._last_folder, steps = folder, self._for_folders(item)
        is_public = info.st_mode & _READABLE_BY_ALL == _READABLE_BY_ALL
        if is_public and self._folder_readers is EVERYONE:
            return steps
        readers = access.readers_of(item.path, info) & self._folder_readers
        self.private_inputs[name] = readers
        paths = self._files_of(name, entry.outputs if entry else [""])
        return [*steps, *self._for_state(readers), *_restricting(paths, readers, item.path)]

    def for_leftovers(self, absent: Iterable[Entry]) -> list[Step]:
        """Return the steps for the files that show a private photograph under another name.

        They are the outputs of the `absent` entries and of failed ones, and the kept files.
        """
        files = [
            (path, own.origin)
            for entry in (*absent, *self._ledger.failed())
            for own in {history[0] for history in entry.outputs.values()}
            for path in self._files_of(entry.name, entry.outputs)
        ]
        files += [(self._folder.path_of(kept.name), kept.origin) for kept in self._ledger.kept()]
        files = [file for file in files if access.is_wider(file[0], self._state_readers)]
        names = self.private_inputs if files else {}
        private = [(e.content, names[name]) for name in names if (e := self._ledger.get(name))]
        by_key: dict[str, Readers] = defaultdict(lambda: EVERYONE)
        for content, readers in private:
            for key in filter(None, (content.digest, content.pixels)):
                by_key[key] &= readers
        turned = TurnedSearch([content.identity for content, _ in private])

        def readers_of(origin: Content) -> Readers:
            index = turned.index_for(origin.identity)
            readers = EVERYONE if index is None else private[index][1]
            return readers & by_key[origin.digest] & by_key[origin.pixels]

        return [step for path, origin in files for step in _restricting([path], readers_of(origin))]

    def forget_kept_files(self) -> None:
        """Drop the cached list of each input's kept files, after inputs have been renamed."""
        vars(self).pop("_kept", None)

    @functools.cached_property
    def _kept(self) -> dict[bytes, list[str]]:
        by_input = defaultdict(list)
        for kept in self._ledger.kept():
            by_input[kept.input].append(self._folder.path_of(kept.name))
        return by_input

    def _files_of(self, name: bytes, suffixes: Iterable[str]) -> list[str]:
        mirrored = self._folder.path_of(name)
        return [mirrored + suffix for suffix in suffixes] + self._kept.get(name, [])

    def _for_folders(self, item: Input) -> list[Step]:
        """Return the steps for the folders above an output, and note who can reach its input."""
        source, relative = os.path.dirname(item.path) or os.curdir, os.path.dirname(item.relative)
        real, steps = os.path.realpath(source), []
        self._folder_readers = access.readers_through(real, os.path.join(self._real, ""))
        while relative:
            listers = access.readers_to_keep(source, mirrored := self._folder.prefix + relative)
            steps += [*_restricting([mirrored], listers, item.path), *self._for_state(listers)]
            source, relative = os.path.dirname(source), os.path.dirname(relative)
        return steps

    def _for_state(self, readers: Readers) -> list[Step]:
        if (narrower := self._state_readers & readers).group == self._state_readers.group:
            return []
        self._state_readers = narrower
        return [CloseState(narrower)]


def _restricting(paths: Iterable[str], readers: Readers, about: str = "") -> list[Step]:
    return [ChangeMode(path, readers, about) for path in paths if access.is_wider(path, readers)]
