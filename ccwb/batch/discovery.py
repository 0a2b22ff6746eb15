"""Turn the paths that the user gave into a stream of photographs."""

import fnmatch
import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ccwb.errors import cause
from ccwb.images.formats import IMAGE_SUFFIXES, MAP_SUFFIX, PLOT_SUFFIX, format_of, suffix_of
from ccwb.options import Options

STATE_FOLDER = ".ccwb"

# What systems and programs leave among photographs: bins, snapshots, thumbnails and previews.
_CLUTTER = frozenset(
    "@eadir .thumbnails .ccwb .git #recycle @recycle $recycle.bin #snapshot .snapshot .snapshots "
    ".zfs .@__thumb .appledouble .spotlight-v100 .fseventsd .temporaryitems .dtrash .stversions "
    ".picasaoriginals __macosx lost+found".split()
) | {"system volume information"}
_CLUTTER_STARTS, _CLUTTER_ENDS = ("._", ".trash"), (".lrdata", MAP_SUFFIX, PLOT_SUFFIX)
# These are not opened to see what they are: many hold a JPEG, and none is a photograph.
_OTHER_SUFFIXES = frozenset(
    ".xmp .pp3 .dop .aae .thm .lrv .lrprev .cop .cot .mov .mp4 .m4v .avi .mts .mkv .mjpg .wav .txt "
    ".csv .json .xml .html .pdf .db .ini .tmp .part .partial .filepart .crdownload .bak".split()
)


class Input(NamedTuple):
    """`relative` is where the output goes under the output folder."""

    path: str
    relative: str
    problem: str | None = None


def find_inputs(
    paths: Iterable[str], options: Options, output: str | None = None
) -> Iterator[Input]:
    """Files in the order given, and folders' contents in the order of their names."""
    walk = _Walk(options)
    for path in paths:
        is_folder, relative = os.path.isdir(path), ""
        if options.relative_to is not None:
            relative = os.path.relpath(path, options.relative_to)
            if is_folder and relative == os.curdir:
                relative = ""
            if relative.split(os.sep)[0] == os.pardir:
                yield Input(path, "", f"it is not under {options.relative_to}")
                continue
        if is_folder:
            yield from walk.folder(path, relative, _identities([output] if output else []))
        elif walk.wants(relative := relative or os.path.basename(path)):
            yield Input(path, relative)


class _Walk:
    def __init__(self, options: Options) -> None:
        self._included, self._excluded = _pattern(options.include), _pattern(options.exclude)

    def wants(self, relative: str, is_folder: bool = False) -> bool:
        if self._excluded and _matches(self._excluded, relative):
            return False
        return is_folder or not self._included or _matches(self._included, relative)

    def folder(
        self, path: str, relative: str, closed: frozenset[tuple[int, int]]
    ) -> Iterator[Input]:
        """`closed` holds the output folder, and the folders above, which end link loops."""
        try:
            if (identity := _identities([path])) & closed:
                return
            names, folders = _listing(path)
        except OSError as error:
            yield Input(path, relative, f"cannot read the folder: {cause(error)}")
            return
        outer, inner = os.path.join(path, ""), os.path.join(relative, "")
        for name in names:
            lower, is_folder = name.lower(), name in folders
            if (
                lower in _CLUTTER
                or lower.startswith(_CLUTTER_STARTS)
                or lower.endswith(_CLUTTER_ENDS)
            ):
                continue
            if (self._included or self._excluded) and not self.wants(inner + name, is_folder):
                continue
            if is_folder:
                yield from self.folder(outer + name, inner + name, closed | identity)
            elif lower[lower.rfind(".") :] in IMAGE_SUFFIXES or _is_photo_by_content(outer, name):
                yield Input(outer + name, inner + name)


def _listing(folder: str) -> tuple[list[str], set[str]]:
    names, folders = [], set()
    with os.scandir(folder) as entries:
        for entry in entries:
            names.append(entry.name)
            # A link that points to itself makes `entry.is_dir` raise.
            if os.path.isdir(entry.path) if entry.is_symlink() else entry.is_dir():
                folders.add(entry.name)
    names.sort()
    return names, folders


def _is_photo_by_content(folder: str, name: str) -> bool:
    # rsync's unfinished files are hidden, and ExifTool's backups end so.
    if (
        suffix_of(name) in _OTHER_SUFFIXES
        or name.startswith(".")
        or name.endswith(("_original", "~"))
    ):
        return False
    return format_of(folder + name) is not None


def _pattern(globs: Iterable[str] | None) -> re.Pattern[str] | None:
    parts = [fnmatch.translate(glob.replace(os.sep, "/").strip("/")) for glob in globs or ()]
    return re.compile("|".join(parts), re.IGNORECASE) if parts else None


def _matches(pattern: re.Pattern[str], relative: str) -> bool:
    """By the file's name, or by its path from any of its folders on."""
    parts = relative.split(os.sep)
    return any(pattern.match("/".join(parts[start:])) for start in range(len(parts)))


def _identities(folders: Iterable[str]) -> frozenset[tuple[int, int]]:
    statuses = [os.stat(folder) for folder in folders if os.path.isdir(folder)]
    return frozenset((status.st_dev, status.st_ino) for status in statuses)
