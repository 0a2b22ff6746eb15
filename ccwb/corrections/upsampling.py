"""A small map, stretched over a large picture one strip at a time."""

import numpy as np


class Upsampled:
    """Bilinear, with the centers of the map's cells spread evenly over the picture."""

    def __init__(self, small: np.ndarray, size: tuple[int, int]) -> None:
        left, right, share = _neighbors(small.shape[1], size[1])
        planes = np.moveaxis(small, -1, 0).astype(np.float32)
        self._wide = planes.take(left, axis=2) * (1 - share) + planes.take(right, axis=2) * share
        self._above, self._below, self._share = _neighbors(small.shape[0], size[0])

    def planes(self, rows: slice) -> np.ndarray:
        """Of shape (channels, rows, width): a small matrix blends the map's rows."""
        above, below, share = self._above[rows], self._below[rows], self._share[rows]
        first, lines = above[0], np.arange(len(above))
        weights = np.zeros((len(above), below[-1] + 1 - first), np.float32)
        weights[lines, above - first] = 1 - share
        weights[lines, below - first] += share
        return weights @ self._wide[:, first : below[-1] + 1]

    def at(self, rows: slice) -> np.ndarray:
        return np.moveaxis(self.planes(rows), 0, -1)


def _neighbors(cells: int, pixels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    position = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    low = position.astype(np.intp)
    return low, np.minimum(low + 1, cells - 1), (position - low).astype(np.float32)
