"""The region that holds the true light nine times in ten."""

import numpy as np

from ccwb.color.chroma import light_of

_LEAST_SPREAD = 0.012


def rim_of(chroma: np.ndarray, covariance: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    """The lights at the ends of its two axes."""
    variances, axes = np.linalg.eigh(covariance + _LEAST_SPREAD**2 * np.eye(2))
    return light_of(chroma + scale * (axes * np.sqrt(variances)).T)
