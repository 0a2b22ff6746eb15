"""How much of a dive's color is to stay. The figures were chosen by eye, on seventeen dives."""

import numpy as np

from ccwb.color import tone
from ccwb.color.spaces import SRGB_TO_XYZ, XYZ_TO_WORKING
from ccwb.sample import Sample, apply_matrix

_SRGB_TO_WORKING = XYZ_TO_WORKING @ SRGB_TO_XYZ
# Colors are logarithms against green. Water that is redder than this looks violet.
_AZURE = np.array([-1.9, 0, 1])
_LEAST_LOSS = 0.2  # of red; a picture that has lost less was taken above the water
# How much azure stays: a share of the lost red, or most of the water's own blue, up to a limit.
_SHARES, _LIMITS = np.array([0.25, 0.8]), np.array([0.15, 0.5])


def sensed_colors(sample: Sample) -> np.ndarray:
    """Return a rendered sample's colors as rows, without the camera's tone curve.

    Clipped colors count too, since deep water often has no red at all.
    """
    shown = apply_matrix(np.linalg.inv(_SRGB_TO_WORKING), sample.pixels[sample.visible])
    return apply_matrix(_SRGB_TO_WORKING, tone.by_table(tone.to_sensed, shown)).clip(1e-6, 1)


def light_to_remove(average: np.ndarray, rendered: bool) -> np.ndarray:
    """Return the light whose removal turns a dive's average color azure, in the working space.

    Above the water, a rendered picture keeps its balance, and a raw's average is made gray.
    """
    red, _, blue = water = np.log(average / average[1])
    if red > -_LEAST_LOSS:
        return np.ones(3) if rendered else average
    kept = np.minimum(_SHARES * (-red, blue), _LIMITS).max()
    return np.exp(np.minimum(water - kept * _AZURE, (0, 0, np.inf)))  # red is only ever added
