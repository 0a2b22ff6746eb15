"""How each converter sees a raw's color, which is not always how ccwb does."""

import functools
import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces
from ccwb.color.spaces import Chromaticity, xyz_to_xy
from ccwb.errors import Skipped

if TYPE_CHECKING:
    from ccwb.formats.raw.color import SensorColor
    from ccwb.formats.raw.sensor import Raw


def chromaticity_for(kind: str, raw: "Raw", light: np.ndarray, force: bool) -> Chromaticity:
    """What the converter takes `light` for. Raises `Skipped` where it would render it wrong."""
    color, to_xyz = raw.color, raw.space.to_xyz
    assert to_xyz is not None
    if kind != "xmp":
        name = "RawTherapee" if kind == "pp3" else kind
        if not raw.has_three_colors:
            raise Skipped(f"{name} has its own way with a sensor of four colors")
        if color.is_balanced:
            raise Skipped(f"the camera has balanced it already, and {name} may not allow for that")
    if kind != "pp3":
        return color.profile.chromaticity_of(light) if color.profile else xyz_to_xy(to_xyz @ light)
    if raw.opcodes:
        raise Skipped(
            f"RawTherapee does not apply its {min(raw.opcodes)}, which changes its colors"
        )
    return xyz_to_xy(
        np.linalg.solve(_rawtherapees_matrix(color, raw.metadata.camera, force), light)
    )


def _rawtherapees_matrix(color: "SensorColor", camera: str, force: bool) -> np.ndarray:
    """It has a table of its own, and prefers that in what Adobe's DNG Converter wrote."""
    table, cameras = color.libraw_table, _cameras()
    key = "" if table is None else key_of(table)
    uses_dngs = not color.is_from_adobe and key not in cameras["even in DNGs"]
    if color.profile and uses_dngs:
        # The daylight matrix alone, without this body's gains, and bent by any stated white.
        white = spaces.xy_to_xyz(color.as_shot_white or spaces.D65_XY)
        return color.profile.cool.color_matrix * (white / spaces.D65)
    words = camera.lower().split()
    for name in (key, *(f"{key}|{' '.join(words[n:])}" for n in range(len(words)))):
        if table is not None and name in cameras:
            return np.reshape(cameras[name], (3, 3)) if cameras[name] else table
    if not force or color.xyz_to_sensor is None:
        raise Skipped(
            "RawTherapee's matrix for this camera is not known; --force takes it for Adobe's"
        )
    return color.xyz_to_sensor


def key_of(xyz_to_camera: np.ndarray) -> str:
    return " ".join(str(round(10000 * value)) for value in np.diag(xyz_to_camera))


@functools.cache
def _cameras() -> dict[str, list]:
    return json.loads((Path(__file__).parents[1] / "data/rawtherapee-cameras.json").read_text())
