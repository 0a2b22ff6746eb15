"""Files that are whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO


@contextmanager
def atomic_write(path: str, modified_ns: int | None = None) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its name only when all is on disk."""
    folder = os.path.dirname(path) or "."
    os.makedirs(folder, exist_ok=True)
    partial = os.path.join(folder, f".ccwb-{os.urandom(8).hex()}.tmp")
    try:
        with open(partial, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if modified_ns is not None:
            with suppress(PermissionError):  # some network folders let only the owner set times
                os.utime(partial, ns=(modified_ns, modified_ns))
        os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise
