"""The tags of a DNG that LibRaw leaves out or reads in its own way."""

from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ccwb.color import spaces
from ccwb.color.camera_profile import Calibration, CameraProfile
from ccwb.color.hue_tables import HueTable
from ccwb.images import ifd
from ccwb.images.ifd import Directory, Structure

VERSION, CFA, LINEAR_RAW = 50706, 32803, 34892
LOSSY_JPEG, JPEG_XL = 34892, 52546
_WIDTH, _HEIGHT, _BITS, _SAMPLES, _SAMPLE_FORMAT, _ACTIVE_AREA = 256, 257, 258, 277, 339, 50829
_SUBFILE_TYPE, _COMPRESSION, _PHOTOMETRIC, _SOFTWARE = 254, 259, 262, 305
_OFFSETS_AND_LENGTHS = (273, 279), (324, 325)  # of strips, and of tiles
_ANALOG_BALANCE, _AS_SHOT_NEUTRAL, _AS_SHOT_WHITE_XY = 50727, 50728, 50729
_BASELINE_EXPOSURE, _BASELINE_OFFSET = 50730, 51109
_CAMERA_SIGNATURE, _PROFILE_SIGNATURE = 50931, 50932
_OPCODE_LISTS = 51008, 51009, 51022
# Of each calibration: its illuminant, ColorMatrix, CameraCalibration, ForwardMatrix and HueSatMap.
_CALIBRATIONS = (50778, 50721, 50723, 50964, 50938), (50779, 50722, 50724, 50965, 50939)
_HUE_TABLE_SIZES, _HUE_TABLE_ENCODING, _TONE_CURVE = 50937, 51107, 50940
_LOOK_TABLE_SIZES, _LOOK_TABLE, _LOOK_TABLE_ENCODING = 50981, 50982, 51108
_USER_CROP = 51125
# The temperatures that Adobe's converters take EXIF's light sources for.
_KELVINS = {3: 2850, 17: 2850, 16: 2925, 24: 3200, 15: 3525, 2: 4150, 14: 4150, 23: 5000, 13: 5050}
_KELVINS |= dict.fromkeys((1, 4, 9, 18, 20), 5500) | dict.fromkeys((10, 19, 21), 6500)
_KELVINS |= {12: 6400, 11: 7500, 22: 7500}


