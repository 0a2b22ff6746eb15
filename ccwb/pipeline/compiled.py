"""Hand a frame and one correction for all of it to the compiled kernel."""

import ctypes

import numpy as np

from ccwb import kernel
from ccwb.color import tone
from ccwb.color.curves import LINEAR, Curve, decoding_table, encoding_table
from ccwb.corrections import highlights
from ccwb.corrections.correction import Chain
from ccwb.images.picture import Frame


class Job(ctypes.Structure):
    _fields_ = (
        ("decoding", ctypes.c_void_p * 3),
        ("encoding", ctypes.c_void_p * 3),
        ("matrices", ctypes.c_void_p),
        ("tone", ctypes.c_void_p * 2),
        *((name, ctypes.c_int) for name in ("encoding_top", "tone_top", "holds_clipped")),
        *((name, ctypes.c_float) for name in ("trusted", "ramp")),
    )


def can_take(frame: Frame) -> bool:
    pixels = frame.pixels
    return (
        pixels.dtype == (np.uint8 if frame.top <= 255 else np.uint16)
        and pixels.flags.carray
        and frame.alpha != "premultiplied"
        and kernel.library() is not None
    )


def recolor(frame: Frame, chain: Chain) -> None:
    pixels, bits = frame.pixels, 8 * frame.pixels.itemsize
    decoding = [_for_every_value(curve, frame.top, 1 << bits) for curve in frame.space.curves]
    encoding = [encoding_table(c, frame.top) for c in (frame.output_space or frame.space).curves]
    matrices = np.ascontiguousarray(chain.matrices, np.float32)
    bends = [tone.changes(f) for f in (tone.to_scene, tone.to_shown) if len(matrices) > 1]
    job = Job(
        _addresses(decoding),
        _addresses(encoding),
        matrices.ctypes.data,
        _addresses(bends),
        len(encoding[0]) - 1,
        tone.FINE_STEPS - 1,
        chain.holds_clipped,
        highlights.TRUSTED,
        highlights.RAMP,
    )
    sizes = map(ctypes.c_size_t, (pixels.shape[0] * pixels.shape[1], pixels.shape[2]))
    scratch = np.empty(3 * 16 * chain.steps, np.uint8)
    run = getattr(kernel.library(), "recolor_in_steps" if chain.steps else f"recolor_{bits}")
    more = [ctypes.c_void_p(scratch.ctypes.data)] if chain.steps else []
    run(ctypes.byref(job), ctypes.c_void_p(pixels.ctypes.data), *sizes, *more)


def _for_every_value(curve: Curve, top: int, count: int) -> np.ndarray:
    """A damaged file may hold values above its white."""
    if curve == LINEAR:
        return np.arange(count, dtype=np.float32) * np.float32(1 / top)
    return np.pad(decoding_table(curve, top), (0, count - top - 1), "edge")


def _addresses(tables: list[np.ndarray]) -> tuple[int, ...]:
    return tuple(table.ctypes.data for table in tables)
