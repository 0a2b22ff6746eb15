"""Write ccwb/data/rawtherapee-cameras.json: the matrix that RawTherapee has for each camera.

A profile gives a white balance as a temperature, which RawTherapee turns into gains through its own
matrix. To measure that, `rawtherapee-cli` renders three colors in a DNG that bears each name that
LibRaw lists. A camera is stored by LibRaw's matrix, as `[]` where RawTherapee's is the same.
`even in DNGs` lists those for which it prefers its own to a matrix in the file.
"""

import ctypes
import itertools
import json
import re
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import rawpy
import tifffile

import ccwb
from ccwb.color import spaces, temperature
from ccwb.color.difference import angle
from ccwb.sidecars import pp3
from ccwb.sidecars.converters import key_of
from examples import casts
from examples.dng import write_dng

_WHITE = temperature.chromaticity(5000)
_COLORS = 0.1 * np.array([0.55, 1, 0.7]) * (1 + 0.3 * np.eye(3))
# No camera has this matrix, so it shows where RawTherapee has none of its own.
_STAND_IN = np.array([[1.0, -0.1, -0.1], [-0.2, 1.2, 0.1], [0.0, 0.1, 0.6]])
_LIGHTS = np.array(
    [spaces.xy_to_xyz(temperature.chromaticity(k)) for k in (2850, 4000, 6500, 9000)]
)
_SAME = 0.25  # degrees


def camera_names() -> list[tuple[str, str]]:
    library = ctypes.CDLL(rawpy._rawpy.__file__)
    library.libraw_cameraList.restype = ctypes.POINTER(ctypes.c_char_p)
    listed = (name.decode() for name in itertools.takewhile(bool, library.libraw_cameraList()))
    names = (re.split(r" / | \(", name)[0].partition(" ") for name in listed)
    return list(dict.fromkeys((make, model) for make, _, model in names if model))


def matrix_of(rendered: Path) -> np.ndarray | None:
    """XYZ → camera. It leaves the light white, and mixes the three colors as they came out."""
    pixels = casts.decoded(tifffile.imread(rendered))
    to_srgb = np.linalg.solve(
        _COLORS, pixels[len(pixels) // 2, pixels.shape[1] // 6 :: pixels.shape[1] // 3][:3]
    ).T
    if np.linalg.cond(to_srgb) > 100:  # it takes the camera for a monochrome one
        return None
    neutral = np.linalg.solve(to_srgb, np.ones(3))
    balanced = np.linalg.inv(to_srgb * neutral) @ spaces.XYZ_TO_SRGB
    return balanced * (neutral / (balanced @ spaces.xy_to_xyz(_WHITE)))[:, None]


def apart(first: np.ndarray, second: np.ndarray) -> float:
    return float(angle(_LIGHTS @ first.T, _LIGHTS @ second.T).max())


def measured(in_file: np.ndarray | None) -> list[tuple[np.ndarray, np.ndarray, str]]:
    """LibRaw's matrix, RawTherapee's and the model, wherever it does not use the file's."""
    picture = _COLORS[None].repeat(300, axis=0).repeat(134, axis=1)
    kelvin, green = pp3.temperature_and_green(_WHITE)
    with tempfile.TemporaryDirectory() as name:
        paths = [
            write_dng(
                Path(name, f"{n}.dng"), picture, pattern=None, xyz_to_camera=in_file, camera=camera
            )
            for n, camera in enumerate([("No", "Name"), *camera_names()])
        ]
        (profile := Path(name, "neutral.pp3")).write_text(
            "[Version]\nVersion=349\n[Color Management]\nInputProfile=(camera)\n[White Balance]\n"
            f"Enabled=true\nSetting=Custom\nTemperature={kelvin:.0f}\nGreen={green}\nEqual=1\n"
        )
        command = ["rawtherapee-cli", "-q", "-p", str(profile), "-t", "-b16", "-Y", "-c", name]
        subprocess.run(command, check=True, capture_output=True)
        of_unknown, pairs = matrix_of(paths[0].with_suffix(".tif")), []
        assert of_unknown is not None
        for path, (_, model) in zip(paths[1:], camera_names(), strict=True):
            with rawpy.imread(str(path)) as raw:
                libraws = np.array(raw.rgb_xyz_matrix, float)
            own = matrix_of(path.with_suffix(".tif"))
            if (
                libraws[:3].any()
                and not libraws[3].any()
                and own is not None
                and apart(own, of_unknown) > 1
            ):
                pairs.append((libraws[:3], own, model.lower()))
    return pairs


def main() -> None:
    found = defaultdict(list)
    for libraws, own, model in measured(None):
        found[key_of(libraws)].append((libraws, own, model))
    table: dict[str, list] = {"even in DNGs": sorted({key_of(m) for m, *_ in measured(_STAND_IN)})}
    for key, cameras in sorted(found.items()):
        # Cameras that share LibRaw's matrix but not RawTherapee's are told apart by their model.
        are_alike = all(apart(cameras[0][1], own) < 2 * _SAME for _, own, _ in cameras)
        for libraws, own, model in cameras:
            scaled = np.rint(own * 10000 / own[1, 1]).astype(int).ravel().tolist()
            table[key if are_alike else f"{key}|{model}"] = (
                [] if apart(own, libraws) < _SAME else scaled
            )
    rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in table.items())
    path = Path(ccwb.__file__).parent / "data" / "rawtherapee-cameras.json"
    path.write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    main()
