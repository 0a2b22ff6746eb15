"""Choose the matrix through which RawTherapee is going to turn a temperature into gains.

Its own matrices were measured in several versions. The table has an entry for each camera and
version, which is null where the camera is unknown. An entry says for each of `DNG_KINDS` whether
the matrix wins over the one in such a file. The matrix follows, XYZ → camera, and is empty where
it is Adobe's for D65.
"""

import functools
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.color.adobe_matrices import adobe_profile
from ccwb.color.camera_names import camera_key
from ccwb.color.difference import angle
from ccwb.errors import Skipped
from ccwb.sidecars.balance import (
    FIRST_WITH_LIBRAW,
    Version,
    installed_version,
    version_name,
)

if TYPE_CHECKING:
    from ccwb.formats.raw.color import SensorColor

_NOTICEABLE = 1.0  # degrees
FORMAT_VERSION = 2
DNG_KINDS = "mosaic", "adobe mosaic", "linear", "adobe linear"
_KELVINS = 2850, 4000, 6500, 9000


def matrix_and_version(
    color: "SensorColor", camera: str, saved_by: Version | None, force: bool
) -> tuple[np.ndarray, Version]:
    """Return RawTherapee's matrix XYZ → camera for a raw, and the version that it holds for.

    The version is the newer of the one that saved the profile and the installed one, or else the
    newest that was measured. Without `force`, raises `Skipped` where the matrix is in doubt.
    """
    measured = measured_versions()
    version = max(filter(None, (saved_by, installed_version())), default=measured[-1])
    before = max((each for each in measured if each <= version), default=measured[0])
    after = min((each for each in measured if each >= version), default=measured[-1])
    matrix, name = _matrix_in(before, color, camera), version_name(version)
    if matrix is None:
        adobes = color.adobe_profile.cool.color_matrix if color.adobe_profile else None
        if not force or color.xyz_to_sensor is None:
            raise Skipped(
                f"the matrix of RawTherapee {name} for this camera is not known; "
                "--force takes it for Adobe's"
            )
        return color.xyz_to_sensor if adobes is None else adobes, version
    if force:
        return matrix, version
    if (degrees := _change(matrix, _matrix_in(after, color, camera))) > _NOTICEABLE:
        raise Skipped(
            f"RawTherapee {version_name(before)} and {version_name(after)} balance it "
            f"{degrees:.0f}° apart, and {name} is not known; "
            f"--force takes it for {version_name(before)}"
        )
    if saved_by is None and before < FIRST_WITH_LIBRAW:
        old, new = (own_matrix(camera, v, _kind(color)) for v in (before, FIRST_WITH_LIBRAW))
        if old is not None and (degrees := _change(old, new)) > _NOTICEABLE:
            raise Skipped(
                f"RawTherapee {name}, which is installed, has a matrix for this camera that is "
                f"{degrees:.0f}° from that of {version_name(FIRST_WITH_LIBRAW)}; "
                f"--force writes the profile for {name}"
            )
    return matrix, version


def _change(old: np.ndarray, new: np.ndarray | None) -> float:
    return 0.0 if new is None else apart(old, new)


def _kind(color: "SensorColor") -> str | None:
    """Return the kind of a DNG that has a matrix, or None for any other raw."""
    if color.profile is None:
        return None
    return "adobe " * color.is_from_adobe + ("mosaic" if color.is_mosaic else "linear")


def _matrix_in(version: Version, color: "SensorColor", camera: str) -> np.ndarray | None:
    """Return the matrix that a measured version uses for a raw, or None if that is not known."""
    if (own := own_matrix(camera, version, _kind(color))) is not None or color.profile is None:
        return own
    # RawTherapee takes only a DNG's daylight matrix, and may scale it by the as-shot white.
    daylight = color.profile.cool
    white = spaces.xy_to_xyz(color.as_shot_white or spaces.D65_XY)
    bent = daylight.color_matrix * (white / spaces.D65)
    if version < FIRST_WITH_LIBRAW:
        return None if color.is_from_adobe else bent
    has_one_matrix = color.profile.warm is daylight
    return daylight.to_this_camera @ (bent if has_one_matrix else daylight.color_matrix)


def measured_versions() -> list[Version]:
    """Return the versions that the table has, the oldest first."""
    return [(major, minor) for major, minor in _table()["of"]]


def own_matrix(camera: str, version: Version, dng_kind: str | None = None) -> np.ndarray | None:
    """Return the matrix that a measured version brings to a maker's raw, or to a kind of DNG.

    The result is None where that version has no matrix for the camera, or uses the DNG's.
    """
    entries = _table()["cameras"].get(camera_key(camera))
    if not (entry := entries and entries[measured_versions().index(version)]):
        return None
    wins, values = entry
    if dng_kind and not wins[DNG_KINDS.index(dng_kind)]:
        return None
    if values:
        return np.reshape(values, (3, 3)) / 10000
    adobes = adobe_profile(camera)
    return adobes.cool.color_matrix if adobes else None


def apart(first: np.ndarray, second: np.ndarray) -> float:
    """Return the largest angle, in degrees, between two matrices XYZ → camera on usual lights."""
    lights = np.array([spaces.xy_to_xyz(temperature.chromaticity(k)) for k in _KELVINS])
    return float(angle(lights @ first.T, lights @ second.T).max())


@functools.cache
def _table() -> dict[str, Any]:
    return json.loads((Path(__file__).parents[1] / "data/rawtherapee-cameras.json").read_bytes())
