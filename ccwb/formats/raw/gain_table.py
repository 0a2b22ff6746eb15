"""A DNG's local tone mapping: a gain for each place and brightness, alike in all channels.

The arithmetic follows `RefBaselineProfileGainTableMap` in Adobe's DNG SDK.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.color import spaces
from ccwb.color.planes import Recoloring, mixed
from ccwb.color.spaces import ColorSpace
from ccwb.images.orientation import as_stored, upright


@dataclass(frozen=True, eq=False)
class GainTable:
    """A grid of gains by place and brightness, and where a photograph lies on that grid."""

    gains: np.ndarray  # (rows, columns, brightnesses), lying as the sensor does
    weights: np.ndarray  # for brightness: of linear ProPhoto's R, G, B, their least and greatest
    gamma: float
    baseline_gain: float  # the table reads pixels that have had their BaselineExposure
    edges: np.ndarray  # of the picture, in points of the grid: [[top, bottom], [left, right]]
    orientation: int

    def gains_over(self, space: ColorSpace, size: tuple[int, int]) -> Recoloring:
        """Return a function from a strip of planes to the gain for each of its pixels.

        The planes are of an upright picture of `size`: balanced, linear, in `space`, and with
        1 where the sensor clips. A BaselineExposure that darkens is part of the gains, since
        the table counts on it and developing applies only one that brightens.
        """
        to_xyz = spaces.SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
        to_prophoto = np.linalg.solve(spaces.PROPHOTO_TO_XYZ, to_xyz).astype(np.float32)
        stored_size = as_stored(np.broadcast_to(0, size), self.orientation).shape
        down, across = (self._neighbors(axis, stored_size) for axis in (0, 1))
        flat, darkening = self.gains.ravel(), np.float32(min(self.baseline_gain, 1))

        def gains(planes: np.ndarray, rows: slice) -> np.ndarray:
            brightness = self._brightness(mixed(to_prophoto, planes).clip(0, 1))
            darker, lighter, share = _between(brightness, self.gains.shape[2])
            above, below, downward = (each[rows] for each in down)
            left, right, rightward = (each[rows] for each in across)

            def at(point: np.ndarray) -> np.ndarray:
                return _blend(flat.take(point + darker), flat.take(point + lighter), share)

            upper, lower = (
                _blend(at(row + left), at(row + right), rightward) for row in (above, below)
            )
            return _blend(upper, lower, downward) * darkening

        return gains

    def _brightness(self, prophoto: np.ndarray) -> np.ndarray:
        """Return each pixel's place along the table's last axis."""
        weights = (self.weights * self.baseline_gain).astype(np.float32)
        total = mixed(weights[None, :3], prophoto)[0]
        total += weights[3] * prophoto.min(axis=0) + weights[4] * prophoto.max(axis=0)
        return total.clip(0, 1) ** self.gamma * self.gains.shape[2]

    def _neighbors(self, axis: int, stored_size: tuple[int, ...]) -> list[np.ndarray]:
        """Return upright views of each pixel's two points along one of the sensor's axes.

        The points are offsets into the flattened gains. A third view has the second one's share.
        """
        (start, end), pixels = self.edges[axis], stored_size[axis]
        places = start + (np.arange(pixels) + 0.5) / pixels * (end - start)
        first, second, share = _between(places, self.gains.shape[axis])
        step = int(np.prod(self.gains.shape[axis + 1 :]))
        return [
            upright(np.broadcast_to(np.expand_dims(line, 1 - axis), stored_size), self.orientation)
            for line in (first * step, second * step, share)
        ]


def _between(places: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points before and after each place, and the share of the one after."""
    places = places.clip(0, points - 1)
    whole = np.floor(places)
    before = whole.astype(np.intp)
    return before, np.minimum(before + 1, points - 1), (places - whole).astype(np.float32)


def _blend(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    return first + (second - first) * share
