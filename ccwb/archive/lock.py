"""One run at a time in an output folder. The system frees the lock when its holder dies."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ccwb.errors import Busy, UsageError, cause

_HELD = (errno.EAGAIN, errno.EACCES)


@contextmanager
def locked(path: str, folder: str, *, wait: bool = False) -> Iterator[None]:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise UsageError(f"cannot write to {folder}: {cause(error)}") from error
    try:
        _lock(descriptor, wait)
    except OSError as error:
        if error.errno in _HELD:
            os.close(descriptor)
            raise Busy(f"another run holds {folder}") from error
        # Some network folders have no locks. Outputs are whole even without one.
    try:
        yield
    finally:
        os.close(descriptor)


def _lock(descriptor: int, wait: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
