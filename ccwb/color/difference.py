"""How far apart two colors are."""

import numpy as np
from numpy.typing import ArrayLike


def angle(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Degrees between RGB vectors, along the last axis."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    sine = np.linalg.norm(np.cross(a, b), axis=-1)
    return np.degrees(np.arctan2(sine, (a * b).sum(axis=-1)))
