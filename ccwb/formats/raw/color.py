"""The color of a raw's channels, as they are stored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import rawpy

from ccwb.color import spaces
from ccwb.color.adobe_matrices import adobe_profile
from ccwb.color.camera_profile import CameraProfile
from ccwb.formats.raw.dng import Dng, is_usable

_SPARSE = np.s_[::7, ::7]
_BALANCE_THEIR_RAWS = ("nikon", "canon", "pentax", "ricoh")  # the D1, and multiple exposures


@dataclass(frozen=True, eq=False)
class SensorColor:
    """A raw's color matrix and as-shot light, and how LibRaw treats its channels."""

    xyz_to_sensor: np.ndarray | None
    as_shot: np.ndarray | None
    profile: CameraProfile | None = None
    is_balanced: bool = False  # the camera has applied its gains to the values
    libraw_divides_by: np.ndarray | float = 1.0  # what LibRaw divides the given gains by
    as_shot_white: spaces.Chromaticity | None = None  # where a DNG gives that in place of gains
    is_from_adobe: bool = False  # this and the next are set only for a DNG
    is_mosaic: bool = True
    adobe_profile: CameraProfile | None = None  # of a maker's raw; it gives only kelvin and tint


def sensor_color(raw: Any, dng: Dng | None, camera: str) -> SensorColor:
    """Return the color of a raw that LibRaw has unpacked, from the best source that it has.

    This may run a small development, after which LibRaw's fields describe that instead.
    """
    colors = raw.num_colors
    gains = np.array(raw.camera_whitebalance[:colors], float)
    as_shot = 1 / gains if (np.isfinite(gains) & (gains > 0)).all() else None
    listed = np.array(raw.rgb_xyz_matrix, float)[:colors]
    table = listed if is_usable(listed) else None
    if dng:
        color = _of_dng(raw, dng, as_shot, table)
        is_mosaic = raw.raw_type == rawpy.RawType.Flat
        return replace(color, is_from_adobe=dng.is_from_adobe, is_mosaic=is_mosaic)
    adobes = adobe_profile(camera) if colors == 3 else None
    if (matrix := table) is None:
        of_maker_note = _matrix_of(raw, raw.color_matrix)
        found = _matrix_of(raw, _matrix_from_development(raw)) if colors == 3 else None
        if found is None:  # a maker note's is better than none, though LibRaw leaves it unused
            return SensorColor(
                of_maker_note, as_shot, adobe_profile=None if of_maker_note is None else adobes
            )
        matrix = found
    if colors == 3 and as_shot is not None:
        gains /= gains[1]
        if raw.raw_type == rawpy.RawType.Stack and _libraw_undoes(raw, gains):
            color = SensorColor(gains[:, None] * matrix, np.ones(3), None, True, gains)
            return replace(color, adobe_profile=adobe_profile(camera, gains))
        if (gains == 1).all() and camera.lower().startswith(_BALANCE_THEIR_RAWS):
            # The file does not say what the camera was set to, so daylight stands in.
            return SensorColor(spaces.balanced(matrix), np.ones(3), None, True)
    return SensorColor(matrix, as_shot, adobe_profile=adobes)


def _of_dng(
    raw: Any, dng: Dng, as_shot: np.ndarray | None, table: np.ndarray | None
) -> SensorColor:
    libraws = _matrix_of(raw, raw.color_matrix)
    libraws = table if libraws is None else libraws
    if raw.num_colors != 3 or (profile := dng.profile()) is None:
        return SensorColor(libraws, as_shot)
    if white := dng.as_shot_white:
        as_shot = np.maximum(profile.light_of(white), 1e-3)
    return SensorColor(profile.xyz_to_camera(), as_shot, profile, as_shot_white=white)


def _matrix_of(raw: Any, to_srgb: np.ndarray | None) -> np.ndarray | None:
    """Return the matrix XYZ → sensor, or None if LibRaw's values give no usable one.

    `to_srgb` is in LibRaw's form: from channels that are balanced for daylight to sRGB.
    """
    daylight = np.array(raw.daylight_whitebalance, float)[: raw.num_colors]
    if to_srgb is None or not np.isfinite(to_srgb).all() or not (daylight > 0).all():
        return None
    to_xyz = spaces.SRGB_TO_XYZ @ np.array(to_srgb, float)[:, : raw.num_colors]
    return matrix if is_usable(matrix := np.linalg.pinv(to_xyz) / daylight[:, None]) else None


def _matrix_from_development(raw: Any) -> np.ndarray | None:
    """Return LibRaw's matrix to sRGB as fitted from two developments, or None if it has none.

    For a few cameras LibRaw has a matrix that rawpy does not show.
    """
    own, shown = (
        _unbalanced_pixels(raw, space).reshape(-1, 3)
        for space in (rawpy.ColorSpace.raw, rawpy.ColorSpace.sRGB)
    )
    whole = ((shown > 0) & (shown < 65535)).all(axis=1)
    to_srgb, _, rank, _ = np.linalg.lstsq(own[whole], shown[whole], rcond=1e-3)
    return None if rank < 3 or np.allclose(to_srgb, np.eye(3), atol=0.01) else to_srgb.T


def _libraw_undoes(raw: Any, gains: np.ndarray) -> bool:
    """Return whether LibRaw divides the camera's `gains` out of the stored values.

    LibRaw does so for a raw that it has marked as balanced, but rawpy does not show that mark.
    """
    stored = raw.raw_image_visible[_SPARSE][..., :3] - np.array(
        raw.black_level_per_channel[:3], float
    )
    developed = _unbalanced_pixels(raw, rawpy.ColorSpace.raw)
    if (
        stored.shape != developed.shape
        or not (sound := ((stored > 8) & (developed < 65535)).all(axis=-1)).any()
    ):
        return False
    applied = np.log(np.median(developed[sound] / stored[sound], axis=0) + 1e-9)
    return bool(np.ptp(applied + np.log(gains)) < np.ptp(applied))


def _unbalanced_pixels(raw: Any, space: Any) -> np.ndarray:
    """Return a sparse grid of pixels from a linear development with equal gains."""
    pixels = raw.postprocess(
        half_size=True,
        user_wb=[1.0] * 4,
        user_flip=0,
        output_color=space,
        output_bps=16,
        gamma=(1, 1),
        no_auto_bright=True,
        adjust_maximum_thr=0,
    )
    return pixels[_SPARSE].astype(float)
