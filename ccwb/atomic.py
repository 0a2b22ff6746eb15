"""Files that are whole or absent."""

import errno
import os
import shutil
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
            finish_file(file, modified_ns)
        os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise


def finish_file(file: BinaryIO, modified_ns: int | None) -> None:
    file.flush()
    os.fsync(file.fileno())
    file.close()  # closing a file on a network folder may touch its time
    if modified_ns is not None:
        with suppress(PermissionError):  # some let only the owner set times
            os.utime(file.name, ns=(modified_ns, modified_ns))


def move_into_place(finished: str, target: str) -> None:
    os.stat(finished)  # if it has gone with its folder, no folder is to be made again
    os.makedirs(os.path.dirname(target), exist_ok=True)
    try:
        os.replace(finished, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with (
            atomic_write(target, os.stat(finished).st_mtime_ns) as copy,
            open(finished, "rb") as file,
        ):
            shutil.copyfileobj(file, copy)
