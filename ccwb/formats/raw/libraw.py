"""Call LibRaw so that its failures become errors that name their cause."""

import ctypes
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import rawpy

from ccwb.errors import PhotoError, cause
from ccwb.images.limits import check_size

_CUT_SHORT = "cut short or damaged: the raw data is not whole"
_stderr_lock = threading.Lock()


def unpack(file: BinaryIO) -> Any:
    """Open and unpack a raw. The caller closes the result."""
    raw = rawpy.RawPy()
    try:
        with _captured_stderr() as complaints:
            with _explained("open", "cut short, or a kind of raw that LibRaw does not know"):
                _open(raw, file)
            check_size(raw.sizes.width * raw.sizes.height)
            with _explained("decode", "LibRaw has no decoder for this raw's compression"):
                raw.unpack()
        # LibRaw fills in what is missing and carries on; it only says so on standard error.
        if any(b"corrupted" in line or b"end of file" in line for line in complaints):
            raise PhotoError(_CUT_SHORT)
    except BaseException:
        raw.close()
        raise
    return raw


def make_room() -> None:
    """Have glibc give back freed memory, since development is a worker's peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _open(raw: Any, file: BinaryIO) -> None:
    if os.fsencode(file.name).decode(errors="replace") == file.name:
        raw.open_file(file.name)
    else:  # rawpy takes only names in UTF-8; this way costs a copy of the file
        file.seek(0)
        raw.open_buffer(file)


@contextmanager
def _explained(verb: str, if_unsupported: str) -> Iterator[None]:
    try:
        yield
    except rawpy.LibRawFileUnsupportedError as error:
        raise PhotoError(if_unsupported) from error
    except (rawpy.LibRawIOError, rawpy.LibRawDataError) as error:
        raise PhotoError(_CUT_SHORT) from error
    except rawpy.LibRawError as error:
        raise PhotoError(f"LibRaw cannot {verb} it: {cause(error)}") from error


@contextmanager
def _captured_stderr() -> Iterator[list[bytes]]:
    """Collect what C code writes to standard error; the list is filled on leaving."""
    lines: list[bytes] = []
    with _stderr_lock, _scratch_file() as scratch:
        if sys.stderr:
            sys.stderr.flush()
        saved = os.dup(2)
        os.dup2(scratch.fileno(), 2)
        try:
            yield lines
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            scratch.seek(0)
            lines += scratch.readlines(1 << 16)


def _scratch_file() -> BinaryIO:
    if hasattr(os, "memfd_create"):  # needs no writable folder
        return os.fdopen(os.memfd_create("libraw"), "w+b")
    return tempfile.TemporaryFile()
