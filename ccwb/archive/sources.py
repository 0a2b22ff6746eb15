"""Find inputs on the disk.

An input's *source* is its absolute path. That is a *root* folder, followed by the input's name in
the archive.
"""

import functools
import os
from collections.abc import Sequence
from contextlib import suppress

from ccwb.archive.changes import Change
from ccwb.archive.folder import is_within
from ccwb.batch.discovery import Input
from ccwb.batch.names import Selection, is_junk
from ccwb.options.groups import FileOptions


def absolute(path: str) -> str:
    """Return a path as an absolute one. Links are resolved only if the path contains `..`.

    Dropping a `..` by its spelling alone would be wrong after a link.
    """
    return os.path.realpath(path) if os.pardir in path.split(os.sep) else os.path.abspath(path)


def root_of(source: str, name: str) -> str:
    """Return the folder under which `source` has this name, or else the folder of `source`."""
    return os.path.dirname(source[: -len(name)] if name and source.endswith(name) else source)


class Sources:
    """A cache of root folders, which gives the absolute path of each input cheaply."""

    def __init__(self) -> None:
        self._roots: dict[str, bytes] = {}

    def of(self, item: Input, name: bytes) -> bytes:
        """Return the absolute path of an input. `name` is `item.relative` as bytes."""
        head = item.path.removesuffix(item.relative)
        if root := self._roots.get(head):
            return root + name
        if head == item.path or head[-1:] not in ("", os.sep):
            return os.fsencode(absolute(item.path))
        self._roots[head] = os.fsencode(os.path.join(absolute(head), ""))
        return self._roots[head] + name


class Coverage:
    """The folders that a run walks, with the filters that choose files in them."""

    def __init__(self, paths: Sequence[str], options: FileOptions) -> None:
        self.folders = list(filter(os.path.isdir, paths))
        self._spellings = {spell(f) for f in self.folders for spell in (absolute, os.path.realpath)}
        self._selection = Selection(options)
        self._spellings_of = functools.lru_cache(maxsize=4096)(_spellings_of)

    def holds(self, source: str, name: str = "") -> bool:
        """Return whether a file lies in one of the run's folders."""
        root = root_of(source, name)
        rest = source.removeprefix(root).lstrip(os.sep)
        return any(
            is_within(spelling + rest, folder)
            for spelling in self._spellings_of(root)
            for folder in self._spellings
        )

    def covers(self, source: str, name: str) -> bool:
        """Return whether the run would meet the file at `source`, if the file were there."""
        return self.holds(source, name) and (
            self._selection.takes_all or self._selection.reaches(name or os.path.basename(source))
        )


def absence_of(path: str) -> Change | None:
    """Return `GONE` or `OUT_OF_REACH` for a missing file, and None for a file that exists."""
    try:
        os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        nearest = _nearest_existing(path)
        is_cut_off = not os.path.exists(nearest) or _is_empty(nearest)  # a broken link, or a mount
        return Change.OUT_OF_REACH if is_cut_off else Change.GONE
    except (OSError, ValueError):
        return Change.OUT_OF_REACH
    return None


def empty_folder_above(path: str) -> str | None:
    """Return the nearest existing folder above a missing file if it is empty, or else None."""
    return nearest if _is_empty(nearest := _nearest_existing(path)) else None


def _spellings_of(folder: str) -> set[str]:
    return {os.path.join(spell(folder), "") for spell in (absolute, os.path.realpath)}


def _nearest_existing(path: str) -> str:
    while not os.path.lexists(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return path


def _is_empty(folder: str) -> bool:
    """Return whether a folder can be listed, and holds nothing but junk."""
    with suppress(OSError), os.scandir(folder) as entries:
        return all(is_junk(entry.name.lower()) for entry in entries)
    return False
