"""Make a room's whites one white, where a lamp and a window have left them amber and blue.

This is what retouchers do, in two steps. The tint of the pale things around a pixel is taken for
its light, and is divided out. What is then left of amber or blue is drained, but only from colors
as pale as those whites. Pictures are planes of linear sRGB, from which one light has been removed.
"""

from typing import NamedTuple

import numpy as np

from ccwb.color.planes import TINY, luminance
from ccwb.corrections.averages import gaussian_mean

_DARK = np.float32(0.01)  # so that the noise in shadows has no color
_GREEN, _BLUE = 0.06, -0.14  # the tint from which a pixel may be a plant, and the warmth of a sky


class Whites(NamedTuple):
    """What counts as white, and how much of its color goes. calibration/tune_whites.py chose these.

    *Warmth* is (R − B) / (R + G + B), and *tint* is the same of G less the mean of R and B. The
    lights lie along a curved axis of those.
    """

    slope: float = 0.13  # of the axis
    bend: float = 0.58
    width: float = 0.036  # around the axis, at neutral
    widening: float = 0.03
    drained: float = 0.83  # the share of a white's color that goes in the second step
    falloff: float = 0.67  # how soon stronger colors are spared
    view_from: float = 1.0  # a brighter pixel may be the view from a window, or clipped
    view_slope: float = -10.0
    palest_amber: float = 0.37  # the warmth at which a pixel no longer counts as white
    palest_blue: float = 0.34
    reach: float = 0.074  # σ of the smoothing, as a share of the longer side
    anchor: float = 0.15  # so small a share of whites speaks with half its voice
    amber_light: float = 0.19  # the share of the whites' color that is divided out
    blue_light: float = 1.5
    tint_light: float = 0.47
    amber_limit: float = 1.5  # colors up to so many times the whites' are drained
    blue_limit: float = 2.2
    plants: float = 0.089  # the share of green at which a picture is no room
    sky: float = 0.36  # and the share of blue in its upper third

    def weakened(self, share: float) -> "Whites":
        """Return the constants that go only this share of the way."""
        names = "drained", "amber_light", "blue_light", "tint_light"
        return self._replace(**{name: share * getattr(self, name) for name in names})

    @property
    def for_kernel(self) -> tuple[float, ...]:
        return *self[:8], float(_DARK), float(TINY)


def map_of_whites(planes: np.ndarray, by: Whites) -> np.ndarray:
    """Return four planes for `evened`: the light's warmth and tint, and the limits of the whites.

    `planes` are a small copy of the picture.
    """
    brightness = luminance(planes)
    lit = np.quantile(brightness, 0.85) + _DARK
    weights = ((np.log(brightness.clip(0, None) / lit + _DARK) + 3) / 1.5).clip(0, 1)
    sigma = by.reach * max(brightness.shape)

    def means(values: list[np.ndarray], whiteness: np.ndarray) -> np.ndarray:
        sums = gaussian_mean(np.stack([*values, np.ones_like(whiteness)]) * whiteness, sigma)
        return sums[:-1] / (sums[-1] + by.anchor)

    warmth, tint = _warmth_and_tint(planes)
    light = means([warmth, tint], weights * _whiteness(planes, by))
    light[0] *= np.where(light[0] > 0, by.amber_light, by.blue_light)
    light[1] *= by.tint_light
    planes = _divided(planes, light.astype(np.float32), by)
    warmth, weights = _warmth_and_tint(planes)[0], weights * _whiteness(planes, by)
    amber = by.amber_limit * means([warmth], weights * (warmth > 0))
    blue = by.blue_limit * means([-warmth], weights * (warmth < 0))
    limits = np.minimum(amber, by.palest_amber), np.minimum(blue, by.palest_blue)
    return np.concatenate([light, *limits]).astype(np.float32)


def evened(planes: np.ndarray, whites: np.ndarray, by: Whites) -> np.ndarray:
    """Return planes with their whites evened by a map of their size. Luminance stays."""
    divided = _divided(planes, whites, by)
    warmth, tint = _warmth_and_tint(divided)
    strength = np.abs(warmth)
    limit = np.where(warmth > 0, whites[2], whites[3] * _in_room(planes, by))
    gone = np.minimum(strength, limit - np.float32(by.falloff) * (strength - limit)).clip(0, None)
    near = (1 - _off_axis(warmth, tint, by)).clip(0, None)
    share = np.float32(by.drained) * near * gone / (strength + np.float32(1e-4))
    return divided + share * (luminance(planes) - divided)


def likeness_to_room(planes: np.ndarray, by: Whites) -> float:
    """Return 1 for an upright picture that may be a room, and down to 0 for plants or a sky."""
    (warmth, tint), brightness = _warmth_and_tint(planes), luminance(planes)
    plants = (tint > _GREEN) & (planes[1] > 0.9 * planes[0]) & (brightness > 2 * _DARK)
    sky = (warmth < _BLUE) & (brightness > 0.7 * np.quantile(brightness, 0.85))
    outdoors = plants.mean() / by.plants + sky[: len(sky) // 3 + 1].mean() / by.sky
    return float(np.clip(2 - 2 * outdoors, 0, 1))


def _divided(planes: np.ndarray, light: np.ndarray, by: Whites) -> np.ndarray:
    warmth, tint = light[:2] * _in_room(planes, by)
    warmth *= np.float32(1.5)
    result = planes * np.stack([1 + tint - warmth, 1 - 2 * tint, 1 + tint + warmth])
    return result * (luminance(planes) / np.maximum(luminance(result), TINY))


def _whiteness(planes: np.ndarray, by: Whites) -> np.ndarray:
    warmth, tint = _warmth_and_tint(planes)
    paleness = 1 - np.maximum(warmth / by.palest_amber, -warmth / by.palest_blue)
    near = (1 - 2 * _off_axis(warmth, tint, by)).clip(0, 1)
    return near * (2.5 * paleness).clip(0, 1) * _in_room(planes, by)


def _warmth_and_tint(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    red, green, blue = planes
    per_sum = 1 / (np.abs(red + green + blue) + _DARK)
    return (red - blue) * per_sum, (green - np.float32(0.5) * (red + blue)) * per_sum


def _off_axis(warmth: np.ndarray, tint: np.ndarray, by: Whites) -> np.ndarray:
    """Return the square of the distance from the axis of the lights, in widths."""
    slope, bend, width, widening = np.array(by[:4], np.float32)
    return np.square(
        (tint - warmth * (slope - bend * warmth)) / (width + widening * np.abs(warmth))
    )


def _in_room(planes: np.ndarray, by: Whites) -> np.ndarray:
    return ((planes.max(axis=0) - np.float32(by.view_from)) * np.float32(by.view_slope)).clip(0, 1)
