"""Call LibRaw so that its failures become errors that name their cause."""

import ctypes
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, BinaryIO

import numpy as np
import rawpy

from ccwb.errors import PhotoError, cause
from ccwb.formats.raw.dng import LOSSY_JPEG, Dng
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


def thumbnail(file: BinaryIO) -> bytes | np.ndarray:
    """Return a raw's largest preview, as a JPEG or as pixels. Raises an error if there is none.

    The file is opened anew, since rawpy frees its copy of a file once that has been unpacked.
    """
    with rawpy.RawPy() as raw, _captured_stderr():
        _open(raw, file)
        return raw.extract_thumb().data


def check_whole(dng: Dng) -> None:
    """Raise `PhotoError` if a lossy DNG is cut short, since LibRaw would fill it up in silence."""
    if dng.compression == LOSSY_JPEG and dng.end_of_pixels > dng.structure.size:
        raise PhotoError(_CUT_SHORT)


def stated_white(raw: Any) -> float:
    """Return the top of the linear range that LibRaw reports, counted from black."""
    white = raw.white_level
    linear = [level for level in raw.camera_white_level_per_channel or () if level > 0.6 * white]
    return float(max(min([white, *linear]) - max(raw.black_level_per_channel), 1))


def one_black(raw: Any, black: int) -> dict[str, Any]:
    """Return the arguments of `postprocess` that give every channel this black level."""
    # The last rawpy for Intel Macs lacks `user_cblack`.
    if not rawpy.__version__.startswith("0.25."):  # type: ignore[attr-defined]
        return {"user_black": black, "user_cblack": [0] * 4}
    if len(set(raw.black_level_per_channel)) > 1:
        raise PhotoError("developing a DNG with these black levels needs rawpy 0.27 or later")
    return {"user_black": black}


def is_diagonal(sizes: Any) -> bool:
    """Return whether the sensor is stored turned by 45°, as Fujifilm's SuperCCD is."""
    return bool(
        sizes.top_margin + sizes.height > sizes.raw_height
        or sizes.left_margin + sizes.width > sizes.raw_width
    )


def crop_of(sizes: Any) -> tuple[slice, slice]:
    """Return the rows and columns of the visible area that the camera means to be shown."""
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    bottom, right = top + sizes.crop_height, left + sizes.crop_width
    is_inside = (
        0 <= top < bottom - 16 < bottom <= sizes.height
        and 0 <= left < right - 16 < right <= sizes.width
    )
    if not is_inside or is_diagonal(sizes):
        return slice(0, sizes.height), slice(0, sizes.width)
    return slice(top, bottom), slice(left, right)


def active_area(sizes: Any, dng: Dng) -> tuple[slice, slice]:
    """Return a DNG's active rows and columns in LibRaw's raster, margins included.

    They are not LibRaw's visible ones, which start a pixel later where a margin is odd.
    """
    rows, columns = dng.active_area
    if rows.stop <= sizes.raw_height and columns.stop <= sizes.raw_width:
        return rows, columns
    top, left = sizes.top_margin, sizes.left_margin
    return slice(top, top + sizes.height), slice(left, left + sizes.width)


def pattern_of(raw: Any, top: int, left: int) -> np.ndarray | None:
    """Return the color indexes of one period of the mosaic, or None if the raw is no mosaic.

    The period starts at `top` and `left` in the whole raster, margins included.
    """
    if raw.raw_type == rawpy.RawType.Stack:
        return None
    sizes, period = raw.sizes, 8 if len(raw.raw_pattern) == 4 else len(raw.raw_pattern)
    # LibRaw knows the colors only inside its margins.
    top = sizes.top_margin + (top - sizes.top_margin) % period
    left = sizes.left_margin + (left - sizes.left_margin) % period
    return np.array(
        [[raw.raw_color(top + y, left + x) for x in range(period)] for y in range(period)]
    )


def make_room() -> None:
    """Have glibc give back freed memory, since development is a worker's peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _open(raw: Any, file: BinaryIO) -> None:
    """Have LibRaw read the file by its name where that is safe, and otherwise from a copy.

    rawpy takes only names in UTF-8. On Windows, LibRaw's own reader does not notice that a file is
    cut short, and loses the tags in a file's last bytes.
    """
    name = getattr(file, "name", None)
    if name and sys.platform != "win32" and os.fsencode(name).decode(errors="replace") == name:
        raw.open_file(name)
    else:
        file.seek(0)
        raw.open_buffer(file)


@contextmanager
def _explained(verb: str, if_unsupported: str) -> Iterator[None]:
    """Turn LibRaw's errors into a `PhotoError` that a user can understand."""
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


def _scratch_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):  # needs no writable folder
        return os.fdopen(os.memfd_create("libraw"), "w+b")
    return tempfile.TemporaryFile()
