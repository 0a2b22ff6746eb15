"""DNGs that use the specification's options, with the light that each was made under."""

import struct
from pathlib import Path

import numpy as np

from ccwb.color import spaces, temperature
from examples import casts
from examples.dng import XYZ_TO_CAMERA, write_dng
from tests import scenes

GRAY_CARD = (0.36, 0.79, 0.11, 0.17)
COLOR_MATRIX_2, CAMERA_CALIBRATION, ANALOG_BALANCE, WHITE_XY = 50722, 50723, 50727, 50729
ILLUMINANT_1, ILLUMINANT_2, FORWARD_MATRIX, OPCODES_2, OPCODES_3 = 50778, 50779, 50964, 51009, 51022
TUNGSTEN_MATRIX = (
    np.array([[1.15, -0.05, 0.0], [0.02, 0.98, 0.03], [0.0, -0.03, 1.2]]) @ XYZ_TO_CAMERA
)
BODY_GAINS = np.diag([1.08, 1.0, 0.93])
ANALOG_GAINS = np.array([1.7, 1.0, 1.3])
KINDS = ("plain", "two matrices", "calibrated", "analog", "white xy", "jpeg xl")


def write(kind, kelvin=3400, tint=0, name="a.dng", patch=60, **options):
    xy, matrix, tags = temperature.chromaticity(kelvin, tint), XYZ_TO_CAMERA, {}
    if kind == "two matrices":
        share = np.interp(1 / kelvin, (1 / 6500, 1 / 2850), (0, 1))
        matrix = share * TUNGSTEN_MATRIX + (1 - share) * XYZ_TO_CAMERA
        tags = {
            50721: TUNGSTEN_MATRIX,
            ILLUMINANT_1: 17,
            COLOR_MATRIX_2: XYZ_TO_CAMERA,
            ILLUMINANT_2: 21,
        }
    elif kind == "calibrated":
        matrix, tags = BODY_GAINS @ matrix, {CAMERA_CALIBRATION: BODY_GAINS}
    elif kind == "analog":
        matrix, tags = ANALOG_GAINS[:, None] * matrix, {ANALOG_BALANCE: ANALOG_GAINS}
    elif kind == "white xy":
        tags = {WHITE_XY: temperature.chromaticity(5500)}
    light = matrix @ spaces.xy_to_xyz(xy)
    as_shot = None if kind == "white xy" else casts.camera_light(5500)
    pixels = scenes.camera_chart(light / light.max(), patch)
    return write_dng(
        Path(name), pixels, as_shot=as_shot, jpeg_xl=kind == "jpeg xl", more_tags=tags, **options
    )


def opcodes(*listed):
    return len(listed).to_bytes(4) + b"".join(
        struct.pack(">4I", code, 0x01030000, 0, len(data)) + data for code, data in listed
    )


def gain_map(gains, row, column, shape):
    """For one of the four sites of a Bayer mosaic."""
    area = struct.pack(">8I", row, column, *shape, 0, 1, 2, 2)
    grid = struct.pack(">2I4dI", *gains.shape, *(1 / (np.array(gains.shape) - 1)), 0, 0, 1)
    return 9, area + grid + gains.astype(">f4").tobytes()
