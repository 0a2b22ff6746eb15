"""Extended attributes, in which desktops keep a file's tags and rating.

Python reaches them only on Linux. Elsewhere, and on a disk that has none, these do nothing.
"""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress

OWN_PREFIX = "user.ccwb."


def users_attributes(path: str) -> dict[str, bytes]:
    """Return a file's attributes by name, without the system's and without ccwb's own."""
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