@dataclass(frozen=True, eq=False)
class Dng:
    """A DNG's tags: its first directory, and the directory of its raw pixels."""

    structure: Structure
    main: Directory
    sensor: Directory

    @classmethod
    def of(cls, file: BinaryIO) -> "Dng | None":
        """Return the tags of a file, or None if it is not a DNG with raw pixels."""
        with suppress(ifd.StructureError, StopIteration):
            structure = Structure(file)
            if VERSION in (main := structure.directory(structure.first)).entries:
                sensors = (
                    each
                    for each in structure.images()
                    if structure.number(each, _PHOTOMETRIC) in (CFA, LINEAR_RAW)
                    and not structure.number(each, _SUBFILE_TYPE)
                )
                return cls(structure, main, next(sensors))
        return None

    @property
    def compression(self) -> int:
        return self.structure.number(self.sensor, _COMPRESSION)

    @property
    def bits(self) -> int:
        return self.structure.number(self.sensor, _BITS)

    @property
    def samples(self) -> int:
        return self.structure.number(self.sensor, _SAMPLES, 1)

    @property
    def is_float(self) -> bool:
        return self.structure.number(self.sensor, _SAMPLE_FORMAT) == 3

    @property
    def end_of_pixels(self) -> int:
        """The offset at which the raw pixels end, going by the stated places of their pieces."""
        ends = (
            offset + length
            for tags in _OFFSETS_AND_LENGTHS
            for offset, length in zip(
                *(self.structure.numbers(self.sensor, tag) for tag in tags), strict=False
            )
        )
        return max(ends, default=0)

    @property
    def active_area(self) -> tuple[slice, slice]:
        """The rows and columns of the stored raster that saw light."""
        height, width = (self.structure.number(self.sensor, tag) for tag in (_HEIGHT, _WIDTH))
        if len(edges := self.structure.numbers(self.sensor, _ACTIVE_AREA)) == 4:
            top, left, bottom, right = edges
            if top < bottom <= height and left < right <= width:
                return slice(top, bottom), slice(left, right)
        return slice(0, height), slice(0, width)

    @property
    def user_crop(self) -> np.ndarray | None:
        """The top, left, bottom and right of the photographer's crop, in shares of the picture."""
        edges = np.array(self.structure.reals(self.sensor, _USER_CROP))
        is_sound = len(edges) == 4 and edges.min() >= 0 and edges.max() <= 1
        return edges if is_sound and 0 < (edges[2:] - edges[:2]).min() < 1 else None

    @property
    def as_shot_neutral(self) -> np.ndarray | None:
        neutral = self._reals(_AS_SHOT_NEUTRAL)
        return neutral if len(neutral) == 3 and neutral.min() > 0 else None

    @property
    def is_from_adobe(self) -> bool:
        return self.structure.text(self.main, _SOFTWARE).startswith("Adobe DNG Converter")

    @property
    def as_shot_white(self) -> spaces.Chromaticity | None:
        xy = self._reals(_AS_SHOT_WHITE_XY)
        return (float(xy[0]), float(xy[1])) if len(xy) == 2 and 0 < min(xy) < sum(xy) < 1 else None

    @property
    def baseline_stops(self) -> float:
        stops = sum(self._reals(tag)[:1].sum() for tag in (_BASELINE_EXPOSURE, _BASELINE_OFFSET))
        return float(np.clip(stops, -12, 12))

    @property
    def opcode_lists(self) -> list[bytes]:
        values = (self.structure.value(self.sensor, tag) for tag in _OPCODE_LISTS)
        return [value.data if value else b"" for value in values]

    def profile(self) -> CameraProfile | None:
        """Return the DNG's color profile, or None if it has no usable matrix of three colors."""
        found = [each for tags in _CALIBRATIONS if (each := self._calibration(*tags))]
        if not found:
            return None
        warm, cool = sorted((found[0], found[-1]), key=lambda each: each.kelvin)
        changes = self._table(_LOOK_TABLE_SIZES, _LOOK_TABLE)
        hues_encoded, look_encoded = (
            self.structure.number(self.main, tag) == 1
            for tag in (_HUE_TABLE_ENCODING, _LOOK_TABLE_ENCODING)
        )
        return CameraProfile(
            warm if 0 < warm.kelvin < cool.kelvin else cool,
            cool,
            hues_encoded,
            None if changes is None else HueTable(changes, look_encoded),
            self._tone_curve(),
        )

    def _calibration(
        self, illuminant: int, color: int, camera: int, forward: int, hues: int
    ) -> Calibration | None:
        """Return the calibration in these tags, or None if its matrix is unusable."""
        if (color_matrix := self._matrix(color)) is None:
            return None
        # A body's own calibration holds only against the profile that it was made for.
        signatures = {
            self.structure.text(self.main, tag) for tag in (_CAMERA_SIGNATURE, _PROFILE_SIGNATURE)
        }
        to_this = self._matrix(camera) if len(signatures) == 1 else None
        to_this = np.eye(3) if to_this is None else to_this
        if len(gains := self._reals(_ANALOG_BALANCE)) == 3 and gains.min() > 0:
            to_this = gains[:, None] * to_this
        if not is_usable(to_this @ color_matrix):
            return None
        kelvin = _KELVINS.get(self.structure.number(self.main, illuminant), 0)
        forward_matrix = self._matrix(forward)
        is_sound = forward_matrix is not None and forward_matrix.sum(axis=1).min() > 0.1
        forward_matrix = forward_matrix if is_sound else None
        hue_table = self._table(_HUE_TABLE_SIZES, hues)
        return Calibration(kelvin, color_matrix, to_this, forward_matrix, hue_table)

    def _table(self, sizes: int, data: int) -> np.ndarray | None:
        """Return the changes of a `HueTable`, or None if its tags are missing or do not agree."""
        if len(counts := self.structure.numbers(self.main, sizes)) not in (2, 3):
            return None
        hues, saturations, values = (*counts, 1)[:3]
        changes, values = self._reals(data), max(values, 1)
        if hues < 1 or saturations < 2 or len(changes) != 3 * hues * saturations * values:
            return None
        return changes.reshape(values, hues, saturations, 3).astype(np.float32)

    def _tone_curve(self) -> np.ndarray | None:
        values = self._reals(_TONE_CURVE)
        if len(values) < 4 or len(values) % 2 or values.min() < 0 or values.max() > 1:
            return None
        return values.reshape(-1, 2) if np.diff(values[::2]).min() > 0 else None

    def _matrix(self, tag: int) -> np.ndarray | None:
        values = self._reals(tag)
        return (
            values.reshape(3, 3)
            if len(values) == 9 and np.linalg.cond(values.reshape(3, 3)) < 1e3
            else None
        )

    def _reals(self, tag: int) -> np.ndarray:
        return np.array(self.structure.reals(self.main, tag))


def is_usable(xyz_to_sensor: np.ndarray) -> bool:
    """Return whether a matrix is well conditioned, and gives daylight positive channels."""
    is_positive = np.isfinite(xyz_to_sensor).all() and (xyz_to_sensor @ spaces.D65 > 0).all()
    return bool(is_positive and np.linalg.cond(xyz_to_sensor) < 1e3)
