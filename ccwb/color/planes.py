"""Linear RGB as planes, (3, rows, width), on which numpy is several times as fast."""

from collections.abc import Callable

import numpy as np

Recoloring = Callable[[np.ndarray, slice], np.ndarray]
"""From planes, and where their rows lie in the picture, to new planes."""


def mixed(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    return (matrix @ planes.reshape(3, -1)).reshape(-1, *planes.shape[1:])


def mixed_in_order(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Slower than `mixed`, but rounded alike on every machine, and as the kernel does."""
    result = matrix[:, 0, None, None] * planes[0]
    for channel in (1, 2):
        result += matrix[:, channel, None, None] * planes[channel]
    return result
