"""The two places for a file that has to give up its name. Nothing in them is ever overwritten."""

import itertools
import os
import time
from collections.abc import Iterator

from ccwb.archive.folder import OutputFolder
from ccwb.atomic import move_into_place, sync_folder
from ccwb.digests import digest_at

_LONGEST_NAME = 255


def keep_beside(path: str, digest: str) -> str:
    """Rename NAME.EXT to NAME.earlier-1a2b3c4d.EXT. The same file is not kept twice."""
    folder, name = os.path.split(path)
    stem, suffix = os.path.splitext(name)
    while len(os.fsencode(stem + suffix)) > _LONGEST_NAME - 24 and stem:
        stem = stem[:-1]
    names = _numbered(os.path.join(folder, f"{stem}.earlier-{digest[:8]}"), suffix)
    kept = next(n for n in names if not os.path.lexists(n) or digest_at(n) == digest)
    os.replace(path, kept)
    sync_folder(folder)
    return kept


class Bin:
    """A folder for each run, in which files have the paths that they had in the output folder."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder, self._name = folder, time.strftime("%Y-%m-%dT%H%M%S")

    def place_for(self, path: str) -> str:
        relative = path.removeprefix(self._folder.prefix)
        runs = _numbered(os.path.join(self._folder.bin, self._name), "")
        return next(p for run in runs if not os.path.lexists(p := os.path.join(run, relative)))

    def take(self, path: str) -> str:
        place = self.place_for(path)
        os.makedirs(self._folder.bin, 0o700, exist_ok=True)
        os.makedirs(os.path.dirname(place), exist_ok=True)
        move_into_place(path, place)
        sync_folder(os.path.dirname(place))
        return place


def _numbered(stem: str, suffix: str) -> Iterator[str]:
    return (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in itertools.count(1))
