"""Open any photograph."""

import errno
import importlib
import logging
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, BinaryIO

from ccwb.errors import CcwbError, PhotoError, Skipped, Transient, cause
from ccwb.images.formats import UNSUPPORTED, detect
from ccwb.images.picture import Picture

if TYPE_CHECKING:
    from ccwb.images.raw import Raw

# Without a handler, their remarks on odd files would go to standard error.
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def open_photo(path: str, *, full: bool) -> Iterator["Picture | Raw"]:
    """Decode a file. Unless `full`, only enough for its sample may be decoded."""
    with _open_file(path) as file:
        if (name := detect(file, path)) is None:
            raise PhotoError("not an image, or not in a format that ccwb reads")
        if name in UNSUPPORTED:
            raise Skipped(f"a {name} file, which ccwb does not read")
        file.seek(0)
        if name == "raw":
            from ccwb.images.raw import Raw

            with closing(Raw(path, file)) as raw:
                yield raw
        else:
            yield _read_picture(name, file, full)


def _open_file(path: str) -> BinaryIO:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
            raise PhotoError("not a regular file")
        if status.st_size == 0:
            raise PhotoError("the file is empty")
        return open(path, "rb")
    except (OSError, ValueError) as error:
        kind = PhotoError if isinstance(error, PermissionError) else Transient
        raise kind(f"cannot read it: {cause(error)}") from error


def _read_picture(name: str, file: BinaryIO, full: bool) -> Picture:
    module = importlib.import_module(f"ccwb.images.{name}")
    try:
        with warnings.catch_warnings(action="ignore"):  # about metadata, which is only copied
            return module.read(file, full)
    except (CcwbError, MemoryError):
        raise
    except Exception as error:  # decoders raise every kind of error at damaged data
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise Transient(f"cannot read it: {cause(error)}") from error
        reason = "cut short" if "truncated" in str(error).lower() else "damaged"
        raise PhotoError(f"{reason}: cannot decode the {name.upper()} ({cause(error)})") from error
