"""The small linear sample of a decoded frame."""

import ctypes
import math

import numpy as np

from ccwb import kernel
from ccwb.color.planes import mixed_in_order
from ccwb.color.spaces import XYZ_TO_SRGB, ColorSpace
from ccwb.images.picture import Frame
from ccwb.images.pixels import decoding_tables, to_standard_planes
from ccwb.sample import LONG_SIDE, Sample, block_reduce, channel_max, channel_min, lightness

_CLIPPED = 0.995  # 254 of 255: lossy formats do not keep the very top
_CLIPPED_IN_SRGB = _CLIPPED**2.4
_BLACK = 1.5 / 255 / 12.92  # one step of 8-bit sRGB
_GRAY = 0.006  # a difference of the square root of linear light
_POINTS_PER_SIDE = 3


def sample_frame(frame: Frame) -> Sample:
    """Average a few evenly spread points for each pixel of the sample, in linear light."""
    reduction = math.ceil(max(frame.size) / LONG_SIDE)
    step = max(1, min(reduction // _POINTS_PER_SIDE, *frame.size))
    side = math.ceil(reduction / step)
    stored = frame.pixels[step // 2 :: step, step // 2 :: step]
    is_plain = not (frame.alpha or frame.space.is_hdr) and min(stored.shape[:2]) >= side
    if is_plain and frame.suits_kernel:
        pixels, clipped = _compiled_block_means(frame, stored, step, side)
        visible = np.ones_like(clipped)
    else:
        pixels, clipped, visible = _block_means(frame, stored, side)
    lit = channel_max(pixels) > (0 if frame.is_float else _BLACK * 255 / frame.top)
    return Sample(pixels, visible & lit & ~clipped, visible)


def _block_means(
    frame: Frame, stored: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each block's mean light, whether any of it is clipped, and whether all is visible."""
    with np.errstate(invalid="ignore", over="ignore"):
        planes = to_standard_planes(frame, stored)
        hidden = ~np.isfinite(planes.sum(axis=0)) if frame.is_float else None
    if hidden is None:
        hidden = np.zeros(stored.shape[:2], bool)
        clipped = channel_max(stored) >= math.ceil(_CLIPPED * frame.top)
        if (to_srgb := _from_wide_gamut(frame.space)) is not None:
            clipped |= mixed_in_order(to_srgb, planes).max(axis=0) >= _CLIPPED_IN_SRGB
    else:
        planes[:, hidden] = 0
        clipped = hidden
    if frame.alpha:
        # Against its own greatest value, since scanners store infrared as a faint alpha.
        hidden = hidden | (stored[..., 3] <= np.nanmax(stored[..., 3]) / 2)

    pixels = np.stack([block_reduce(np.add, plane, side) for plane in planes], axis=-1)
    pixels *= np.float32(1 / (min(side, len(stored)) * min(side, stored.shape[1])))
    clipped, hidden = (block_reduce(np.logical_or, marks, side) for marks in (clipped, hidden))
    return pixels, clipped, ~hidden


class _Blocks(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p, "red green blue to_srgb means clipped"),
        *kernel.fields(ctypes.c_size_t, "rows columns step side"),
        ("clipped_from", ctypes.c_int),
        ("clipped_in_srgb", ctypes.c_float),
    )


def _compiled_block_means(
    frame: Frame, stored: np.ndarray, step: int, side: int
) -> tuple[np.ndarray, np.ndarray]:
    shape = len(stored) // side, stored.shape[1] // side
    means, clipped = np.empty((*shape, 3), np.float32), np.empty(shape, bool)
    arrays = *decoding_tables(frame), _from_wide_gamut(frame.space), means, clipped
    addresses = (None if array is None else array.ctypes.data for array in arrays)
    limits = math.ceil(_CLIPPED * frame.top), _CLIPPED_IN_SRGB
    blocks = _Blocks(*addresses, *shape, step, side, *limits)
    kernel.run_on_pixels("block_means", frame.pixels, ctypes.byref(blocks))
    return means, clipped


def _from_wide_gamut(space: ColorSpace) -> np.ndarray | None:
    """Return the matrix into sRGB for a wide gamut, which hides where a picture had clipped."""
    if space.to_xyz is None or space.is_linear or space.has_srgb_primaries:
        return None
    return (XYZ_TO_SRGB @ space.to_xyz).astype(np.float32)


def is_monochrome(sample: Sample) -> bool:
    """Return whether a sample's channels are equal, to within rounding.

    A toned print does not count, because it cannot be told from a cast.
    """
    glance = sample.pixels[::8, ::8][sample.visible[::8, ::8]]
    if (
        np.count_nonzero(np.ptp(glance, axis=1) > 0.05 * glance.max(initial=0))
        > sample.visible.size // 5000 + 8
    ):
        return False
    high, low = channel_max(sample.pixels), channel_min(sample.pixels)
    white = max(float(high.max()), 1e-30)
    spread = lightness(high / white) - lightness(low / white)
    return np.count_nonzero(spread[sample.visible] > _GRAY) <= spread.size // 5000
