"""Make a frame smaller, in linear light: first by means of blocks, and then by Lanczos' filter."""

import ctypes
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb import kernel
from ccwb.color.curves import encoding_table
from ccwb.images.picture import Frame
from ccwb.images.pixels import decoding_tables, store_planes, to_planes
from ccwb.sample import block_reduce

_LOBES = 2  # a third one rings in linear light
_LEFT_TO_FILTER = 1.4  # the least factor, below which the blocks would show as stairs
_BAND = 32  # rows


class _Taps(NamedTuple):
    """For each new row or column, the blocks that it is made of, and their weights."""

    indexes: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, old: int, new: int, block: int) -> "_Taps":
        step = old / block / new
        centers = (np.arange(new)[:, None] + 0.5) * step - 0.5
        indexes = np.ceil(centers - _LOBES * step) + np.arange(math.ceil(2 * _LOBES * step))
        distances = (indexes - centers) / step
        weights = np.sinc(distances) * np.sinc(distances / _LOBES) * (np.abs(distances) < _LOBES)
        weights /= weights.sum(axis=1, keepdims=True)
        return cls(indexes.clip(0, old // block - 1).astype(np.int32), weights.astype(np.float32))


def reduced_to(frame: Frame, long_side: int | None) -> Frame:
    """Return a copy of a frame whose longer side is `long_side`, or the frame if it fits."""
    if long_side is None or (factor := max(frame.size) / long_side) <= 1:
        return frame
    size = [max(1, round(side / factor)) for side in frame.size]
    block = max(1, min(int(factor / _LEFT_TO_FILTER), *frame.size))
    down, across = (_Taps.of(old, new, block) for old, new in zip(frame.size, size, strict=True))
    is_compiled = frame.suits_kernel and not frame.alpha
    # The kernel keeps pixels of four bytes so, since those are the fastest to correct and to code.
    is_padded = is_compiled and (frame.pixels.shape[2], frame.pixels.itemsize) == (4, 1)
    pixels = np.empty((*size, 4 if frame.alpha or is_padded else 3), frame.pixels.dtype)
    small = replace(frame, pixels=pixels, is_padded=is_padded, has_palette=False)
    (_compiled_reduce if is_compiled else _reduce)(frame, small, block, down, across)
    return small


def _reduce(frame: Frame, small: Frame, block: int, down: _Taps, across: _Taps) -> None:
    for top in range(0, small.size[0], _BAND):
        indexes, weights = (part[top : top + _BAND] for part in down)
        stored = frame.pixels[indexes.min() * block : (indexes.max() + 1) * block]
        blocks = np.array([block_reduce(np.add, plane, block) for plane in _planes(frame, stored)])
        wide = np.einsum("crtx,rt->crx", blocks[:, indexes - indexes.min()], weights / block**2)
        planes = np.einsum("crxt,xt->crx", wide[..., across.indexes], across.weights)
        band = small.pixels[top : top + _BAND]
        if frame.alpha:
            planes[:3] /= np.maximum(planes[3], np.float32(1e-4))
            alpha = planes[3].clip(0, 1).astype(float) * frame.top
            band[..., 3] = alpha if frame.is_float else np.rint(alpha)
        store_planes(small, planes[:3], band)


def _planes(frame: Frame, stored: np.ndarray) -> np.ndarray:
    """Return linear planes, and any alpha as a fourth. What is transparent adds no color."""
    stored = np.nan_to_num(stored, posinf=1, neginf=0) if frame.is_float else stored
    if not frame.alpha:
        return to_planes(frame, stored)
    alpha = (stored[None, ..., 3] / frame.top).astype(np.float32)
    return np.concatenate([to_planes(frame, stored) * alpha, alpha])


class _Side(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p, "indexes weights"),
        *kernel.fields(ctypes.c_size_t, "count taps"),
    )


class _Reduction(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p * 3, "decoding encoding"),
        *kernel.fields(_Side, "down across"),
        *kernel.fields(ctypes.c_void_p, "scratch small"),
        *kernel.fields(ctypes.c_size_t, "block encoding_top"),
    )


def _compiled_reduce(frame: Frame, small: Frame, block: int, down: _Taps, across: _Taps) -> None:
    decoding = decoding_tables(frame)
    encoding = [encoding_table(curve, frame.top).astype(np.int32) for curve in frame.space.curves]
    scratch = np.empty((down.indexes.shape[1] + 2, frame.size[1] // block, 4), np.float32)
    reduction = _Reduction(
        *(tuple(table.ctypes.data for table in tables) for tables in (decoding, encoding)),
        *(_Side(i.ctypes.data, w.ctypes.data, *i.shape) for i, w in (down, across)),
        scratch.ctypes.data,
        small.pixels.ctypes.data,
        block,
        len(encoding[0]) - 1,
    )
    kernel.run_on_pixels("reduce", frame.pixels, ctypes.byref(reduction))
