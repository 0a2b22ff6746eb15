"""Who may read a file, and the extended attributes in which desktops keep its tags."""

import os
import stat
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

_EVERYONE, _OWNER_ONLY = -1, -2
_READ, _LIST, _ENTER = 0o4, 0o5, 0o1
OWN_PREFIX = "user.ccwb."


class Readers(NamedTuple):
    """The users who may read a file: everyone, one group, or the owner alone."""

    group: int = _EVERYONE
    owner: int = -1

    def __and__(self, other: "Readers") -> "Readers":
        if self.group == _EVERYONE or other.group == _EVERYONE:
            return other if self.group == _EVERYONE else self
        return self if self.group == other.group else self._replace(group=_OWNER_ONLY)

    @property
    def is_everyone(self) -> bool:
        return self.group == _EVERYONE


EVERYONE = Readers()


def readers_of(path: str, info: os.stat_result | None = None, needs: int = _READ) -> Readers:
    """Return who may read a file, going by its own permissions and not by its folders'.

    `needs` are the permission bits that count. A file with an access list counts as closed to its
    group, since the list may leave the group out.
    """
    info = info or os.stat(path)
    group, others = (info.st_mode >> shift & needs == needs for shift in (3, 0))
    if group and others:
        return EVERYONE
    is_shared = group and not _has_access_list(path)
    return Readers(info.st_gid if is_shared else _OWNER_ONLY, info.st_uid)


def readers_to_keep(source: str, target: str) -> Readers:
    """Return who may read a `target` that is made from `source`.

    They are the readers of `source` who can also pass the folders above it. A folder that is above
    `target` too protects both files, and does not count.
    """
    try:
        real, info = os.path.realpath(source), os.stat(source)
        if (target := os.path.realpath(target)).startswith(os.path.join(real, "")):
            return EVERYONE
        own = readers_of(real, info, _LIST if stat.S_ISDIR(info.st_mode) else _READ)
        return own & readers_through(os.path.dirname(real), target)
    except (OSError, ValueError):  # what is not there shows nothing
        return EVERYONE


def readers_through(folder: str, target: str) -> Readers:
    """Return who may pass the folders that lead to `folder` but not to `target`.

    Both must be real paths, without links.
    """
    readers = EVERYONE
    while not target.startswith(os.path.join(folder, "")) and folder != os.path.dirname(folder):
        readers &= readers_of(folder, needs=_ENTER)
        folder = os.path.dirname(folder)
    return readers


def restrict(path: str, readers: Readers, *, hand_over: bool = False) -> None:
    """Take from a file the permissions of anyone who is not among `readers`.

    With `hand_over`, the readers' owner becomes the file's owner. On a file system that keeps no
    permissions, nothing changes.
    """
    if readers.is_everyone:
        return
    with suppress(OSError):
        info = os.stat(path)
        mode = stat.S_IMODE(info.st_mode)
        is_shared = readers.group >= 0 and _changed_owner(path, info, -1, readers.group)
        if (narrow := mode & ~(0o007 if is_shared else 0o077)) != mode:
            os.chmod(path, narrow)
        if hand_over:
            _changed_owner(path, info, readers.owner, -1)


def is_wider(path: str, readers: Readers) -> bool:
    """Return whether `restrict` has a permission to take from a file. A link has none."""
    with suppress(OSError):
        info = os.lstat(path)
        extra = info.st_mode & (0o007 if info.st_gid == readers.group else 0o077)
        return bool(extra) and not (readers.is_everyone or stat.S_ISLNK(info.st_mode))
    return False


def inherit(path: str, old: os.stat_result, *, exactly: bool) -> None:
    """Give the file at `path` the owner of the `old` file that it replaces.

    The file also loses any permission that the old one lacked. With `exactly`, it gets the old
    mode.
    """
    with suppress(OSError):
        info = os.stat(path)
        mode = stat.S_IMODE(old.st_mode if exactly else info.st_mode & (old.st_mode | 0o600))
        if not _changed_owner(path, info, -1, old.st_gid):
            mode &= ~0o070 | (mode & 0o007) << 3
        os.chmod(path, mode)
        _changed_owner(path, info, old.st_uid, -1)


def make_folders(folder: str, like: str | None = None) -> None:
    """Make `folder`, with each new level as private as the same level of the folder `like`."""
    if not folder or os.path.isdir(folder):
        return
    make_folders(os.path.dirname(folder), like and os.path.dirname(like))
    with suppress(FileExistsError):
        os.mkdir(folder)
    if like:
        restrict(folder, readers_to_keep(like, folder), hand_over=True)


def _changed_owner(path: str, info: os.stat_result, user: int, group: int) -> bool:
    if user in (-1, info.st_uid) and group in (-1, info.st_gid):
        return True
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(path, user, group)
            return True
    return False


def _has_access_list(path: str) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):
            return bool(os.getxattr(path, "system.posix_acl_access"))
    return False


def users_attributes(path: str) -> dict[str, bytes]:
    """Return a file's attributes by name, without the system's and ccwb's own. It needs Linux."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            return {
                name: os.getxattr(path, name)
                for name in os.listxattr(path)
                if name.startswith("user.") and not name.startswith(OWN_PREFIX)
            }
    return {}


def read_attribute(path: str, name: str) -> bytes:
    """Return the value of one attribute, which is empty if the file does not have it."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            return os.getxattr(path, name, follow_symlinks=False)
    return b""


def write_attributes(path: str, values: Mapping[str, bytes | None]) -> None:
    """Set each attribute that the disk will take, and remove those whose value is None."""
    if sys.platform == "linux":
        for name, value in values.items():
            with suppress(OSError, AttributeError):
                if value is None:
                    os.removexattr(path, name, follow_symlinks=False)
                else:
                    os.setxattr(path, name, value, follow_symlinks=False)
