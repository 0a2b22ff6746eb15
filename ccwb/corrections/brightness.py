"""Lift shadows and middle tones, and keep hue, black, white and local contrast.

All three channels of a pixel get one gain, the square of k / (1 + (k − 1) · v), which falls to 1 at
white. v is the root of the brightness around the pixel, by a guided filter of its strongest channel
(K. He, J. Sun and X. Tang, "Guided image filtering", IEEE TPAMI 35(6), 2013).
"""

import bisect

import numpy as np

from ccwb.color.planes import luminance
from ccwb.corrections.averages import gaussian_mean
from ccwb.corrections.whites import Whites, likeness_to_room
from ccwb.sample import block_reduce

MOST_STOPS = 4.0
BLACK = np.float32(0.002)  # at this level, half of the lift is held back
_REACH = 0.025  # σ of the surroundings, as a share of the longer side
_DETAIL = 0.06  # a step of so much in the root of the brightness is half detail, and half an edge
ODDS_PER_STOP = 0.65  # log₂ k, with which a shadow of L* 20 is lifted by about that stop
_BRIGHT = 0.85  # the quantile that stands for a picture's whites
# Luminances of the median and the whites. A picture that has either pair is bright enough.
_ENOUGH = np.array([[0.2, 0.43], [0.28, 0]])
_MEDIAN_AIMS = (0.02, 0.2), (0.197, 0.25)  # a dim picture's median, and what that becomes at least
_MUCH_BLACK, _BLACK_SHARE_OF_BRIGHT = 0.23, 0.03
_MOST_AUTOMATIC = 1.8, 3.5  # stops outdoors, where shadows are meant, and in a room
_PALE = 0.6  # the weakest channel against the strongest. Skin and wood have less
_WHITES_AIM, _HIGHEST_MEDIAN = 0.55, 0.36


def map_of_surroundings(planes: np.ndarray, side: int) -> np.ndarray:
    """Return two planes for `lifted`, with a cell for each block of `side` pixels of the picture.

    They are the slope and the offset that lead from a pixel's root to that of its surroundings.
    """
    roots = np.sqrt(planes.max(axis=0).clip(0, 1))
    sums = block_reduce(np.add, np.dstack([roots, roots * roots, np.ones_like(roots)]), side)
    sigma = _REACH * max(sums.shape[:2])
    mean, square = gaussian_mean(np.moveaxis(sums[..., :2] / sums[..., 2:], -1, 0), sigma)
    variance = np.maximum(square - mean * mean, 0)
    slope = variance / (variance + _DETAIL**2)
    return gaussian_mean(np.stack([slope, mean * (1 - slope)]), sigma).astype(np.float32)


def lift_for(stops: float) -> float:
    """Return k − 1 for a lift by so many stops."""
    return 2 ** (ODDS_PER_STOP * stops) - 1


def lifted(planes: np.ndarray, surroundings: np.ndarray, stops: float) -> np.ndarray:
    """Return planes of linear sRGB that are lifted by so many stops, under a map of their size."""
    own, more = planes.max(axis=0).clip(0, 1), np.float32(lift_for(stops))
    root = np.sqrt(own)
    around = surroundings[0] * root + surroundings[1]
    # A pixel that would come near white goes by itself alone, and so does not clip.
    alone = np.square((1 + more) * root / (1 + more * root))
    level = around + (root - around) * alone
    gain = 1 + more * (1 - level) * own / ((1 + more * level) * (own + BLACK))
    return planes * (gain * gain)


def automatic_stops(planes: np.ndarray, counted: np.ndarray, *, is_balanced: bool) -> float:
    """Return the stops that a small picture needs, going by the pixels that are `counted`.

    Its median is lifted to the middle at least, and further while any whites are still gray. Where
    much is black, as at night or around a black cat, only the rest counts. A picture that
    `is_balanced` was likely exposed as it was meant, and so needs nothing then.
    """
    brightness = luminance(planes)
    is_black = brightness <= min(2 * BLACK, _BLACK_SHARE_OF_BRIGHT * np.quantile(brightness, 0.9))
    if (counted & is_black).sum() >= _MUCH_BLACK * counted.sum():
        counted = counted & ~is_black
        if is_balanced or not counted.any():
            return 0.0
    was = np.quantile(brightness[counted], [0.5, _BRIGHT])
    brightest = planes[:, counted & (brightness >= was[1])]
    has_whites = np.mean(brightest.min(axis=0) >= _PALE * brightest.max(axis=0)) > 0.5
    if (np.array([was[0], was[1] if has_whites else 1]) >= _ENOUGH).all(axis=1).any():
        return 0.0
    pixels, around = (p[:, counted][:, None] for p in (planes, map_of_surroundings(planes, 1)))

    def is_enough(stops: float) -> bool:
        median, whites = np.quantile(luminance(lifted(pixels, around, stops)), [0.5, _BRIGHT])
        is_white = not has_whites or whites >= _WHITES_AIM or median >= _HIGHEST_MEDIAN
        return is_white and median >= np.interp(was[0], *_MEDIAN_AIMS)

    is_room = likeness_to_room(planes, Whites()) if is_balanced else 1
    tenths = range(round(10 * np.interp(is_room, (0, 1), _MOST_AUTOMATIC)))
    return bisect.bisect_left(tenths, True, key=lambda each: is_enough(each / 10)) / 10


def levels_of(planes: np.ndarray) -> list[float]:
    """Return three quantiles of a picture's brightness, on a scale to which `lifted` adds stops."""
    roots = np.sqrt(np.quantile(luminance(planes), [0.3, 0.45, 0.6]).clip(1e-4, 0.98))
    return (np.log2(roots / (1 - roots)) / ODDS_PER_STOP).tolist()
