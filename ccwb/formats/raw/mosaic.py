"""What is read off a sensor's values without demosaicing: its sample, clipping and noise."""

import math
from dataclasses import dataclass

import numpy as np

from ccwb.sample import block_reduce

_NEAR_WHITE, _LOWEST_CLIPPING = 0.75, 0.4
_HOT_PIXELS = 4
_PLATEAU_BLOCKS = 24
_PLATEAU_SPREAD = 0.004
_UNLIKE_CHANNELS = 0.15  # by so much may the levels at which a sensor's colors clip differ
_PATCH, _PATCHES = 12, 24  # a patch has so many sites of one color along a side; so many a side


@dataclass(frozen=True, eq=False)
class Blocks:
    """The mean and the greatest value of each color in each block, with black removed."""

    means: np.ndarray
    peaks: np.ndarray


@dataclass(frozen=True, eq=False)
class Bayer:
    """An upright Bayer mosaic, with the color and the black of each site in its first cell."""

    values: np.ndarray
    colors: np.ndarray
    black: np.ndarray
    white: float  # counted from black

    @property
    def size(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]


def mosaic_blocks(
    values: np.ndarray, pattern: np.ndarray, black: np.ndarray, colors: int, long_side: int
) -> Blocks:
    """Reduce a mosaic to square blocks, about `long_side` or fewer along its longer side.

    `pattern` holds LibRaw's color indexes: with three colors, 3 is the second green.
    """
    period = len(pattern)
    repeats = math.ceil(max(values.shape) / (long_side * period))
    repeats = max(1, min(repeats, min(values.shape) // period))
    sums = _by_site(np.add, values, period, repeats, np.uint32)
    tops = _by_site(np.maximum, values, period, repeats, values.dtype)
    means = np.zeros((*sums.shape[2:], colors), np.float32)
    peaks, counts = np.zeros_like(means), np.zeros(colors, np.float32)
    for site, index in np.ndenumerate(pattern):
        color = index if index < colors else 1
        level = np.float32(black[index])
        means[..., color] += sums[site] * np.float32(repeats**-2) - level
        np.maximum(peaks[..., color], tops[site] - level, out=peaks[..., color])
        counts[color] += 1
    return Blocks(means / counts, peaks)


def _by_site(
    operation: np.ufunc, values: np.ndarray, period: int, repeats: int, dtype: type | np.dtype
) -> np.ndarray:
    """Reduce each block to one value for each site: (period, period, rows, columns)."""
    side = period * repeats
    rows, columns = values.shape[0] // side, values.shape[1] // side
    # Whole rows first: that pass reads the sensor once, in order.
    stacked = values[: rows * side, : columns * side].reshape(rows, repeats, period, -1)
    folded = operation.reduce(stacked, axis=1, dtype=dtype)
    sites = folded.reshape(rows, period, columns, repeats, period).transpose(3, 1, 4, 0, 2)
    total = sites[0].copy()
    for repeat in sites[1:]:
        operation(total, repeat, out=total)
    return total


def stacked_blocks(values: np.ndarray, black: np.ndarray, colors: int, long_side: int) -> Blocks:
    """Reduce a raw that has every color at every pixel to blocks, as `mosaic_blocks` does."""
    side = min(math.ceil(max(values.shape[:2]) / long_side), *values.shape[:2])
    rows, columns = values.shape[0] // side, values.shape[1] // side
    stacked = values[: rows * side, : columns * side].reshape(rows, side, columns, side, -1)
    sums = stacked.sum(axis=1, dtype=np.uint32).sum(axis=2)
    peaks = block_reduce(np.maximum, values, side)
    level = black[:colors].astype(np.float32)
    means = sums[..., :colors].astype(np.float32) / side**2
    return Blocks(means - level, peaks[..., :colors] - level)


def clipping_levels(peaks: np.ndarray, white: float) -> np.ndarray:
    """Return the value at which each of the sensor's colors really clips."""
    lowest = clipping_level(peaks, white, _UNLIKE_CHANNELS)
    if lowest == white:
        return np.full(peaks.shape[-1], white)
    tops = np.sort(peaks.reshape(-1, peaks.shape[-1]), axis=0)[-1 - _PLATEAU_BLOCKS]
    return tops.clip(lowest, white)


def clipping_level(peaks: np.ndarray, white: float, unlike: float = _PLATEAU_SPREAD) -> float:
    """Return the lowest value at which a color clips, if the colors' levels are so `unlike`.

    That is the stated `white`, unless the blocks' `peaks` pile up at a plateau below it.
    A DNG's gain maps stop at this level, so with the default it is part of stored identities.
    """
    peaks = peaks.reshape(-1, peaks.shape[-1])
    level = white
    for color, values in enumerate(peaks.T):
        bright = values[values >= _LOWEST_CLIPPING * white]
        if len(bright) <= _PLATEAU_BLOCKS:
            continue
        top, plateau = -np.partition(-bright, [_HOT_PIXELS, _PLATEAU_BLOCKS])[
            [_HOT_PIXELS, _PLATEAU_BLOCKS]
        ]
        is_near_white = plateau >= _NEAR_WHITE * white  # further down, more evidence is needed
        if plateau < top * (1 - (_PLATEAU_SPREAD if is_near_white else _PLATEAU_SPREAD / 8)):
            continue
        # An evenly lit surface is a plateau too, but there the other colors are lower and even.
        others = np.delete(peaks[values >= plateau], color, axis=1)
        is_shared = (is_near_white and others.max() >= 0.98 * plateau) or np.allclose(
            others, plateau, rtol=unlike
        )
        if is_shared or others.std(axis=0).max() > 0.02 * plateau:
            level = min(level, float(plateau))
    return level


def noise_in(values: np.ndarray, period: int, black: float, white: float) -> float:
    """Return the deviation of the square root of a sensor's values, as a share of white's root.

    The root makes the noise of light alike at all levels. Flat patches tell it from detail.
    """
    side = _PATCH * period
    if min(values.shape[:2]) <= side:
        return 0.0
    rows, columns = (
        np.linspace(0, size - side, _PATCHES).astype(int)[:, None] + np.arange(0, side, period)
        for size in values.shape[:2]
    )
    patches = np.atleast_3d(values)[rows[:, None, :, None], columns[None, :, None, :], 0]
    roots = np.sqrt(((patches - np.float32(black)) / white).clip(0.001, 1))
    spreads = np.diff(np.diff(roots, axis=2), axis=3).std(axis=(2, 3)) / 2
    return float(np.quantile(spreads[spreads > 0], 0.1)) if spreads.any() else 0.0
