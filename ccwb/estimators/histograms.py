"""Square grids over chromaticity, and histograms on them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.sample import channel_sum

Chromaticity = Literal["log", "cube-root", "rg"]

_LOG_REACH = 2.4


def coordinates(colors: np.ndarray, space: Chromaticity) -> np.ndarray:
    """Two rows of coordinates for positive colors of shape (n, 3)."""
    if space == "rg":
        return colors.T[:2] / channel_sum(colors)
    ratios = np.stack([colors[:, 0] / colors[:, 1], colors[:, 2] / colors[:, 1]])
    return np.log(ratios) if space == "log" else np.cbrt(ratios)


@dataclass(frozen=True, eq=False)
class Grid:
    """`bounds` is (2, 2): the low and the high end of each coordinate."""

    space: Chromaticity
    bins: int
    bounds: np.ndarray

    @classmethod
    def around(cls, space: Chromaticity, bins: int, lights: np.ndarray) -> "Grid":
        if space == "rg":
            return cls(space, bins, np.array([[0.0, 1.0], [0.0, 1.0]]))
        logs = coordinates(lights, "log").mean(axis=1)[:, None] + [-_LOG_REACH, _LOG_REACH]
        return cls(space, bins, logs if space == "log" else np.exp(logs / 3))

    def positions(self, colors: np.ndarray) -> np.ndarray:
        """Coordinates in units of bins, counted from the grid's corner."""
        low, high = self.bounds.T.astype(colors.dtype)[..., None]
        return (coordinates(colors, self.space) - low) * (self.bins / (high - low))

    def cells(self, colors: np.ndarray) -> np.ndarray:
        """The flat index of each color's cell; one beyond the grid falls into its rim."""
        row, column = np.clip(self.positions(colors), 0, self.bins - 1).astype(np.intp)
        return row * self.bins + column

    def histogram(self, colors: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Flat, and summing to 1."""
        counts = np.bincount(self.cells(colors), weights, self.bins**2)
        return counts / counts.sum()


def blurred(values: np.ndarray, *sigmas: float) -> np.ndarray:
    """A Gaussian blur with one σ, in bins, for each of the last axes. The total is kept."""
    for axis, sigma in enumerate(sigmas, start=values.ndim - len(sigmas)):
        if sigma > 0:
            steps = np.arange(values.shape[axis])
            kernel = np.exp(-0.5 * ((steps[:, None] - steps) / sigma) ** 2)
            kernel[kernel < 1e-12] = 0  # denormal numbers are slow
            kernel /= kernel.sum(axis=1, keepdims=True)
            values = np.moveaxis(np.tensordot(values, kernel, (axis, 0)), -1, axis)
    return values


def distinct(colors: np.ndarray, levels: int) -> np.ndarray:
    """One color for each occupied cell of the unit RGB cube: the mean of those in it."""
    codes = np.rint(colors * (levels - 1)).astype(np.intp) @ [levels * levels, levels, 1]
    _, cell_of, counts = np.unique(codes, return_inverse=True, return_counts=True)
    sums = np.stack([np.bincount(cell_of, channel) for channel in colors.T], axis=1)
    return (sums / counts[:, None]).astype(np.float32)
