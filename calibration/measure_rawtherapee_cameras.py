"""Write ccwb/data/rawtherapee-cameras.json: the matrix that RawTherapee has for each camera.

A profile gives a white balance as a temperature, which RawTherapee turns into gains through its own
matrix. To measure that, each `rawtherapee-cli` that is named renders four colors in DNGs that bear
a camera's EXIF name. The names are those of Adobe's table, of darktable's `rawspeed/cameras.xml`
and of LibRaw's list. `ccwb/sidecars/rawtherapee_cameras.py` describes the result.
"""

import argparse
import ctypes
import functools
import itertools
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import rawpy
import tifffile

from calibration.make_adobe_matrices import read_rows, write_table
from ccwb.color import spaces, temperature
from ccwb.color.adobe_matrices import adobe_profile, camera_key
from ccwb.formats.raw.dng import is_usable
from ccwb.images.exif import camera_name
from ccwb.sidecars import pp3
from ccwb.sidecars.balance import FIRST_WITH_LIBRAW, version_of_program
from ccwb.sidecars.pp3 import DNG_KINDS, TABLE_VERSION, apart
from examples import casts
from examples.dng import BAYER, BLACK, WHITE, write_dng

_WHITE = temperature.chromaticity(5000)
_COLORS = np.array([900, 1600, 1100]) * (1 + 0.3 * np.eye(4, 3)) / (WHITE - BLACK)  # whole counts
# No camera has this matrix, so it shows where RawTherapee has none of its own.
_STAND_IN = np.array([[1.0, -0.1, -0.1], [-0.2, 1.2, 0.1], [0.0, 0.1, 0.6]])
_SAME, _OTHER = 0.2, 1.0  # degrees
_UNKNOWN = "No", "Name"

Camera = tuple[str, str]  # make and model
Entry = list[list[int]] | None


class Found(NamedTuple):
    matrix: np.ndarray | None  # None where RawTherapee shows none of its own
    is_rendered: bool


def cameras_by_key(adobe_table: Path, rawspeed_cameras: Path) -> dict[str, Camera]:
    """Return one name for each camera. LibRaw's come last, since they are not always EXIF's."""
    names = [(row["make"], row["model"]) for row in read_rows(adobe_table)]
    listed = ElementTree.parse(rawspeed_cameras).iter("Camera")
    names += [(each.attrib["make"], each.attrib["model"]) for each in listed]
    cameras: dict[str, Camera] = {}
    for make, model in names + _names_in_libraw():
        if model and (make + model).isascii():
            cameras.setdefault(camera_key(camera_name(make, model)), (make, model))
    return cameras


def _names_in_libraw() -> list[Camera]:
    library = ctypes.CDLL(rawpy._rawpy.__file__)
    library.libraw_cameraList.restype = ctypes.POINTER(ctypes.c_char_p)
    listed = (name.decode() for name in itertools.takewhile(bool, library.libraw_cameraList()))
    names = (re.split(r" / | \(|, ", name)[0].partition(" ") for name in listed)
    return [(make, model) for make, _, model in names]


