"""Linear RGB as planes, (3, rows, width), on which numpy is several times as fast."""

from collections.abc import Callable

import numpy as np

TINY = np.float32(1e-12)
_LUMINANCE = np.array([[0.2126, 0.7152, 0.0722]], np.float32)

Recoloring = Callable[[np.ndarray, slice], np.ndarray]
"""From planes, and where their rows lie in the picture, to new planes."""


def mixed(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    return (matrix @ planes.reshape(3, -1)).reshape(-1, *planes.shape[1:])


def mixed_in_order(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Do as `mixed` does, more slowly, but rounded alike on every machine and as the kernel is."""
    red, green, blue = (matrix[:, channel, None, None] * planes[channel] for channel in range(3))
    return red + green + blue


def luminance(planes: np.ndarray) -> np.ndarray:
    """Return the luminance of planes in sRGB's primaries."""
    return mixed_in_order(_LUMINANCE, planes)[0]
