"""The two color matrices through which Lightroom turns kelvin and tint into a camera's gains."""

import functools
import json
import re
from pathlib import Path

import numpy as np

from ccwb.color.camera_profile import Calibration, CameraProfile

# A company has had several names, and its cameras bear whichever was current.
_BRANDS = {
    "olympus": r"om digital solutions|om(?=-)|om |olympus",
    "minolta": r"konica minolta|konica|minolta",
    "kodak": r"eastman kodak|eastman|kodak",
    "pentax": r"ricoh pentax|pentax",
}
_LEFT_OUT = re.compile(r"digital|camera|finepix|[^a-z0-9+]")
FORMAT_VERSION = 1
_KELVINS = 2850, 6500  # what Adobe's converters take the lights A and D65 for


def camera_key(camera: str) -> str:
    """Return the key of a camera in ccwb's tables, given its brand and model as one name.

    The whole name counts: the EOS M200 is not the EOS M2.
    """
    spelled = _plainly_spelled(camera)
    return _aliases().get(spelled, spelled)


def _plainly_spelled(camera: str) -> str:
    name = camera.strip().lower()
    for brand, names in _BRANDS.items():
        if found := re.match(names, name):
            name = brand + (name if name.startswith("om-") else name[found.end() :])
            break
    return _LEFT_OUT.sub("", name)


@functools.cache
def _aliases() -> dict[str, str]:
    brands = json.loads((Path(__file__).parents[1] / "data/camera-aliases.json").read_text())
    return {
        _plainly_spelled(f"{brand} {alias}"): _plainly_spelled(f"{brand} {model}")
        for brand, models in brands.items()
        for model, aliases in models.items()
        for alias in aliases
    }


def adobe_profile(camera: str, gains: np.ndarray | None = None) -> CameraProfile | None:
    """Return Adobe's profile of the camera with this name, or None if the table lacks that model.

    `gains` are those that the camera has already applied to its three channels.
    """
    if (matrices := _cameras().get(camera_key(camera))) is None:
        return None
    applied = np.eye(3) if gains is None else np.diag(gains)
    warm, cool = (
        Calibration(kelvin, np.reshape(matrix, (3, 3)) / 10000, applied, None)
        for kelvin, matrix in zip(_KELVINS, matrices, strict=True)
    )
    return CameraProfile(warm, cool)


@functools.cache
def _cameras() -> dict[str, list[list[int]]]:
    path = Path(__file__).parents[1] / "data/adobe-matrices.json"
    return json.loads(path.read_bytes())["cameras"]