def matrix_of(rendered: Path) -> np.ndarray | None:
    """Return XYZ → camera as a rendering of the four colors shows it, or None if that failed."""
    if not rendered.exists():
        return None
    pixels = casts.decoded(tifffile.imread(rendered))
    shown = pixels[len(pixels) // 2, pixels.shape[1] // 8 :: pixels.shape[1] // 4][:4]
    # Differences cancel the black level, which RawTherapee takes from margins that the DNG lacks.
    to_srgb = np.linalg.solve(_COLORS[:3] - _COLORS[3], shown[:3] - shown[3]).T
    if shown.min() <= 0 or np.linalg.cond(to_srgb) > 100:  # clipped, or taken for monochrome
        return None
    neutral = np.linalg.solve(to_srgb, np.ones(3))
    balanced = np.linalg.inv(to_srgb * neutral) @ spaces.XYZ_TO_SRGB
    matrix = balanced * (neutral / (balanced @ spaces.xy_to_xyz(_WHITE)))[:, None]
    return matrix if is_usable(matrix) else None


def own_matrices(
    program: str, cameras: list[Camera], kind: str, in_file: np.ndarray | None
) -> list[Found]:
    """Return the matrix of its own that RawTherapee uses for each camera, in one kind of DNG.

    `in_file` is the matrix that the DNGs themselves hold, if any.
    """
    picture = _COLORS[None].repeat(192, axis=0).repeat(72, axis=1)  # 5.9 refuses a tiny file
    pattern = None if "linear" in kind else BAYER
    kelvin, green = pp3.temperature_and_green(_WHITE)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{n}.dng") for n in range(len(cameras) + 1)]
        for path, camera in zip(paths, [_UNKNOWN, *cameras], strict=True):
            write_dng(path, picture, pattern=pattern, xyz_to_camera=in_file, camera=camera)
            if "adobe" in kind:
                with tifffile.TiffFile(path, mode="r+") as tiff:
                    tiff.pages.first.tags["Software"].overwrite("Adobe DNG Converter 9")
        (profile := Path(folder, "neutral.pp3")).write_text(
            "[Version]\nVersion=349\n[Color Management]\nInputProfile=(camera)\n[White Balance]\n"
            f"Enabled=true\nSetting=Custom\nTemperature={kelvin:.0f}\nGreen={green}\nEqual=1\n"
            "StandardObserver=TEN_DEGREES\n"
        )
        _render(program, profile, paths)
        of_unknown, *found = (matrix_of(path.with_suffix(".tif")) for path in paths)
    assert of_unknown is not None
    is_own = (m is not None and apart(m, of_unknown) > _OTHER for m in found)
    return [Found(m if own else None, m is not None) for m, own in zip(found, is_own, strict=True)]


def _render(program: str, profile: Path, paths: list[Path]) -> None:
    """Render each file. RawTherapee crashes at a few, whose picture is too small for the camera."""
    environment = os.environ | {"HOME": str(profile.parent)}
    while paths:
        command = [program, "-q", "-p", str(profile), "-t", "-b16", "-Y", "-c", *map(str, paths)]
        if subprocess.run(command, capture_output=True, env=environment).returncode >= 0:
            return
        paths = list(itertools.dropwhile(lambda p: p.with_suffix(".tif").exists(), paths))[1:]


def measured(program: str, cameras: list[Camera], earlier: list[Entry]) -> list[Entry]:
    """Return each camera's entry for one version, given its entry for the version before."""
    # Versions without LibRaw ruin a small mosaic by cropping it, so a linear DNG stands in.
    mosaic = "mosaic" if (version_of_program(program) or ()) >= FIRST_WITH_LIBRAW else "linear"

    @functools.cache
    def measure(kind: str, has_matrix: bool) -> list[Found]:
        return own_matrices(program, cameras, kind, _STAND_IN if has_matrix else None)

    entries: list[Entry] = []
    for n, (camera, before) in enumerate(zip(cameras, earlier, strict=True)):
        in_dngs = (measure(kind.replace("mosaic", mosaic), True)[n] for kind in DNG_KINDS)
        wins = [int(found.matrix is not None) for found in in_dngs]
        own = measure(mosaic, False)[n]
        if before and not own.is_rendered:  # the camera's matrix is taken to have stayed
            entries.append([[1, 1, *wins[2:]], before[1]])
            continue
        # In a linear DNG without a matrix, RawTherapee falls back on LibRaw's, as in a maker's raw.
        matrix = measure("linear", False)[n].matrix if own.matrix is None else own.matrix
        entries.append(None if matrix is None else [wins, _stored(matrix, camera)])
    return entries


def _stored(matrix: np.ndarray, camera: Camera) -> list[int]:
    adobes = adobe_profile(camera_name(*camera))
    if adobes and apart(matrix, adobes.cool.color_matrix) < _SAME:
        return []
    return np.rint(matrix * 10000 / matrix[1, 1]).astype(int).ravel().tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("adobe_table", type=Path)
    parser.add_argument("rawspeed_cameras", type=Path)
    parser.add_argument("programs", nargs="+", help="rawtherapee-cli of each version, oldest first")
    arguments = parser.parse_args()
    cameras = cameras_by_key(arguments.adobe_table, arguments.rawspeed_cameras)
    versions = [version_of_program(program) for program in arguments.programs]
    results: list[list[Entry]] = [[None] * len(cameras)]
    for program in arguments.programs:
        results.append(measured(program, list(cameras.values()), results[-1]))
    rows = zip(cameras, *results[1:], strict=True)
    table: dict[str, object] = {key: entries for key, *entries in rows if any(entries)}
    write_table("rawtherapee-cameras.json", {"version": TABLE_VERSION, "of": versions}, table)


if __name__ == "__main__":
    main()
