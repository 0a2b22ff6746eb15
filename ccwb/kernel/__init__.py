"""The compiled inner loops. Where they were not built, numpy and LibRaw stand in."""

import ctypes
import functools
import os
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


@functools.cache
def library() -> ctypes.CDLL | None:
    """Return the fastest variant of the kernel that runs here, or None if none was built."""
    try:
        baseline = load_variant("baseline")
        baseline.fastest_variant.restype = ctypes.c_char_p
        return load_variant(baseline.fastest_variant().decode())
    except OSError:
        return None


def load_variant(name: str) -> ctypes.CDLL:
    """Return the library that was compiled for "baseline", "avx2" or "avx512" processors."""
    return ctypes.CDLL(os.path.join(os.path.dirname(__file__), f"kernel-{name}{_SUFFIX}"))


def run_on_pixels(name: str, pixels: "np.ndarray", *arguments: Any) -> None:
    """Call a function that takes pixels, their height, width and channels, and a value's bytes."""
    sizes = map(ctypes.c_size_t, (*pixels.shape, pixels.itemsize))
    getattr(library(), name)(pixels.ctypes, *sizes, *arguments)


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    """Return fields of one type for a `ctypes.Structure`, from names between spaces."""
    return [(name, kind) for name in names.split()]
