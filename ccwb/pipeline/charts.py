"""Read the gray of a ColorChecker in a photograph, from more pixels than its sample has."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb.estimators.chart import find_chart
from ccwb.images.picture import Picture
from ccwb.images.pixels import to_standard_planes
from ccwb.images.sampled import Sampled

if TYPE_CHECKING:
    from ccwb.formats.raw.sensor import Raw

_LONG_SIDES = 800, 2400  # most charts show at the first size, in a ninth of the time
_GRAYS = slice(19, 23)  # the white square is a little yellow, and the black one is mostly noise
_MOST_GRAYS = 3
_CLIPPED, _BLACK = 0.96, 0.0005
_SAME_TINT = 0.15  # in logarithms; a square that differs by more is covered, or has a glint


def gray_of_chart(photo: "Picture | Raw", sampled: Sampled) -> np.ndarray | str:
    """Return the mean of a chart's unclipped grays in the sample's RGB, or why there is none."""
    size, chart = None, None
    for long_side in _LONG_SIDES:
        if chart is None and (pixels := _linear(photo, long_side)).shape != size:
            size, chart = pixels.shape, find_chart(pixels)
    if chart is None:
        return "no chart was found in it"
    colors, peaks = chart.colors[_GRAYS], chart.peaks[_GRAYS]
    is_float = isinstance(photo, Picture) and photo.frames[0].is_float
    is_clipped = (peaks >= _CLIPPED * sampled.clipping).any(axis=1) & (not is_float)
    logs = np.log(colors[~is_clipped & (colors.min(axis=1) > _BLACK * (not is_float))])
    if not len(logs):
        return "the grays of its chart are clipped or black"
    tints = logs - logs.mean(axis=1, keepdims=True)
    offsets = np.abs(tints - np.median(tints, axis=0)).max(axis=1)
    return np.exp(logs[offsets <= max(_SAME_TINT, offsets.min())][:_MOST_GRAYS].mean(axis=0))


def _linear(photo: "Picture | Raw", long_side: int) -> np.ndarray:
    if not isinstance(photo, Picture):
        return photo.reduced(long_side)
    frame = replace(photo.reduced(long_side), alpha=None)
    planes = to_standard_planes(frame, np.nan_to_num(frame.pixels, posinf=0, neginf=0))
    return np.moveaxis(planes, 0, -1)
