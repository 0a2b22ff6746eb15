"""Stamps and digests: short texts that tell whether a file, or ccwb itself, has changed."""

import functools
import hashlib
import io
import os
from pathlib import Path
from typing import Any, NamedTuple

from ccwb.version import __version__


def stamp_of(info: os.stat_result) -> str:
    return f"{info.st_size}:{info.st_mtime_ns}"


def stamp_at(path: str | bytes, *, follow_links: bool = False) -> str:
    """Return the stamp of the file at `path`, or an empty text if there is no file."""
    try:
        return stamp_of(os.stat(path) if follow_links else os.lstat(path))
    except OSError:
        return ""


def digest_of(path: str) -> str:
    with open(path, "rb") as file:
        return short(hashlib.file_digest(file, "sha256"))


class Held(NamedTuple):
    """The whole content of a file, which is read once to serve its digest and its picture."""

    data: bytes
    digest: str = ""

    @property
    def is_stream(self) -> bool:
        """Whether the content came from a pipe or from memory, and is in no file."""
        return not self.digest

    @classmethod
    def of(cls, path: str) -> "Held":
        with open(path, "rb") as file:
            data = file.read()
        return cls(data, short(hashlib.sha256(data)))


def short(digest: "hashlib._Hash") -> str:
    return digest.hexdigest()[:32]


class HashedFile(io.BufferedRandom):
    """A new file that hashes its bytes as they are written, so long as they come in order."""

    def __init__(self, path: str) -> None:
        super().__init__(io.FileIO(path, "x+"))
        self._hash, self._hashed = hashlib.sha256(), 0

    def write(self, data: Any, /) -> int:
        is_next, size = self.tell() == self._hashed, super().write(data)
        if is_next:
            self._hash.update(data)
        self._hashed = self._hashed + size if is_next else -1
        return size

    def digest(self) -> str:
        """Return the file's digest. The file is read only if some bytes were written unhashed."""
        if not self.closed:
            self.flush()
        is_all = os.path.getsize(self.name) == self._hashed
        return short(self._hash) if is_all else digest_of(self.name)


def digest_at(path: str) -> str:
    """Return the digest of the plain file at `path`, or an empty text for anything else."""
    return digest_of(path) if os.path.isfile(path) and not os.path.islink(path) else ""


@functools.cache
def version_with_models() -> str:
    models = sorted((Path(__file__).parent / "data").glob("*.npz"))
    # The largest need not be read: auto-rendered.npz holds its digest.
    models = [path for path in models if path.name != "auto-second.npz"]
    digest = hashlib.sha256("".join(digest_of(str(path)) for path in models).encode())
    return f"{__version__}+{digest.hexdigest()[:8]}"
