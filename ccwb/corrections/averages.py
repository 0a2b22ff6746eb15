"""Ebner's three ways to smooth a picture of shape (height, width, channels).

Those are not normalized: divide by the same smoothing of the weights.
"""

from collections.abc import Callable

import numpy as np

from ccwb.corrections.division import Upsampled
from ccwb.sample import block_reduce

_GRID_SIGMA = 10  # nodes to a σ: more only slow the grid down
_TOLERANCE = 1e-6
_MOST_SWEEPS = 200_000


def exponential(values: np.ndarray, sigma: float) -> np.ndarray:
    return _separable(values, lambda distance: np.exp(-distance / sigma))


def gaussian(values: np.ndarray, sigma: float) -> np.ndarray:
    return _separable(values, lambda distance: np.exp(-0.5 * (distance / sigma) ** 2))


def gaussian_mean(planes: np.ndarray, sigma: float) -> np.ndarray:
    """Return planes under a Gaussian that is normalized, also at their edges."""
    sums = gaussian(np.dstack([*planes, np.ones_like(planes[0])]), sigma)
    return np.moveaxis(sums[..., :-1] / sums[..., -1:], -1, 0)


def _separable(values: np.ndarray, kernel: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return the values smoothed by a kernel, with one matrix product for each axis."""
    for _ in range(2):
        steps = np.arange(len(values))
        weights = kernel(np.abs(steps[:, None] - steps)) + 1e-30
        values = np.tensordot(weights, values, 1).swapaxes(0, 1)
    return values


def resistive_grid(values: np.ndarray, sigma: float, relaxation: float | None) -> np.ndarray:
    side = int(np.clip(sigma // _GRID_SIGMA, 1, min(values.shape[:2])))
    nodes = block_reduce(np.add, values, side)
    settled = relax(nodes, 1 / (4 * (sigma / side) ** 2 + 1), relaxation)
    return Upsampled(settled, (values.shape[0], values.shape[1])).at(slice(None))


def relax(colors: np.ndarray, p: float, relaxation: float | None) -> np.ndarray:
    """Return the values at which a resistive grid settles (Ebner's equations 32 to 34).

    The nodes are updated in red-black order, because updating them all at once diverges.
    """
    height, width, _ = colors.shape
    if height * width == 1:
        return colors
    w = relaxation or 2 / (1 + np.sqrt(1 - (1 - p) ** 2))
    padding = (1, 1), (1, 1), (0, 0)
    grid = np.pad(np.broadcast_to(colors.mean(axis=(0, 1)), colors.shape), padding)
    present = np.pad(np.ones((height, width, 1)), padding)

    def nodes(values: np.ndarray, y: int, x: int, down: int = 0, right: int = 0) -> np.ndarray:
        return values[1 + y + down : 1 + height + down : 2, 1 + x + right : 1 + width + right : 2]

    def neighbors(values: np.ndarray, y: int, x: int) -> np.ndarray:
        vertical = nodes(values, y, x, -1, 0) + nodes(values, y, x, 1, 0)
        return vertical + nodes(values, y, x, 0, -1) + nodes(values, y, x, 0, 1)

    sweep = [
        (y, x, (1 - p) / neighbors(present, y, x), p * colors[y::2, x::2])
        for y, x in ((0, 0), (1, 1), (0, 1), (1, 0))
    ]
    limit = _TOLERANCE * np.abs(colors).max(axis=(0, 1))
    for number in range(_MOST_SWEEPS):
        settled = number % 16 == 0
        for y, x, share, fed in sweep:
            step = neighbors(grid, y, x) * share + fed - nodes(grid, y, x)
            nodes(grid, y, x)[...] += w * step
            settled = settled and bool((np.abs(step) <= limit).all())
        if settled:
            break
    return grid[1:-1, 1:-1]
