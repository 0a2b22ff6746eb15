"""Turn the paths that the user gave into a stream of files."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

from ccwb.batch import names
from ccwb.batch.names import LEDGER_FILE, STATE_FOLDER, Selection
from ccwb.errors import cause
from ccwb.formats.registry import IMAGE_SUFFIXES, format_of, suffix_of
from ccwb.options.groups import FileOptions

Kind = Literal["photo", "other", "raw's xmp"]
FileId = tuple[int, int | str]
_Identities = frozenset[FileId | None]


class Input(NamedTuple):
    """A file to work on. `relative` is the path of its output within the output folder.

    If the file itself lies in that folder, by a link or otherwise, `in_output` is its path there.
    """

    path: str
    relative: str
    problem: str | None = None
    kind: Kind = "photo"
    in_output: str = ""


def find_inputs(
    paths: Iterable[str],
    options: FileOptions,
    output: str | None = None,
    *,
    others: bool = False,
    on_output_folder: Callable[[str], None] = lambda path: None,
) -> Iterator[Input]:
    """Yield files in the order given, and folders' contents in the order of their names.

    With `others`, files that are neither photographs nor junk are yielded too. The output folder
    of another run is passed over, and its path is given to `on_output_folder`.
    """
    walk = _Walk(options, output, others, on_output_folder)
    if options.pairs != "both":
        paths = names.without_partners(list(paths), options.pairs)
    for path in paths:
        is_folder, relative = os.path.isdir(path), ""
        if options.relative_to is not None:
            if (below := names.path_below(path, options.relative_to)) is None:
                yield Input(path, "", f"it is not under {options.relative_to}")
                continue
            relative = "" if is_folder and below == os.curdir else below
        if is_folder:
            yield from walk.folder(
                path, relative, frozenset([file_id(output or "")]), walk.place_of(path)
            )
        elif walk.selection.wants(relative := relative or os.path.basename(path)):
            is_other = others and suffix_of(path) not in IMAGE_SUFFIXES and os.path.isfile(path)
            kind = walk.kind_of(path) if is_other else "photo"
            yield Input(path, relative, None, kind, walk.place_of(path))


class _Walk:
    def __init__(
        self,
        options: FileOptions,
        output: str | None,
        others: bool,
        on_output_folder: Callable[[str], None],
    ) -> None:
        self._on_output_folder = on_output_folder
        self.selection, self._pairs, self._others = Selection(options), options.pairs, others
        self._raws_in = functools.lru_cache(maxsize=16)(_raws_in)
        self._output = file_id(output) if output else None
        self._folder_place = functools.lru_cache(maxsize=1024)(self._real_place)

    def place_of(self, path: str) -> str:
        """Return the path in the output folder that `path` leads to, which is empty if none."""
        with suppress(ValueError):
            return (self._output and self._real_place(os.path.realpath(path))) or ""
        return ""

    def _real_place(self, real: str) -> str | None:
        folder, name = os.path.split(real)
        if file_id(real) == self._output:
            return ""
        above = self._folder_place(folder) if name else None
        return None if above is None else os.path.join(above, name)

    def folder(self, path: str, relative: str, closed: _Identities, place: str) -> Iterator[Input]:
        """Yield the files under a folder, without entering the folders in `closed`.

        Those are the output folder and the folders above this one, to which a link may lead.
        `place` is the folder's own path in the output folder, if it lies there.
        """
        try:
            listed, folders, links = _listing(path)
            if (identity := file_id(path)) in closed:
                return
        except OSError as error:
            yield Input(path, relative, f"cannot read the folder: {cause(error)}")
            return
        outer, inner = os.path.join(path, ""), os.path.join(relative, "")
        if not self.selection.takes_all:
            listed = [name for name in listed if self._is_wanted(outer + name, inner + name)]
        if self._pairs != "both":
            listed = names.without_partners(listed, self._pairs)
        is_library = path.rstrip(os.sep + "/").lower().endswith(names.LIBRARY_SUFFIX)
        for name in listed:
            if names.is_junk(lower := name.lower()):
                continue
            own = (
                self.place_of(outer + name)
                if name in links
                else place and os.path.join(place, name)
            )
            if name in folders:
                inside = self._subfolder(outer + name, inner + name, closed | {identity}, own)
                if not is_library or lower in names.LIBRARY_ORIGINALS:
                    yield from inside
                elif self._others:  # the pictures there are previews
                    yield from (item for item in inside if item.kind != "photo")
            elif is_library and self.kind_of(outer + name) == "photo":
                continue
            elif lower.endswith(names.BY_PRODUCTS):
                yield from [Input(outer + name, inner + name, None, "other", own)] * self._others
            elif lower[lower.rfind(".") :] in IMAGE_SUFFIXES:
                yield Input(outer + name, inner + name, None, "photo", own)
            elif not names.is_unfinished(lower):
                yield from self._unnamed(outer + name, inner + name, own)

    def _subfolder(
        self, path: str, relative: str, closed: _Identities, place: str
    ) -> Iterable[Input]:
        if place and relative.startswith(place + os.sep):
            return ()  # it would hold its own outputs, and each run would go one level deeper
        if not os.path.isfile(os.path.join(path, STATE_FOLDER, LEDGER_FILE)):
            return self.folder(path, relative, closed, place)
        if file_id(path) not in closed:
            self._on_output_folder(path)
        return ()

    def kind_of(self, path: str) -> Kind:
        """Return the kind of a file, which is told by its content if its name says nothing."""
        folder, name = os.path.split(path)
        stem, suffix = os.path.splitext(lower := name.lower())
        if names.may_be_photo(lower) and format_of(path):
            return "photo"
        if (
            self._others
            and suffix == ".xmp"
            and (suffix_of(stem) in names.RAW_SUFFIXES or stem in self._raws_in(folder))
        ):
            return "raw's xmp"
        return "other"

    def _is_wanted(self, path: str, relative: str) -> bool:
        """Return whether the selection takes a path. A broken link counts as a possible folder."""
        selection = self.selection
        return selection.wants(relative) or (
            selection.wants(relative, is_folder=True)
            and (os.path.isdir(path) or (not suffix_of(path) and _leads_nowhere(path)))
        )

    def _unnamed(self, path: str, relative: str, place: str) -> Iterator[Input]:
        kind = self.kind_of(path)
        if kind == "photo" or (self._others and os.path.isfile(path)):
            yield Input(path, relative, None, kind, place)
        elif (
            self._others or names.may_be_photo(os.path.basename(path).lower())
        ) and _leads_nowhere(path):
            yield Input(path, relative, f"a link to {os.readlink(path)}, which is not there")


def _listing(folder: str) -> tuple[list[str], set[str], set[str]]:
    """Return the sorted names in a folder, those of its folders, and those of its links."""
    listed, folders, links = [], set(), set()
    with os.scandir(folder) as entries:
        for entry in entries:
            listed.append(entry.name)
            if is_link := entry.is_symlink():
                links.add(entry.name)
            # A link that points to itself makes `entry.is_dir` raise.
            if os.path.isdir(entry.path) if is_link else entry.is_dir():
                folders.add(entry.name)
    listed.sort()
    return listed, folders, links


def _raws_in(folder: str) -> set[str]:
    try:
        return names.stems_of(os.listdir(folder or os.curdir), names.RAW_SUFFIXES)
    except OSError:
        return set()


def _leads_nowhere(path: str) -> bool:
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError) and os.path.islink(path)
    return False


def file_id(path: str) -> FileId | None:
    """Return a value that is the same under all the paths of a file, or None if it is not there."""
    try:
        info = os.stat(path)
    except (OSError, ValueError):
        return None
    # Some network and cloud drives on Windows give every file the number 0.
    return info.st_dev, info.st_ino or os.path.realpath(path)
