"""Open any photograph."""

import errno
import io
import logging
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from ccwb.digests import Held
from ccwb.errors import CcwbError, PhotoError, Skipped, Transient, cause
from ccwb.formats.base import Format
from ccwb.formats.registry import detect
from ccwb.images.picture import Picture

if TYPE_CHECKING:
    from ccwb.formats.raw.sensor import Raw

# Without a handler, their remarks on odd files would go to standard error.
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


class Opened(NamedTuple):
    photo: "Picture | Raw"
    format: Format
    held: Held | None = None

    def in_full(self) -> Picture:
        """Decode the rest of a picture. A raw is developed instead."""
        assert isinstance(self.photo, Picture)
        with _decoding(self.format):
            self.photo.decode_in_full()
        return self.photo


@contextmanager
def open_photo(path: str, held: Held | None = None) -> Iterator[Opened]:
    """Decode as much of a file as its sample needs. `held` is its content, if that was read."""
    with io.BytesIO(held.data) if held and held.data else _open_file(path) as file:
        if (found := detect(file, path)) is None:
            raise PhotoError("not an image, or not in a format that ccwb reads")
        if found.read is None:
            raise Skipped(f"a {found.name} file, which ccwb does not read")
        file.seek(0)
        with _decoding(found):
            photo = found.read(file)
        with nullcontext() if isinstance(photo, Picture) else closing(photo):
            yield Opened(photo, found, held)


def _open_file(path: str) -> BinaryIO:
    try:
        info = os.stat(path)
        if not stat.S_ISREG(info.st_mode):  # opening a pipe would wait for ever
            raise PhotoError("not a regular file")
        if info.st_size == 0:
            raise PhotoError("the file is empty")
        return open(path, "rb")
    except (OSError, ValueError) as error:
        kind = PhotoError if isinstance(error, PermissionError) else Transient
        raise kind(f"cannot read it: {cause(error)}") from error


@contextmanager
def _decoding(found: Format) -> Iterator[None]:
    """Turn whatever a decoder raises into an error that names the cause."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about metadata, which is only copied
            yield
    except (CcwbError, MemoryError, NameError, ImportError, AssertionError):  # not the file's doing
        raise
    except Exception as error:  # decoders raise every kind of error at damaged data
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise Transient(f"cannot read it: {cause(error)}") from error
        reason = "cut short" if "truncated" in str(error).lower() else "damaged"
        raise PhotoError(f"{reason}: cannot decode the {found.name} ({cause(error)})") from error
