"""Between a frame's stored values and linear light, a strip at a time."""

from collections.abc import Callable

import numpy as np

from ccwb.color.curves import Curve, decoding_table, encoding_table
from ccwb.images.picture import Frame, strips

Recoloring = Callable[[np.ndarray, slice], np.ndarray]
"""Takes linear RGB and the rows that it came from, and returns new linear RGB."""


def recolor(frame: Frame, recoloring: Recoloring) -> None:
    """Change the frame in place."""
    with np.errstate(invalid="ignore", over="ignore"):  # float files may hold NaN and infinity
        for rows in strips(*frame.size):
            stored = frame.pixels[rows]
            _store(frame, recoloring(to_linear(frame, stored), rows), stored)


def to_linear(frame: Frame, stored: np.ndarray) -> np.ndarray:
    """Float32 RGB for any part of the frame's pixels."""
    rgb, top = stored[..., :3], frame.top
    if frame.alpha == "premultiplied":
        rgb = rgb / _coverage(frame, stored)
        if not frame.is_float:
            rgb = np.minimum(np.rint(rgb), top).astype(stored.dtype)

    def decode(curve: Curve, values: np.ndarray) -> np.ndarray:
        if _has_tables(frame):
            return decoding_table(curve, top).take(values, mode="clip")
        return curve.decode(values / np.float32(top)).astype(np.float32, copy=False)

    return _by_channel(decode, frame.space.curves, rgb)


def _store(frame: Frame, linear: np.ndarray, stored: np.ndarray) -> None:
    top = frame.top

    def encode(curve: Curve, values: np.ndarray) -> np.ndarray:
        if frame.is_float:
            limit = min(float(np.finfo(stored.dtype).max), float(np.finfo(np.float32).max))
            return np.clip(curve.encode(values), -limit, limit)
        values = np.clip(values, 0, 1)
        if not _has_tables(frame):
            return np.rint(np.clip(curve.encode(values.astype(float)), 0, 1) * top)
        table = encoding_table(curve, top)
        np.sqrt(values, out=values)
        values *= len(table) - 1
        values += 0.5
        return table.take(values.astype(np.intp), mode="clip")

    rgb = _by_channel(encode, (frame.output_space or frame.space).curves, linear)
    if frame.alpha == "premultiplied":
        rgb = rgb * _coverage(frame, stored)
        rgb = rgb if frame.is_float else np.rint(rgb)
    stored[..., :3] = rgb


def _has_tables(frame: Frame) -> bool:
    return not frame.is_float and frame.top <= 65535


def _coverage(frame: Frame, stored: np.ndarray) -> np.ndarray:
    alpha = stored[..., 3:4] / np.float32(frame.top)
    return np.where(alpha > 0, alpha, np.float32(1))


def _by_channel(
    convert: Callable[[Curve, np.ndarray], np.ndarray], curves: tuple[Curve, ...], rgb: np.ndarray
) -> np.ndarray:
    if curves[0] == curves[1] == curves[2]:
        return convert(curves[0], rgb)
    return np.stack([convert(curve, rgb[..., n]) for n, curve in enumerate(curves)], axis=-1)
