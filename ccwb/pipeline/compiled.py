"""Hand a frame to the compiled kernel, or else to numpy. The structures mirror the kernel's."""

import ctypes
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ccwb import kernel
from ccwb.color import tone
from ccwb.color.curves import Curve, encoding_table
from ccwb.corrections import brightness, division, finish, noise, whites
from ccwb.corrections.correction import Chain
from ccwb.corrections.division import Upsampled
from ccwb.corrections.noise import Calming
from ccwb.corrections.retouching import Retouching
from ccwb.images import pixels
from ccwb.images.picture import Frame, strips

if TYPE_CHECKING:
    from ccwb.formats.raw.mosaic import Bayer

_PEDESTAL = 0.004  # added to a mosaic under its square root, so that noise under black counts too


class _Map(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p, "rows shares above below"),
        *kernel.fields(ctypes.c_size_t, "stride plane"),
    )


class _Division(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p, "light before luminance logarithms"),
        *kernel.fields(ctypes.c_float, "tiny lowest strength"),
        *kernel.fields(ctypes.c_int, "dropped_bits"),
    )


class _Retouching(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p, "srgb whites surroundings"),
        ("axis", ctypes.c_float * len(whites.Whites().for_kernel)),
        *kernel.fields(ctypes.c_float, "more black"),
    )


class _Cube(ctypes.Structure):
    _fields_ = ("nodes", ctypes.c_void_p), ("cells", ctypes.c_int), ("per_top", ctypes.c_float)


class _Mosaic(ctypes.Structure):
    _fields_ = (
        ("values", ctypes.c_void_p),
        *kernel.fields(ctypes.c_ssize_t, "height width down across red_row red_column"),
        *kernel.fields(ctypes.c_float * 4, "black gain"),
        ("pedestal", ctypes.c_float),
    )


class _Job(ctypes.Structure):
    _fields_ = (
        *kernel.fields(ctypes.c_void_p * 3, "decoding encoding"),
        *kernel.fields(ctypes.c_void_p * 4, "tone"),
        *kernel.fields(ctypes.c_void_p, "gains finish clipping srgb division border border_white"),
        *kernel.fields(ctypes.c_void_p, "sensor_clipping cube retouching"),
        *kernel.fields(ctypes.c_int, "encoding_top tone_top"),
    )


class _Addresses:
    """Gives the addresses of arrays and structures, and keeps them from being freed."""

    def __init__(self) -> None:
        self._kept: list[Any] = []

    def of(self, value: np.ndarray | ctypes.Structure) -> int:
        if isinstance(value, ctypes.Structure):
            self._kept.append(value)
            return ctypes.addressof(value)
        self._kept.append(array := np.ascontiguousarray(value))
        return array.ctypes.data

    def of_floats(self, values: Any) -> int | None:
        return None if values is None else self.of(np.asarray(values, np.float32))

    def of_map(self, large: Upsampled) -> int:
        parts = map(self.of, (large.wide, large.shares, large.above, large.below))
        return self.of(_Map(*parts, large.wide.shape[2], large.wide[0].size))

    def of_retouching(self, by: Retouching) -> int:
        maps = (each and self.of_map(each) for each in (by.whites, by.surroundings))
        numbers = by.evening.for_kernel, brightness.lift_for(by.stops), brightness.BLACK
        return self.of(_Retouching(self.of_floats(by.srgb), *maps, *numbers))

    def of_division(self, by: division.Division) -> int:
        arrays = by.before, by.luminance, by.logarithm.table if by.logarithm else None
        strength = by.logarithm.strength if by.logarithm else 0
        numbers = float(division.TINY), float(division.LOWEST), strength, division.DROPPED_BITS
        return self.of(_Division(self.of_map(by.light), *map(self.of_floats, arrays), *numbers))


def recolor(frame: Frame, chain: Chain) -> None:
    """Apply a chain to the frame, in place."""
    if frame.suits_kernel:
        _run("recolor", frame, chain)
    else:
        pixels.recolor(frame, chain, is_uniform=chain.is_uniform)


def develop(
    frame: Frame, bayer: "Bayer", gains: np.ndarray, corner: tuple[int, int], chain: Chain
) -> None:
    """Have the kernel fill a frame with the part of a mosaic's picture that has this corner.

    The mosaic is multiplied by `gains`, demosaiced, and taken through the chain.
    """
    values = bayer.values
    mosaic = _Mosaic(
        values.ctypes.data,
        *values.shape,
        *(step // values.itemsize for step in values.strides),
        *np.argwhere(bayer.colors == 0)[0],
        tuple(bayer.black.flat),
        tuple((gains[bayer.colors] / bayer.white).flat),
        _PEDESTAL,
    )
    _run("develop", frame, chain, *map(ctypes.c_size_t, corner), ctypes.byref(mosaic))


def _run(name: str, frame: Frame, chain: Chain, *arguments: Any) -> None:
    at, decoding, cube = _Addresses(), pixels.decoding_tables(frame), chain.cube
    encoding = [_wide_encoding(c, frame.top) for c in (frame.output_space or frame.space).curves]
    bends = [tone.changes(f) for f in (*chain.bends, tone.to_shown) if chain.srgb is not None]
    job = _Job(
        *(tuple(map(at.of, tables)) for tables in (decoding, encoding, bends)),
        gains=at.of_floats(chain.gains),
        finish=at.of_floats(chain.finish and chain.finish.numbers),
        clipping=at.of_floats(chain.clipping),
        srgb=at.of_floats(chain.srgb),
        division=chain.division and at.of_division(chain.division),
        border=chain.border and at.of_map(chain.border),
        border_white=at.of_floats(finish.numbers_of_white(np.ones(3))),
        sensor_clipping=at.of_floats(chain.sensor_clipping),
        cube=cube and at.of(_Cube(at.of(cube.nodes), cube.cells, 1 / cube.top)),
        retouching=chain.retouching and at.of_retouching(chain.retouching),
        encoding_top=len(encoding[0]) - 1,
        tone_top=tone.FINE_STEPS - 1,
    )
    kernel.run_on_pixels(name, frame.pixels, *arguments, ctypes.byref(job))


def calm(frame: Frame, calming: Calming) -> None:
    """Take color noise out of the whole frame, in place."""
    if frame.has_palette or frame.alpha == "premultiplied" or min(frame.size) < 2 * noise.CELL:
        return
    if frame.suits_kernel:
        numbers, scratch = np.array(calming, np.float32), np.empty((8, frame.size[1]), np.float32)
        kernel.run_on_pixels("calm", frame.pixels, numbers.ctypes, scratch.ctypes)
        return
    with np.errstate(invalid="ignore", over="ignore"):  # float files may hold NaN and infinity
        cells = np.nan_to_num(noise.cell_colors(frame.pixels), posinf=0, neginf=0)
        for rows in strips(*frame.size):
            noise.calm(frame.pixels, rows, cells, calming)


@functools.lru_cache(maxsize=4)
def _wide_encoding(curve: Curve, top: int) -> np.ndarray:
    return encoding_table(curve, top).astype(np.int32)
