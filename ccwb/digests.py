"""Short texts that change when a file does, or ccwb itself."""

import functools
import hashlib
import os
from pathlib import Path

from ccwb.version import __version__


def stamp_of(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"


def stamp_at(path: str | bytes, *, follow_links: bool = False) -> str:
    """Empty where there is nothing."""
    try:
        return stamp_of(os.stat(path) if follow_links else os.lstat(path))
    except OSError:
        return ""


def digest_of(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def digest_at(path: str) -> str:
    """Empty for anything but a plain file."""
    return digest_of(path) if os.path.isfile(path) and not os.path.islink(path) else ""


@functools.cache
def version_with_models() -> str:
    models = sorted((Path(__file__).parent / "data").glob("*.npz"))
    digest = hashlib.sha256("".join(digest_of(str(path)) for path in models).encode())
    return f"{__version__}+{digest.hexdigest()[:8]}"
