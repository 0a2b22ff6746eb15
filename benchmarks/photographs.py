"""Large generated files with photographic content."""

from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image
from scipy.ndimage import gaussian_filter

from examples import casts
from examples.dng import write_dng

_SOURCES = (skimage.data.coffee, skimage.data.astronaut, skimage.data.rocket, skimage.data.chelsea)


def camera_view(number: int, megapixels: float) -> np.ndarray:
    """Linear camera RGB at 3:2 under a warm light, with fine detail and a sensor's noise.

    Enlarged alone, a photograph would make a JPEG a third the size of a real one.
    """
    height = round((megapixels * 1e6 / 1.5) ** 0.5 / 16) * 16
    photograph = Image.fromarray(_SOURCES[number % len(_SOURCES)]())
    large = np.asarray(photograph.resize((height * 3 // 2, height), Image.Resampling.BICUBIC))
    view = casts.in_camera(
        casts.decoded(large), 0.8 * casts.camera_light(3300 + 150 * (number % 4))
    )
    gray = np.asarray(photograph.convert("L"), np.float32) + 20
    detail = gray / gaussian_filter(gray, 2)
    view *= np.pad(
        detail, [(0, n - m) for n, m in zip(view.shape, detail.shape, strict=False)], "symmetric"
    )[..., None]
    random = np.random.default_rng(number)
    for rows in np.array_split(view, 100):
        rows += 0.01 * np.sqrt(np.abs(rows)) * random.standard_normal(rows.shape, np.float32)
    return view


def write_jpeg(path: Path, view: np.ndarray) -> Path:
    parts = [casts.encoded(casts.on_daylight_preset(rows)) for rows in np.array_split(view, 100)]
    Image.fromarray(np.concatenate(parts)).save(path, quality=95)
    return path


def collage(number: int, height: int, *, has_cast: bool) -> Image.Image:
    """Thirty-six photographs at 3:2, with noise of σ = 2."""
    size, random = (height // 4, height // 6), np.random.default_rng(number)
    light = casts.camera_light(3300 + 150 * (number % 4))
    tiles = []
    for source in _SOURCES:
        pixels = source()
        linear = casts.decoded(pixels)
        pixels = (
            casts.encoded(casts.on_daylight_preset(casts.in_camera(linear, light)))
            if has_cast
            else pixels
        )
        tiles.append(np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.BICUBIC)))
    rows = [np.hstack([tiles[n] for n in random.permutation(6) % len(tiles)]) for _ in range(6)]
    noisy = [
        np.rint(row + 2 * random.standard_normal(row.shape, np.float32))
        .clip(0, 255)
        .astype(np.uint8)
        for row in rows
    ]
    return Image.fromarray(np.vstack(noisy))


def write_raw(path: Path, view: np.ndarray) -> Path:
    return write_dng(path, view, compressed=True)
