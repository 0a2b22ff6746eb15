"""What one photograph's outputs are called, and how they reach the disk."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import BinaryIO, Protocol

from ccwb.atomic import atomic_write
from ccwb.errors import PhotoError, Skipped, Transient, cause
from ccwb.images.formats import MAP_SUFFIX, format_of
from ccwb.options import Options

_RAW_SUFFIXES = {"tiff": ".tif", "jpeg": ".jpg", "png": ".png"}


@dataclass(frozen=True)
class Destination:
    picture: str
    light_map: str
    copy: str  # for the file as it is

    @classmethod
    def of(cls, path: str, mirrored: str, options: Options) -> "Destination":
        suffix = _RAW_SUFFIXES[options.output_format] if format_of(path) == "raw" else ""
        return cls(mirrored + suffix, mirrored + MAP_SUFFIX, mirrored)

    def targets(self, options: Options) -> list[str]:
        """Every file that may be written."""
        optional = [self.light_map] * options.save_map + [self.copy] * options.copy_skipped
        return list(dict.fromkeys([self.picture, *optional]))


class Outputs(Protocol):
    def open(self, target: str) -> AbstractContextManager[BinaryIO]:
        """A file that becomes `target` whole, with the input's modification time, or not at all."""


@dataclass(frozen=True)
class DirectOutputs:
    source: str
    force: bool

    def check(self, target: str) -> None:
        refuse_to_replace(self.source, target)
        if os.path.lexists(target) and not self.force:
            raise in_the_way(target)

    @contextmanager
    def open(self, target: str) -> Iterator[BinaryIO]:
        with writing(target), atomic_write(target, os.stat(self.source).st_mtime_ns) as file:
            yield file


@contextmanager
def writing(target: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Transient(f"cannot write {target}: {cause(error)}") from error


def refuse_to_replace(source: str, target: str) -> None:
    if os.path.exists(target) and os.path.exists(source) and os.path.samefile(source, target):
        raise PhotoError("the output would replace the input")


def in_the_way(target: str, edited: bool = False) -> Skipped:
    state = "was edited since ccwb wrote it" if edited else "exists"
    return Skipped(f"{target} {state}; --force overwrites it")
