"""One input's outputs: their names, and how each is whole or absent, and as private as it."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple, Self

from ccwb.access import EVERYONE, make_folders, readers_to_keep, users_attributes, write_attributes
from ccwb.atomic import atomic_write, new_file, sync_file
from ccwb.digests import HashedFile
from ccwb.errors import PhotoError, Skipped, Transient, cause
from ccwb.formats.base import MAP_SUFFIX
from ccwb.formats.registry import is_raw, suffix_of
from ccwb.pipeline.setup import Setup


@dataclass(frozen=True)
class Destination:
    """The paths of one input's outputs.

    With a `staging` folder, the files are left in that folder for the archive to put in place.
    """

    picture: str
    light_map: str
    copy: str  # for the file as it is
    suffix: str = ""  # that the picture adds to the input's name
    is_raw: bool = False
    staging: str = ""

    @classmethod
    def of(cls, path: str, mirrored: str, setup: Setup) -> "Destination":
        """Return the outputs of the input at `path`, whose plain copy would be at `mirrored`."""
        suffixes, of_raw = setup.raw_format.suffixes, is_raw(path)
        is_renamed = of_raw or (setup.options.output.convert and suffix_of(path) not in suffixes)
        suffix = suffixes[0] if is_renamed else ""
        return cls(mirrored + suffix, mirrored + MAP_SUFFIX, mirrored, suffix, of_raw)

    def targets(self, setup: Setup) -> list[str]:
        """Return every file that may be written."""
        optional = [self.light_map] * setup.saves_map
        return list(dict.fromkeys([self.picture, *optional, *[self.copy] * setup.copies_skipped]))


def refuse_to_replace(source: str, target: str) -> None:
    """Raise `PhotoError` if an output's path leads to the input itself."""
    if os.path.exists(target) and os.path.exists(source) and os.path.samefile(source, target):
        raise PhotoError("the output would replace the input")


def in_the_way(target: str, edited: bool = False) -> Skipped:
    """Return the error that skips an input because a file that ccwb may not replace is there."""
    state = "was edited since ccwb wrote it" if edited else "exists"
    return Skipped(f"{target} {state}; --force overwrites it", "edited" if edited else "in-the-way")


class Staged(NamedTuple):
    """A finished output in the staging folder, with the digest of its content."""

    path: str
    digest: str


class Outputs:
    """Writes straight to the targets or, given a `staging` folder, leaves the files there.

    Used as a context, it removes what it has staged if an error ends that context.
    `source` is the input's path, or empty if it is in no file.
    """

    def __init__(self, source: str, staging: str = "") -> None:
        self._source, self._staging = source, staging
        self.staged: dict[str, Staged] = {}  # by target

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *rest: object) -> None:
        if error_type:
            discard(self.staged)

    @contextmanager
    def open(self, target: str, digest: str = "") -> Iterator[BinaryIO]:
        """Yield a file for `target`, which gets the input's modification time.

        `digest` is that of what will be written, if it is known already.
        """
        modified, readers = None, EVERYONE
        if source := self._source:
            modified, readers = os.stat(source).st_mtime_ns, readers_to_keep(source, target)
        with writing(target):
            if not self._staging:
                if source:
                    make_folders(os.path.dirname(target), os.path.dirname(source))
                with atomic_write(target, modified, readers) as file:
                    yield file
                write_attributes(target, users_attributes(source) if source else {})
                return
            # The staging folder is never made here: if it has gone, so has the output folder.
            path = os.path.join(self._staging, os.urandom(8).hex())
            try:
                hashed = None if digest else HashedFile(path)
                with new_file(path, modified, readers, hashed, waits=False) as file:
                    yield file
                    self.staged[target] = Staged(path, hashed.digest() if hashed else digest)
            except BaseException:
                discard({target: Staged(path, "")})
                raise


class InMemoryOutputs(Outputs):
    """Keeps the one output that is written, as `data`."""

    data: bytes | None = None

    @contextmanager
    def open(self, target: str, digest: str = "") -> Iterator[BinaryIO]:
        yield (file := io.BytesIO())
        self.data = file.getvalue()


def sync_staged(staged: Mapping[str, Staged]) -> None:
    """Wait until these files are on disk. A worker leaves that to the run, and so never idles."""
    for target, file in staged.items():
        with writing(target):
            sync_file(file.path)


def discard(staged: dict[str, Staged]) -> None:
    """Remove the staged files that are still there, and empty the mapping."""
    while staged:
        with suppress(OSError):
            os.unlink(staged.popitem()[1].path)


@contextmanager
def writing(target: str) -> Iterator[None]:
    """Turn an error of the system into one that names `target`, and that a later run retries."""
    try:
        yield
    except OSError as error:
        raise Transient(f"cannot write {target}: {cause(error)}") from error
