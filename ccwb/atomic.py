"""Files that are whole or absent."""

import errno
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ccwb import access
from ccwb.access import EVERYONE, Readers, users_attributes, write_attributes

_FICLONE = 0x40049409
# How shares and FUSE disks say that they cannot do something at all.
_UNSUPPORTED = (errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL)
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)


@contextmanager
def atomic_write(
    path: str,
    modified_ns: int | None = None,
    readers: Readers = EVERYONE,
    *,
    keeps_mode: bool = False,
) -> Iterator[BinaryIO]:
    """Yield a temporary file, and rename it to `path` once all of it is on disk.

    The new file is no more widely readable than `readers`, or than the file that it replaces. With
    `keeps_mode`, it gets exactly the mode of the replaced file.
    """
    folder = os.path.dirname(path) or "."
    os.makedirs(folder, exist_ok=True)
    partial = os.path.join(folder, f".ccwb-{os.urandom(8).hex()}.tmp")
    old = os.stat(path) if os.path.isfile(path) else None
    try:
        with new_file(partial, modified_ns, readers) as file:
            if old:
                access.inherit(partial, old, exactly=keeps_mode)
            yield file
        replace_file(partial, path)
    except BaseException:
        with suppress(OSError):
            _clear_read_only(partial)
            os.unlink(partial)
        raise


@contextmanager
def new_file(
    path: str,
    modified_ns: int | None,
    readers: Readers,
    opened: BinaryIO | None = None,
    *,
    waits: bool = True,
) -> Iterator[BinaryIO]:
    """Yield a new file that only `readers` may read, and sync it when the context ends.

    `opened` is the file at `path`, if the caller has created it. Without `waits` the disk only
    starts writing, and `sync_file` and `flush_drive` must follow.
    """
    with opened or open(path, "x+b") as file:
        access.restrict(path, readers, hand_over=True)
        yield file
        file.flush()
        if waits:
            _sync(file.fileno())
            _flush_drive(file.fileno())
        elif sys.platform == "linux":
            with suppress(OSError):  # this advice starts the writing
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    if modified_ns is not None:  # only now: closing a file on a network folder may touch its time
        with suppress(PermissionError), _where_supported():  # some let only the owner set times
            os.utime(path, ns=(modified_ns, modified_ns))


def sync_file(path: str) -> None:
    """Wait until all of a file has reached its drive. `flush_drive` must follow."""
    # Ctrl-C inside `os.open` would lose the descriptor, and Windows cannot remove an open file.
    with open(path, "r+b" if sys.platform == "win32" else "rb", buffering=0) as file:
        _sync(file.fileno())


def flush_drive(folder: str) -> None:
    """Make all the files that were synced on the drive of `folder` last through a power cut."""
    if sys.platform == "darwin":
        sync_folder(folder)


def _sync(descriptor: int) -> None:
    with _where_supported():
        os.fsync(descriptor)


def _flush_drive(descriptor: int) -> None:
    """Empty the drive's own cache, which fsync does on every system but macOS."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # disks refuse it with various errors; fsync is then all there is
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@contextmanager
def _where_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def what_cannot_be_set(folder: str) -> list[str]:
    """Try a new file in `folder`, and return which of "times" and "modes" its disk refuses."""
    refused = []
    with open(path := os.path.join(folder, os.urandom(8).hex()), "xb"):
        pass
    try:
        os.utime(path, ns=(time.time_ns(),) * 2)
    except OSError:
        refused.append("times")
    try:
        os.chmod(path, 0o600)
    except OSError:
        refused.append("modes")
    os.unlink(path)
    return refused


def copy_into(file: BinaryIO, path: str, held: bytes | None = None) -> None:
    """Copy the file at `path` into `file`, as a reflink if possible.

    `held` is the content of `path`, if the caller has read it already.
    """
    with open(path, "rb") as original:
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.ioctl(file, _FICLONE, original.fileno())
                return
        if held:
            file.write(held)
        else:
            shutil.copyfileobj(original, file, 1 << 20)


def replace_file(source: str, target: str) -> None:
    """Rename `source` to `target`, replacing any file there, also where Windows refuses at first.

    Windows will not replace a read-only file. Nor will it rename a file that is open, as a new
    one often is for a moment in a virus scanner, so this tries for two seconds.
    """
    if sys.platform != "win32":
        return os.replace(source, target)
    was_read_only = False
    try:
        for pause in _RETRY_SECONDS:
            with suppress(PermissionError):
                return os.replace(source, target)
            was_read_only |= _clear_read_only(target)
            time.sleep(pause)
        return os.replace(source, target)
    except BaseException:
        if was_read_only:
            with suppress(OSError):
                os.chmod(target, stat.S_IREAD)
        raise


def _clear_read_only(path: str) -> bool:
    """Take Windows' read-only mark off a plain file, and return whether the file had one."""
    with suppress(OSError):
        info = os.lstat(path)
        # A hard link shares its mark with the file's other names, and one may be an input.
        is_own = stat.S_ISREG(info.st_mode) and info.st_nlink <= 1
        if sys.platform == "win32" and is_own and not info.st_mode & stat.S_IWRITE:
            os.chmod(path, info.st_mode | stat.S_IWRITE)
            return True
    return False


def move_into_place(finished: str, target: str) -> None:
    """Rename the file `finished` to `target`, or copy and remove it if that is on another disk."""
    try:
        replace_file(finished, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        info = os.stat(finished)
        with atomic_write(target, info.st_mtime_ns, access.readers_of(finished)) as copy:
            copy_into(copy, finished)
        write_attributes(target, users_attributes(finished))
        sync_folder(os.path.dirname(target))
        os.unlink(finished)


def sync_folder(folder: str) -> None:
    """Sync a folder, so that the renames in it last through a power cut."""
    with suppress(OSError):  # not every system can
        descriptor = os.open(folder or ".", os.O_RDONLY)
        try:
            os.fsync(descriptor)
            _flush_drive(descriptor)
        finally:
            os.close(descriptor)
