"""Linear RGB as planes, (3, rows, width), on which numpy is several times as fast."""

from collections.abc import Callable

import numpy as np

Recoloring = Callable[[np.ndarray, slice], np.ndarray]
"""From planes, and where their rows lie in the picture, to new planes."""


def mixed(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    return (matrix @ planes.reshape(3, -1)).reshape(-1, *planes.shape[1:])
