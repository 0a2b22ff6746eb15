"""Linear RGB as planes, (3, rows, width), on which numpy is several times as fast."""

from collections.abc import Callable

import numpy as np

Recoloring = Callable[[np.ndarray, slice], np.ndarray]
"""From planes, and where their rows lie in the picture, to new planes."""


def mixed(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    return (matrix @ planes.reshape(3, -1)).reshape(-1, *planes.shape[1:])


def mixed_in_order(matrix: np.ndarray, planes: np.ndarray, steps: int = 0) -> np.ndarray:
    """Slower than `mixed`, but rounded alike on every machine, and as the kernel does.

    With `steps`, each product is rounded to so many steps of white.
    """
    products = (matrix[:, channel, None, None] * planes[channel] for channel in range(3))
    red, green, blue = (np.rint(each * steps) / steps for each in products) if steps else products
    return red + green + blue
