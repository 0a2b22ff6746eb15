"""Stretch a small map of lights over a large picture, a strip at a time, and divide by it."""

import functools
from dataclasses import dataclass

import numpy as np

from ccwb.color.curves import SRGB
from ccwb.color.planes import mixed_in_order

SPARE = 256  # columns past the picture's edge, which the kernel reads and does not use
_ROWS_AT_ONCE = 4  # so few stay in the processor's cache
TINY = np.float32(1e-12)
# A float's bits are close to its logarithm, so they serve as the place in a table.
LOWEST, DROPPED_BITS = np.float32(2**-20), 10


class Upsampled:
    """A map stretched bilinearly, with its cells' centers spread evenly over the picture.

    `wide` holds planes of the map's rows at the picture's width. Each row of the picture lies
    between two of them, `above` and `below`, and takes a `share` of the second.
    """

    def __init__(self, small: np.ndarray, size: tuple[int, int]) -> None:
        self._width = size[1]
        left, _, share = _neighbors(small.shape[1], self._width, SPARE)
        planes = np.ascontiguousarray(np.moveaxis(small, -1, 0), np.float32)
        steps, counts = np.diff(planes, append=planes[..., -1:]), np.bincount(left)
        self.wide = np.empty((*planes.shape[:2], len(left)), np.float32)
        for start in range(0, len(small), _ROWS_AT_ONCE):
            part = np.s_[:, start : start + _ROWS_AT_ONCE]
            values, slopes = (
                a[part][..., : len(counts)].repeat(counts, 2) for a in (planes, steps)
            )
            slopes *= share
            np.add(values, slopes, out=self.wide[part])
        self.above, self.below, self.shares = _neighbors(small.shape[0], size[0])

    def planes(self, rows: slice) -> np.ndarray:
        """Return these rows of the stretched map, in the shape (channels, rows, width)."""
        above, below = (self.wide[:, at[rows], : self._width] for at in (self.above, self.below))
        return above + (below - above) * self.shares[rows, None]

    def at(self, rows: slice) -> np.ndarray:
        return np.moveaxis(self.planes(rows), 0, -1)


def _neighbors(
    cells: int, pixels: int, spare: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    position = np.clip((np.arange(pixels + spare) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    low = position.astype(np.int32)
    return low, np.minimum(low + 1, cells - 1), (position - low).astype(np.float32)


@dataclass(frozen=True)
class Logarithm:
    """Moore's and Rahman's last step: the range of the logarithm becomes that of the picture."""

    range: float
    is_for_display: bool  # the result is a value for a screen, and not linear light
    strength: float = 1.0

    @functools.cached_property
    def table(self) -> np.ndarray:
        """The result for each ratio from `LOWEST` to 1."""
        first, last = (int(np.float32(end).view(np.int32)) for end in (LOWEST, 1))
        step = 1 << DROPPED_BITS
        ratios = np.arange(first + step // 2, last + step, step, dtype=np.int32).view(np.float32)
        result = (np.log(ratios) * np.float32(1 / self.range) + 1).clip(0, 1)
        return SRGB.decode(result) if self.is_for_display else result

    def __call__(self, ratios: np.ndarray) -> np.ndarray:
        places = ratios.clip(LOWEST, 1).view(np.int32) - LOWEST.view(np.int32)
        result, strength = self.table.take(places >> DROPPED_BITS, mode="clip"), self.strength
        return ratios * (1 - np.float32(strength)) + result * np.float32(strength)


@dataclass(frozen=True, eq=False)
class Division:
    """Divides planes by a map of the light.

    The matrix `before` leads into the light's RGB. If the weights of `luminance` are given, each
    pixel keeps its luminance.
    """

    before: np.ndarray
    light: Upsampled
    luminance: np.ndarray | None
    logarithm: Logarithm | None

    def __call__(self, planes: np.ndarray, rows: slice) -> np.ndarray:
        pixels = mixed_in_order(self.before, planes)
        divided = pixels / self.light.planes(rows)
        if (weights := self.luminance) is not None:
            was, now = (np.maximum(mixed_in_order(weights, p), TINY) for p in (pixels, divided))
            divided *= was / now
        return self.logarithm(divided) if self.logarithm else divided
