"""One gain for each channel: the picture as it would be under D65.

J. von Kries, "Chromatic adaptation", 1902.
"""

import numpy as np

from ccwb.color.spaces import XYZ_TO_WORKING, ColorSpace
from ccwb.corrections.correction import Correction
from ccwb.sample import channel_max

_BRIGHT, _BRIGHT_SHARE = 0.95, 0.99
_HIGHEST_MEDIAN = 0.3
_MOST_STOPS = 4


def diagonal(light: np.ndarray, space: ColorSpace) -> Correction:
    """Remove `light`, given in the RGB of `space`. As in a camera, green keeps its gain of 1."""
    if space.to_xyz is None:
        return Correction(light / light[1], holds_clipped=True)
    light = XYZ_TO_WORKING @ space.to_xyz @ light
    return Correction(light / light[1], XYZ_TO_WORKING, holds_clipped=True)


def automatic_exposure(pixels: np.ndarray) -> float:
    """The gain for a balanced raw: bright parts near white, unless that washes out the rest.

    It is never under 1, which would turn clipped white gray.
    """
    median, bright = np.quantile(channel_max(pixels), [0.5, _BRIGHT_SHARE])
    gain = min(_BRIGHT / max(bright, 1e-9), _HIGHEST_MEDIAN / max(median, 1e-9))
    return float(np.clip(gain, 1, 2**_MOST_STOPS))
