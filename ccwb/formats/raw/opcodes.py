"""A DNG's opcodes, which LibRaw does not apply. Those for color and bad pixels are here."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ccwb.errors import PhotoError
from ccwb.formats.raw import defects
from ccwb.images.picture import strips

_BAD_VALUE, _BAD_LIST, _POLYNOMIAL, _GAIN_MAP = 4, 5, 8, 9
_NAMES = (
    "WarpRectilinear WarpFisheye FixVignetteRadial FixBadPixelsConstant FixBadPixelsList "
    "TrimBounds MapTable MapPolynomial GainMap DeltaPerRow DeltaPerColumn ScalePerRow "
    "ScalePerColumn WarpRectilinear2".split()
)
_AREA, _GRID = struct.Struct(">8I"), struct.Struct(">2I4dI")
_MOST_OPCODES = 64


@dataclass(frozen=True, eq=False)
class Sensor:
    """A raw's values and levels, as the opcodes need them.

    `values` has shape (height, width) for a mosaic, whose `pattern` gives each site's color.
    Otherwise it has a third axis of colors, and `pattern` is None.
    """

    values: np.ndarray
    pattern: np.ndarray | None
    black: np.ndarray  # of each color
    white: float  # counted from black
    clips_at: float


def apply_opcodes(
    lists: list[bytes], sensor: Sensor, *, is_linearized: bool
) -> tuple[set[str], set[str]]:
    """Apply a DNG's three lists of opcodes to the sensor's values, in place.

    Returns the names of the opcodes that were applied, and the names of the others.

    `is_linearized` says that LibRaw has used the polynomials already, as it does for lossy JPEG.
    """
    applied, left = set(), set()
    try:
        for stage, data in enumerate(lists, 1):
            for code, parameters in _opcodes_in(data):
                name = _NAMES[code - 1] if 1 <= code <= len(_NAMES) else f"opcode {code}"
                if code == _POLYNOMIAL and is_linearized:
                    continue
                if stage == 1 and code in (_BAD_VALUE, _BAD_LIST) and sensor.pattern is not None:
                    continue  # `bad_pixels` finds these
                if (
                    stage > 1
                    and code in (_POLYNOMIAL, _GAIN_MAP)
                    and sensor.values.dtype == np.uint16
                ):
                    _apply(code, parameters, sensor, is_demosaiced=stage == 3)
                    applied.add(name)
                else:
                    left.add(name)
    except (struct.error, ValueError) as error:
        raise PhotoError("damaged: its list of opcodes is not whole") from error
    return applied, left


def bad_pixels(data: bytes, values: np.ndarray, linearization: np.ndarray) -> list[np.ndarray]:
    """Return the flat indexes that each opcode of the first list marks as bad in a whole mosaic.

    LibRaw has passed the stored values through the table `linearization`.
    """
    found = []
    with suppress(struct.error, ValueError, IndexError):  # the picture is still worth having
        for code, parameters in _opcodes_in(data):
            if code == _BAD_VALUE:
                mark = linearization[int.from_bytes(parameters[:4])]
                found.append(defects.equal_to(values, mark))
            elif code == _BAD_LIST:
                found.append(defects.listed_in(parameters, values.shape))
    return found


def polynomials_in(data: bytes) -> dict[int, Polynomial]:
    """Return the MapPolynomial of each plane in one list of opcodes, as far as it is whole."""
    found = {}
    with suppress(struct.error, ValueError):  # `apply_opcodes` reports a damaged list
        for code, parameters in _opcodes_in(data):
            if code == _POLYNOMIAL and np.isfinite(terms := _terms(parameters[_AREA.size :])).all():
                found[_AREA.unpack_from(parameters)[4]] = Polynomial(terms)
    return found


def _terms(own: bytes) -> np.ndarray:
    return np.frombuffer(own, ">f8", int.from_bytes(own[:4]) + 1, 4)


def _opcodes_in(data: bytes) -> Iterator[tuple[int, bytes]]:
    start = 4
    if (count := int.from_bytes(data[:4])) > _MOST_OPCODES:
        raise ValueError("too many")
    for _ in range(count):
        code, _, _, size = struct.unpack_from(">4I", data, start)
        yield code, data[start + 16 : start + 16 + size]
        start += 16 + size


def _apply(code: int, parameters: bytes, sensor: Sensor, *, is_demosaiced: bool) -> None:
    own = parameters[_AREA.size :]
    for rows, columns, color, plane in _sites(parameters, sensor, is_demosaiced):
        values = sensor.values[rows, columns]
        values = values if sensor.pattern is not None else values[..., color]
        if not values.size:
            continue
        black = np.float32(sensor.black[color])
        if code == _GAIN_MAP:
            down, wide = _gains(own, plane, rows, columns, sensor.values.shape)
        else:
            curve = np.polyval(
                _terms(own)[::-1], np.maximum(np.arange(1 << 16) - black, 0) / sensor.white
            )
            table = np.nan_to_num(curve * sensor.white).astype(np.float32)
        for strip in strips(*values.shape):
            if code == _GAIN_MAP:
                old = values[strip] - black
                new = np.minimum(old * (down[strip] @ wide), sensor.clips_at)
                np.copyto(new, old, where=old >= sensor.clips_at)
            else:
                new = table.take(values[strip]).clip(0, sensor.white)
            values[strip] = (new + black + 0.5).clip(0, 65535)


def _sites(
    parameters: bytes, sensor: Sensor, is_demosaiced: bool
) -> Iterator[tuple[slice, slice, int, int]]:
    """Yield the rows, columns, color and plane of each one-color grid that an opcode covers.

    The plane counts from the opcode's first.
    """
    top, left, bottom, right, first, planes, row_step, column_step = _AREA.unpack_from(parameters)
    if (bottom, right) == (0, 0):  # an empty area is the whole picture
        bottom, right = sensor.values.shape[:2]
    if (pattern := sensor.pattern) is None:
        for color in range(first, min(first + planes, sensor.values.shape[2], len(sensor.black))):
            yield (
                slice(top, bottom, row_step),
                slice(left, right, column_step),
                color,
                color - first,
            )
        return
    steps = [int(np.lcm(step, len(pattern))) for step in (row_step, column_step)]
    for row in range(top, top + steps[0], row_step):
        for column in range(left, left + steps[1], column_step):
            color = int(pattern[row % len(pattern), column % len(pattern)])
            plane = (1 if color == 3 else color) * is_demosaiced - first
            if 0 <= plane < planes:
                yield slice(row, bottom, steps[0]), slice(column, right, steps[1]), color, plane


def _gains(
    own: bytes, plane: int, rows: slice, columns: slice, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return two matrices whose product is a GainMap stretched over these rows and columns."""
    down, across, row_spacing, column_spacing, top, left, planes = _GRID.unpack_from(own)
    gains = np.frombuffer(own, ">f4", down * across * planes, _GRID.size).reshape(
        down, across, planes
    )
    if not (
        gains.size and np.isfinite([gains.max(), top, left, row_spacing, column_spacing]).all()
    ):
        raise ValueError("no map")
    wide = (
        gains[..., min(plane, planes - 1)]
        @ _blend(columns, shape[1], across, left, column_spacing).T
    )
    return _blend(rows, shape[0], down, top, row_spacing), wide


def _blend(pixels: slice, size: int, points: int, origin: float, spacing: float) -> np.ndarray:
    """Return the weight of each of a map's points in each pixel, along one axis."""
    places = (((np.arange(size)[pixels] + 0.5) / size - origin) / (spacing or 1)).clip(
        0, points - 1
    )
    return np.maximum(1 - np.abs(places[:, None] - np.arange(points)), 0).astype(np.float32)
