"""A small map, stretched over a large picture one strip at a time."""

import numpy as np


class Upsampled:
    """Bilinear, with the centers of the map's cells spread evenly over the picture."""

    def __init__(self, small: np.ndarray, size: tuple[int, int]) -> None:
        left, right, share = _neighbors(small.shape[1], size[1])
        small = small.astype(np.float32)
        self._wide = small[:, left] + (small[:, right] - small[:, left]) * share[:, None]
        self._above, self._below, self._share = _neighbors(small.shape[0], size[0])

    def at(self, rows: slice) -> np.ndarray:
        above, strip = self._wide[self._above[rows]], self._wide[self._below[rows]]
        strip -= above
        strip *= self._share[rows, None, None]
        strip += above
        return strip


def _neighbors(cells: int, pixels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    position = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    low = position.astype(np.intp)
    return low, np.minimum(low + 1, cells - 1), (position - low).astype(np.float32)
