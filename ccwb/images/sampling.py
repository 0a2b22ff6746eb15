"""The small linear sample of a decoded frame."""

import math
from dataclasses import replace

import numpy as np

from ccwb.color.planes import mixed
from ccwb.color.spaces import XYZ_TO_SRGB
from ccwb.images.picture import Frame
from ccwb.images.pixels import to_planes
from ccwb.sample import (
    LONG_SIDE,
    Sample,
    block_reduce,
    channel_max,
    channel_min,
)

_CLIPPED = 0.995  # 254 of 255: lossy formats do not keep the very top
_BLACK = 1.5 / 255 / 12.92  # one step of 8-bit sRGB
_FLAT, _GRAY = 0.015, 0.006  # differences of the square root of linear light
_RINGING = 8
_POINTS_PER_SIDE = 3


def sample_frame(frame: Frame) -> Sample:
    """Average a few evenly spread points for each pixel of the sample, in linear light."""
    reduction = math.ceil(max(frame.size) / LONG_SIDE)
    step = max(1, min(reduction // _POINTS_PER_SIDE, *frame.size))
    side = math.ceil(reduction / step)
    stored = frame.pixels[step // 2 :: step, step // 2 :: step]
    with np.errstate(invalid="ignore", over="ignore"):
        planes = to_planes(frame, stored)
        hidden = ~np.isfinite(planes.sum(axis=0)) if frame.is_float else None
    if hidden is None:
        hidden = np.zeros(stored.shape[:2], bool)
        clipped = _clipped(frame, stored, planes)
    else:
        planes[:, hidden] = 0
        clipped = hidden
    if frame.alpha:
        hidden = hidden | (stored[..., 3] < frame.top / 2)

    pixels = np.stack([block_reduce(np.add, plane, side) for plane in planes], axis=-1)
    pixels *= np.float32(1 / (min(side, len(stored)) * min(side, stored.shape[1])))
    visible = ~block_reduce(np.logical_or, hidden, side)
    lit = channel_max(pixels) > (0 if frame.is_float else _BLACK * 255 / frame.top)
    return Sample(pixels, visible & lit & ~block_reduce(np.logical_or, clipped, side), visible)


def _clipped(frame: Frame, stored: np.ndarray, planes: np.ndarray) -> np.ndarray:
    clipped, space = channel_max(stored) >= math.ceil(_CLIPPED * frame.top), frame.space
    if space.to_xyz is None or space.is_linear or space.has_srgb_primaries:
        return clipped
    # A wide-gamut copy hides where the picture had clipped, and must give the same light.
    in_srgb = mixed((XYZ_TO_SRGB @ space.to_xyz).astype(np.float32), planes)
    return clipped | (in_srgb.max(axis=0) >= _CLIPPED**2.4)


def without_border(sample: Sample) -> Sample:
    """Mask a flat frame or letterbox: even bands of one color on two opposite sides."""
    usable = sample.usable.copy()
    for pixels, mask in ((sample.pixels, usable), (sample.pixels.swapaxes(0, 1), usable.T)):
        if (
            len(pixels) < 16
            or not (white := max(pixels[0].max(), pixels[len(pixels) // 2].max())) > 0
        ):
            continue
        color = _middle(pixels[0])
        first, last = (_flat_lines(side, color, max(white, 0.2)) for side in (pixels, pixels[::-1]))
        if first and last and first + last < 0.9 * len(pixels):
            # The line after the band is part border too.
            mask[: first + 1] = mask[-last - 1 :] = False
    return replace(sample, usable=usable) if usable.any() else sample


def _flat_lines(pixels: np.ndarray, color: np.ndarray, white: float) -> int:
    """How many lines have `color`, with those next to them that JPEG's ringing has disturbed."""
    flat = 0
    for count, line in enumerate(pixels):
        differences = channel_max(np.abs(_lightness(line / white) - _lightness(color / white)))
        if flat == count and np.mean(differences > _FLAT) <= 0.02:
            flat += 1
        elif not flat or count >= flat + _RINGING or _middle(differences) > 2 * _FLAT:
            return count
    return len(pixels)


def _middle(values: np.ndarray) -> np.ndarray:
    """`np.median` would import masked arrays, which takes as long as a small picture does."""
    return np.sort(values, axis=0)[len(values) // 2]


def is_monochrome(sample: Sample) -> bool:
    """Whether the channels are equal, to within rounding. A toned print is not told from a cast."""
    glance = sample.pixels[::8, ::8][sample.visible[::8, ::8]]
    if (
        np.count_nonzero(np.ptp(glance, axis=1) > 0.05 * glance.max(initial=0))
        > sample.visible.size // 5000 + 8
    ):
        return False
    high, low = channel_max(sample.pixels), channel_min(sample.pixels)
    white = max(float(high.max()), 1e-30)
    spread = _lightness(high / white) - _lightness(low / white)
    return np.count_nonzero(spread[sample.visible] > _GRAY) <= spread.size // 5000


def _lightness(linear: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(linear, 0))
