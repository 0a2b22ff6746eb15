"""The small linear sample of a decoded frame."""

import math

import numpy as np

from ccwb.images.picture import Frame
from ccwb.images.pixels import to_linear
from ccwb.sample import LONG_SIDE, Sample, block_reduce, channel_max, channel_sum

_CLIPPED = 0.995  # 254 of 255: lossy formats do not keep the very top
_BLACK = 1.5 / 255 / 12.92  # one step of 8-bit sRGB
_POINTS_PER_SIDE = 3


def sample_frame(frame: Frame) -> Sample:
    """Average a few evenly spread points for each pixel of the sample, in linear light."""
    reduction = math.ceil(max(frame.size) / LONG_SIDE)
    step = max(1, min(reduction // _POINTS_PER_SIDE, *frame.size))
    side = math.ceil(reduction / step)
    stored = frame.pixels[step // 2 :: step, step // 2 :: step]
    with np.errstate(invalid="ignore", over="ignore"):
        linear = to_linear(frame, stored)
        hidden = ~np.isfinite(channel_sum(linear)) if frame.is_float else None
    if hidden is None:
        hidden = np.zeros(stored.shape[:2], bool)
        clipped = channel_max(stored) >= _CLIPPED * frame.top
    else:
        linear[hidden] = 0
        clipped = hidden
    if frame.alpha:
        hidden = hidden | (stored[..., 3] < frame.top / 2)

    pixels = block_reduce(np.add, linear, side)
    pixels = pixels * np.float32(1 / (min(side, len(stored)) * min(side, stored.shape[1])))
    visible = ~block_reduce(np.logical_or, hidden, side)
    lit = channel_max(pixels) > (0 if frame.is_float else _BLACK * 255 / frame.top)
    return Sample(pixels, visible & lit & ~block_reduce(np.logical_or, clipped, side), visible)
