"""One run at a time in an output folder. The lock is freed when its holder dies."""

import errno
import os
import socket
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from ccwb.errors import Busy, UsageError, cause

_HELD = (errno.EAGAIN, errno.EACCES)
_RETRY_SECONDS = 0.05
_SIGN_OF_LIFE_SECONDS, _ABANDONED_SECONDS = 20, 600
_PATIENCE_SECONDS = 20  # for a reader, which holds a database only while it takes a copy
_has_locks: dict[int, bool] = {}  # by device


@contextmanager
def locked(path: str, folder: str, *, wait: bool = False) -> Iterator[None]:
    """Hold a lock on the file at `path` for the context. Messages name the output `folder`.

    If another process has the lock, this raises `Busy` or, with `wait`, waits as long as it takes.
    """
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise UsageError(f"cannot write to {folder}: {cause(error)}") from error
    with ExitStack() as stack:
        stack.callback(os.close, descriptor)
        try:
            _lock(descriptor, wait)
            stack.callback(_unlock, descriptor)
        except OSError as error:
            if error.errno in _HELD:
                raise Busy(f"another run holds {folder}") from error
            stack.enter_context(_held_by_name(path + ".holder", folder, wait))
        yield


def connect(path: str, *, only_reads: bool = False) -> sqlite3.Connection:
    """Open a SQLite file, also on a share without locks, where `locked` keeps writers apart."""
    # A caller may take each record of a run on another thread.
    opener = partial(sqlite3.connect, timeout=_PATIENCE_SECONDS, check_same_thread=False)
    connection = opener(path)
    if path == ":memory:" or _can_lock(path):
        return connection
    connection.close()
    # A reader must not take the journal of a running writer for a dead one's, and roll it back.
    uri = f"{Path(path).absolute().as_uri()}?{'immutable' if only_reads else 'nolock'}=1"
    return opener(uri, uri=True)


def _can_lock(path: str) -> bool:
    """Return whether a file's disk has locks. It is asked once, as asking drops those held."""
    if sys.platform == "win32":
        return True
    import fcntl

    if (device := os.stat(path).st_dev) not in _has_locks:
        with open(path, "rb") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
            except OSError as error:
                return _has_locks.setdefault(device, error.errno in _HELD)
    return _has_locks.setdefault(device, True)


@contextmanager
def _held_by_name(path: str, folder: str, wait: bool) -> Iterator[None]:
    """Stand in for a lock on a share that has none, with a file that only one process can make."""
    while not _sign(path, "x"):
        if _is_abandoned(path):
            Path(path).unlink(missing_ok=True)
        elif wait:
            time.sleep(_RETRY_SECONDS)
        else:
            raise Busy(f"another run holds {folder}")
    done = threading.Event()

    def show_life() -> None:
        while not done.wait(_SIGN_OF_LIFE_SECONDS):
            with suppress(OSError):
                _sign(path, "r+")

    threading.Thread(target=show_life, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        with suppress(OSError):
            os.unlink(path)


def _sign(path: str, mode: str) -> bool:
    with suppress(FileExistsError), open(path, mode, encoding="utf-8") as file:
        return bool(file.write(f"{socket.gethostname()}\n{os.getpid()}\n{time.time():.0f}"))
    return False


def _is_abandoned(path: str) -> bool:
    """Return whether a holder on this machine has died, or any holder has long been silent."""
    try:
        host, process, last_seen = Path(path).read_text("utf-8").split("\n")
        if host == socket.gethostname() and sys.platform != "win32":
            with suppress(PermissionError):
                os.kill(int(process), 0)
        return time.time() - float(last_seen) > _ABANDONED_SECONDS
    except ValueError:  # it is being signed, or its holder died at just that
        with suppress(OSError):
            return time.time() - os.path.getmtime(path) > _SIGN_OF_LIFE_SECONDS
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _lock(descriptor: int, wait: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        while True:  # the mode that waits, LK_LOCK, gives up after ten seconds
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                return
            except OSError as error:
                if not wait or error.errno not in _HELD:
                    raise
            time.sleep(_RETRY_SECONDS)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def _unlock(descriptor: int) -> None:
    if sys.platform == "win32":  # closing the file frees the lock too, but not always at once
        import msvcrt

        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
