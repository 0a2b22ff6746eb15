"""The compiled inner loop of a correction. Where it was not built, numpy gives the same bytes."""

import ctypes
import functools
import os


@functools.cache
def library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(os.path.join(os.path.dirname(__file__), "librecolor.so"))
    except OSError:
        return None
