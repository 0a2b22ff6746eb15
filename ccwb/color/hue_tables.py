"""A DNG profile's tables of hue, saturation and value, as in chapter 6 of the DNG specification.

Adobe's newer matrices are pale on purpose, and these tables bring the color back.
"""

from typing import NamedTuple

import numpy as np

from ccwb.color.curves import SRGB


class HueTable(NamedTuple):
    """A shift of hue in degrees, and factors for saturation and value, on a grid of colors.

    `changes` has shape (values, hues, saturations, 3). If the table `is_encoded`, its values are
    spaced and scaled under sRGB's curve.
    """

    changes: np.ndarray
    is_encoded: bool = False

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        """Return changed planes of linear ProPhoto RGB. Values above 1 change as 1 does."""
        hue, saturation, value = _to_hsv(np.maximum(planes, 0))
        is_encoded = self.is_encoded and len(self.changes) > 1
        value = SRGB.encode(value) if is_encoded else value
        shift, more_saturation, more_value = self._at(hue, saturation, np.minimum(value, 1))
        value = value * more_value
        value = SRGB.decode(value) if is_encoded else value
        return _from_hsv(hue + shift / 60, np.minimum(saturation * more_saturation, 1), value)

    def _at(self, hue: np.ndarray, saturation: np.ndarray, value: np.ndarray) -> np.ndarray:
        values, hues, saturations, _ = self.changes.shape
        places = value * (values - 1), hue * (hues / 6), saturation * (saturations - 1)
        # One more entry along each axis: the hues go round, and the others are never weighed.
        grid = np.pad(self.changes, [(0, 1)] * 3 + [(0, 0)], "wrap")
        steps = (hues + 1) * (saturations + 1), saturations + 1, 1
        cells = [
            np.minimum(p.astype(int), n - 1)
            for p, n in zip(places, self.changes.shape[:3], strict=True)
        ]
        corner = sum(cell * step for cell, step in zip(cells, steps, strict=True))
        shares = [(p - cell).astype(np.float32) for p, cell in zip(places, cells, strict=True)]
        flat = np.ascontiguousarray(grid.reshape(-1, 3).T)

        def blended(axis: int, offset: int) -> np.ndarray:
            if axis == 3:
                return flat.take(corner + offset, axis=1)
            near = blended(axis + 1, offset)
            return near + (blended(axis + 1, offset + steps[axis]) - near) * shares[axis]

        return blended(0 if values > 1 else 1, 0)


def _to_hsv(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return hue from 0 to 6, saturation and value."""
    (red, green, blue), value = planes, planes.max(axis=0)
    span = value - planes.min(axis=0)
    turned = np.select(
        [red == value, green == value],
        [green - blue, blue - red + 2 * span],
        red - green + 4 * span,
    )
    return turned / np.maximum(span, 1e-12) % 6, span / np.maximum(value, 1e-12), value


def _from_hsv(hue: np.ndarray, saturation: np.ndarray, value: np.ndarray) -> np.ndarray:
    turns = np.array([(hue + start) % 6 for start in (5, 3, 1)])
    return value * (1 - saturation * np.minimum(turns, 4 - turns).clip(0, 1))
