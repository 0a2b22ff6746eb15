"""Turn the paths that the user gave into a stream of photographs."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ccwb.errors import cause
from ccwb.images.formats import IMAGE_SUFFIXES, detect, suffix_of

STATE_FOLDER = ".ccwb"
MAP_SUFFIX, PLOT_SUFFIX = ".light.tif", ".plot.png"


@dataclass(frozen=True)
class Input:
    """`relative` is where the output goes under the output folder."""

    path: str
    relative: str
    problem: str | None = None


def find_inputs(paths: Iterable[str], output: str | None = None) -> Iterator[Input]:
    """Files in the order given, and folders' contents in the order of their names."""
    for path in paths:
        if os.path.isdir(path):
            yield from _walk(path, "", _identities([output] if output else []))
        else:
            yield Input(path, os.path.basename(path))


def _identities(folders: Iterable[str]) -> frozenset[tuple[int, int]]:
    statuses = [os.stat(folder) for folder in folders if os.path.isdir(folder)]
    return frozenset((status.st_dev, status.st_ino) for status in statuses)


def _walk(folder: str, relative: str, closed: frozenset[tuple[int, int]]) -> Iterator[Input]:
    """`closed` holds the output folder, and the folders above this one, which end link loops."""
    try:
        identity = _identities([folder])
        if identity & closed:
            return
        with os.scandir(folder) as listing:
            entries = sorted((entry.name, entry.is_dir()) for entry in listing)
    except OSError as error:
        yield Input(folder, relative, f"cannot read the folder: {cause(error)}")
        return
    for name, is_folder in entries:
        path, inner = os.path.join(folder, name), os.path.join(relative, name)
        if is_folder:
            if name != STATE_FOLDER:
                yield from _walk(path, inner, closed | identity)
        elif _is_photo(path):
            yield Input(path, inner)


def _is_photo(path: str) -> bool:
    if path.endswith((MAP_SUFFIX, PLOT_SUFFIX)):
        return False
    return suffix_of(path) in IMAGE_SUFFIXES or format_of(path) is not None


def format_of(path: str) -> str | None:
    """None also where the file cannot be read: whoever opens it next will say why."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            return detect(file, path)
    except OSError:
        return None
