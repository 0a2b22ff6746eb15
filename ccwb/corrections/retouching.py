"""The last step of a correction: it evens a room's whites, and lifts the shadows.

Both go by what the picture shows once its light is removed. So they are fitted to each frame
itself, which may be a thumbnail or a further page.
"""

import math
from dataclasses import dataclass

import numpy as np

from ccwb.color.planes import mixed_in_order
from ccwb.corrections import brightness, whites
from ccwb.corrections.division import Upsampled
from ccwb.sample import block_reduce

_CELLS = 64  # along a map's longer side


@dataclass(frozen=True, eq=False)
class Retouching:
    """The maps that retouch one picture.

    `srgb` holds the matrices into linear sRGB in which the picture's white is neutral, and back,
    unless it is in that already.
    """

    srgb: np.ndarray | None
    evening: whites.Whites
    whites: Upsampled | None
    surroundings: Upsampled | None
    stops: float

    @classmethod
    def of(
        cls,
        small: np.ndarray,
        to_srgb: np.ndarray,
        size: tuple[int, int],
        evening: float,
        stops: float,
    ) -> "Retouching":
        """Fit the maps for a picture of `size` to the linear planes of a `small` copy.

        `evening` says how far the whites are evened, from 0 to 1.
        """
        srgb = np.array([to_srgb, np.linalg.inv(to_srgb)], np.float32)
        small = np.nan_to_num(mixed_in_order(srgb[0], small)).clip(0, 4)
        side = math.ceil(max(small.shape[1:]) / _CELLS)

        def stretched(planes: np.ndarray) -> Upsampled:
            return Upsampled(np.moveaxis(planes, 0, -1), size)

        by = whites.Whites().weakened(evening)
        of_whites = stretched(whites.map_of_whites(in_cells(small), by)) if evening else None
        around = stretched(brightness.map_of_surroundings(small, side)) if stops else None
        needed = None if np.allclose(to_srgb, np.eye(3), atol=1e-5) else srgb
        return cls(needed, by, of_whites, around, stops)

    def __call__(self, planes: np.ndarray, rows: slice) -> np.ndarray:
        planes = planes if self.srgb is None else mixed_in_order(self.srgb[0], planes)
        if self.whites:
            planes = whites.evened(planes, self.whites.planes(rows), self.evening)
        if self.surroundings:
            planes = brightness.lifted(planes, self.surroundings.planes(rows), self.stops)
        return planes if self.srgb is None else mixed_in_order(self.srgb[1], planes)


def in_cells(planes: np.ndarray) -> np.ndarray:
    """Return planes reduced to the size of a map."""
    side = math.ceil(max(planes.shape[1:]) / _CELLS)
    sums = block_reduce(np.add, np.dstack([*planes, np.ones_like(planes[0])]), side)
    return np.moveaxis(sums[..., :3] / sums[..., 3:], -1, 0)
