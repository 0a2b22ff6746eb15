"""Correct an HDR picture with a correction that was made for a standard one.

A standard picture's highlights have lost much of their cast to the camera's tone curve. An HDR
picture's have all of it, so each is corrected as the same color would be among the middle tones.
"""

import numpy as np

from ccwb.color.hdr import dimming_of
from ccwb.color.planes import Recoloring
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.correction import Correction
from ccwb.corrections.finish import Finish, stop_at_white

_MIDDLE = np.float32(0.25)  # the strongest channel of a gray card that has a cast
_WHITES = np.array([0.85, 1.5], np.float32)  # between these, a pixel may be clipped white


def as_middle_tone(color: np.ndarray) -> np.ndarray:
    """Return a linear color, dimmed to the level at which it is corrected."""
    return color / max(color.max() / _MIDDLE, 1)


def recoloring(correction: Correction, space: ColorSpace, size: tuple[int, int]) -> Recoloring:
    """Return the function that corrects the planes of an HDR picture in `space`."""
    chain, headroom = correction.chain(space, None, size), np.float32(space.headroom)
    per_white = (1 / np.maximum(correction.white_in(space), 0.05)).astype(np.float32)
    finish = chain.finish and Finish(1, chain.finish.highlights, chain.finish.shadows, per_white)

    def correct(planes: np.ndarray, rows: slice) -> np.ndarray:
        planes = planes * headroom
        if correction.curves or correction.logarithm:  # these were fitted to the sample's own tones
            dimming = dimming_of(planes)
        else:
            dimming = _MIDDLE / np.maximum(planes.max(axis=0), _MIDDLE)
        result = chain(planes * dimming, rows) / dimming
        if finish:
            finish(planes, result)
        elif correction.holds_clipped:  # where an HDR picture clips is not recorded
            weight = (planes.min(axis=0) - _WHITES[0]) / (_WHITES[1] - _WHITES[0])
            stop_at_white(planes, result, weight.clip(0, 1), per_white)
        return result / headroom

    return correct


def as_standard(change: Recoloring, space: ColorSpace) -> Recoloring:
    """Return the function that changes an HDR picture as `change` does its standard rendition."""
    headroom = np.float32(space.headroom)

    def changed(planes: np.ndarray, rows: slice) -> np.ndarray:
        dimming = headroom * dimming_of(planes * headroom)
        return change(planes * dimming, rows) / dimming

    return changed
