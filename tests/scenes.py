"""Generated photographs whose light is known."""

from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

from ccwb.color.spaces import XYZ_TO_SRGB
from ccwb.spectra.library import built_in, cie_illuminant, observer
from examples import casts
from examples.dng import write_dng

WARM = casts.camera_light(3400)
GRAY_PATCH = (3, 2)


def chart(patch=24):
    """A ColorChecker in daylight, in linear sRGB, at 0.6 of full exposure."""
    daylight = cie_illuminant("D65") / (observer()[1] @ cie_illuminant("D65"))
    colors = (built_in("reflectances", "colorchecker").values * daylight) @ observer().T
    grid = np.maximum(0.6 * colors @ XYZ_TO_SRGB.T, 0.005).reshape(4, 6, 3)
    return grid.repeat(patch, axis=0).repeat(patch, axis=1).astype(np.float32)


def camera_chart(light=WARM, patch=24):
    return casts.in_camera(chart(patch), light)


def cast_chart(light=WARM, patch=24):
    return casts.on_daylight_preset(camera_chart(light, patch))


def srgb_light(light=WARM):
    return casts.on_daylight_preset(light)


def patch(pixels, place=GRAY_PATCH):
    row, column = place
    side = pixels.shape[0] // 4
    return pixels[row * side + side // 2, column * side + side // 2, :3].astype(float)


def write(name, light=WARM, patch=24):
    """The chart under `light`, in the format that the name asks for."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    linear = cast_chart(light, patch)
    stored = casts.encoded(linear, np.uint16 if path.stem == "a16" else np.uint8)
    if path.suffix == ".dng":
        write_dng(path, camera_chart(light, patch))
    elif path.suffix == ".tif":
        tifffile.imwrite(path, linear if "float" in path.stem else stored, photometric="rgb")
    elif path.suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(stored))
    else:
        Image.fromarray(stored).save(path, quality=95)
    return path


def read(name):
    path = Path(name)
    if path.suffix == ".png":
        return imagecodecs.png_decode(path.read_bytes())
    return tifffile.imread(path) if path.suffix == ".tif" else np.asarray(Image.open(path))


def rgb(record):
    return np.array([float(record[channel]) for channel in "rgb"])


def files_in(folder):
    """The relative names of all files but ccwb's own state."""
    found = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in found if ".ccwb" not in path.parts)
