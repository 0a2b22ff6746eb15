"""Plan what becomes of a file whose name is needed."""

import itertools
import os
import time
from collections.abc import Iterator

from ccwb.archive.changes import Change
from ccwb.archive.folder import EARLIER, OutputFolder, file_above, folded
from ccwb.archive.steps import Bin, Occupant, SetAside, Step
from ccwb.batch.discovery import Input
from ccwb.batch.names import SIDECAR_SUFFIXES, is_media
from ccwb.digests import digest_at

_LONGEST_NAME = 255
_CAUSES = {
    Change.LESSENED: "it has lost a part or is damaged, so ",
    Change.UNPROVEN: "it may not hold all that it did when an earlier ccwb read it, so ",
}


class Aside:
    """Plans the steps that keep a file beside its old name, or in this run's part of the bin."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder, self._bin_name = folder, time.strftime("%Y-%m-%dT%H%M%S")
        self._displaced_stems: set[str] = set()

    def make_way(self, file: Occupant, item: Input, is_larger: bool = True) -> list[Step]:
        """Return the step that frees the name of an output of `item`, unless it can be remade.

        `is_larger` says whether the output may have more pixels than the input has now.
        """
        if file.can_be_made_again:
            return []
        if file.own is None or file.own.may_be_original:
            is_precious = True
        elif file.change in (Change.TURNED, Change.UNPROVEN):
            is_precious = is_larger and file.change is Change.TURNED
        else:
            stem, suffix = os.path.splitext(folded(item.relative))
            is_picture = item.kind == "photo" or file.own.identity or is_media(item.relative)
            is_of_displaced = suffix in SIDECAR_SUFFIXES and stem in self._displaced_stems
            is_precious = bool(is_picture or is_of_displaced)
        return [self.beside(file, item) if is_precious else self.into_bin(file, item)]

    def beside(self, file: Occupant, item: Input) -> SetAside:
        whole, name = folded(item.relative), os.fsencode(item.relative)
        self._displaced_stems |= {whole, os.path.splitext(whole)[0]}
        return SetAside(file, name_beside(file.path), name, item.path, _CAUSES.get(file.change, ""))

    def into_bin(self, file: Occupant, item: Input) -> Bin:
        relative = file.path.removeprefix(self._folder.prefix)
        runs = _numbered(os.path.join(self._folder.bin, self._bin_name), "")
        place = next(p for run in runs if self._is_free(p := os.path.join(run, relative)))
        return Bin(file, place, os.fsencode(item.relative), item.path, _CAUSES.get(file.change, ""))

    def _is_free(self, path: str) -> bool:
        # A file in the place of the bin itself blocks every path, and the move will say so.
        return not os.path.lexists(path) and file_above(path) in (None, self._folder.bin)


def name_beside(path: str, *, merges: bool = True) -> str:
    """Return a free NAME.earlier-1a2b3c4d.EXT for the file at NAME.EXT.

    With `merges`, it may be the name of a file that was kept before and has the same bytes.
    """
    folder, name = os.path.split(path)
    stem, suffix = os.path.splitext(name)
    while len(os.fsencode(stem + suffix)) > _LONGEST_NAME - 24 and stem:
        stem = stem[:-1]
    digest = digest_at(path) or os.urandom(4).hex()  # a folder has no digest
    names = _numbered(os.path.join(folder, f"{stem}{EARLIER}{digest[:8]}"), suffix)
    return next(n for n in names if not os.path.lexists(n) or (merges and digest_at(n) == digest))


def _numbered(stem: str, suffix: str) -> Iterator[str]:
    return (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in itertools.count(1))
