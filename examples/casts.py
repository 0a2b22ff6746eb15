"""Put a known light on a balanced photograph, as a camera would have recorded it."""

import numpy as np

from ccwb.color import curves, spaces, temperature
from examples.dng import XYZ_TO_CAMERA

SRGB_TO_CAMERA = XYZ_TO_CAMERA @ spaces.SRGB_TO_XYZ


def camera_light(kelvin: float, tint: float = 0.0) -> np.ndarray:
    light = XYZ_TO_CAMERA @ spaces.xy_to_xyz(temperature.chromaticity(kelvin, tint))
    return light / light[1]


def in_camera(linear_srgb: np.ndarray, light: np.ndarray) -> np.ndarray:
    """Linear camera RGB under `light`."""
    matrix = (light / SRGB_TO_CAMERA.sum(axis=1))[:, None] * SRGB_TO_CAMERA
    return linear_srgb @ matrix.T.astype(np.float32)


def on_daylight_preset(camera_rgb: np.ndarray) -> np.ndarray:
    """Linear sRGB, as a camera set to D65 would render it."""
    return camera_rgb @ np.linalg.inv(SRGB_TO_CAMERA).T.astype(np.float32)


def decoded(srgb: np.ndarray) -> np.ndarray:
    return curves.decoding_table(curves.SRGB, np.iinfo(srgb.dtype).max)[srgb]


def encoded(linear: np.ndarray, dtype: type = np.uint8) -> np.ndarray:
    return np.rint(curves.SRGB.encode(np.clip(linear, 0, 1)) * np.iinfo(dtype).max).astype(dtype)
