"""Take back the color noise that gains amplify, such as the blotches and blocks of a JPEG.

Each pixel's color is drawn toward that of its surroundings. Its brightness stays, and so does any
color that differs by more than noise would.
"""

from typing import NamedTuple

import numpy as np

from ccwb.color.chroma import chroma_of
from ccwb.sample import block_reduce

CELL = 8  # the surroundings are blended from the means of cells of this side
# On real casts, noise grows by a seventh at a log chroma of 0.4, and by a third at 0.9.
_CASTS, _AMOUNTS = (0.15, 0.8), (0.0, 0.75)
_SLOPES = 1.2, 2.5
_EDGE = 0.1  # a difference of so much of white is an edge, and is left
# In a raw, an edge is so many times its noise, within these limits.
_EDGE_PER_NOISE, _RAW_EDGES, _OF_RAW = 12, (0.03, 0.3), 0.9
_MARGIN = 0.02  # pure black and white, within so much of the range, stay pure


class Calming(NamedTuple):
    """The numbers of `calm`, in the order in which the kernel takes them too."""

    amount: float
    top: float
    per_edge: float
    per_margin: float
    red_in_luma: float = 0.299
    blue_in_luma: float = 0.114

    @classmethod
    def of(cls, amount: float, top: int) -> "Calming":
        """Take the share of fine color to take back, and the stored value of white."""
        return cls(amount, top, (_EDGE * top) ** -2, 1 / (_MARGIN * top))

    @classmethod
    def for_noise(cls, noise: float, top: int) -> "Calming":
        """Take the deviation that a sensor's noise has in a picture, as a share of white."""
        edge = float(np.clip(_EDGE_PER_NOISE * noise, *_RAW_EDGES))
        return cls(_OF_RAW, top, (edge * top) ** -2, 1 / (_MARGIN * top))


def amount_for(light: np.ndarray) -> float:
    """Return the share of fine color to take back once this working-space light is removed."""
    return float(np.interp(np.linalg.norm(chroma_of(light)), _CASTS, _AMOUNTS))


def amount_for_slope(slope: float) -> float:
    """Return the share of fine color to take back once a channel has been stretched so much."""
    return float(np.interp(slope, _SLOPES, _AMOUNTS))


def cell_colors(pixels: np.ndarray) -> np.ndarray:
    """Return red less green and blue less green, as two planes with the mean of each whole cell."""
    bands = (pixels[top : top + CELL, :, :3] for top in range(0, len(pixels) - CELL + 1, CELL))
    sums = np.concatenate([block_reduce(np.add, band.astype(np.float32), CELL) for band in bands])
    return np.stack([sums[..., 0] - sums[..., 1], sums[..., 2] - sums[..., 1]]) / CELL**2


def calm(pixels: np.ndarray, rows: slice, cells: np.ndarray, by: Calming) -> None:
    """Change these rows of stored pixels in place. `cells` are the picture's `cell_colors`."""
    strip = pixels[rows, :, :3]
    red, green, blue = np.moveaxis(strip, -1, 0).astype(np.float32)
    above, below, down = _neighbors(cells, np.arange(rows.start, rows.stop), axis=1)
    above, below = (_along_rows(line, strip.shape[1]) for line in (above, below))
    around = above + (below - above) * down[:, None]
    reds, blues = around[0] - (red - green), around[1] - (blue - green)

    amount, top, per_edge, per_margin, red_in_luma, blue_in_luma = np.array(by, np.float32)
    flat = np.maximum(1 - (reds * reds + blues * blues) * per_edge, 0)
    share = amount * flat * flat * (np.minimum(green, top - green) * per_margin).clip(0, 1)
    reds, blues = reds * share, blues * share
    both = red_in_luma * reds + blue_in_luma * blues
    calmed = np.stack([red + (reds - both), green - both, blue + (blues - both)], axis=-1)
    strip[...] = calmed if pixels.dtype.kind == "f" else calmed.clip(0, top) + np.float32(0.5)


def _along_rows(cells: np.ndarray, width: int) -> np.ndarray:
    left, right, share = _neighbors(cells, np.arange(width), axis=2)
    return left + (right - left) * share


def _neighbors(
    cells: np.ndarray, places: np.ndarray, axis: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cells on both sides of these pixels along an axis, and the second one's share."""
    before, past = np.divmod(places - CELL // 2, CELL)
    first, second = (cells.take(n, axis, mode="clip") for n in (before, before + 1))
    return first, second, ((past + 0.5) / CELL).astype(np.float32)
