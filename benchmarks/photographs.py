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
    """Return a large 3:2 picture in linear camera RGB, under a warm light.

    Fine detail and a sensor's noise are added: a photograph that is only enlarged would make a JPEG
    a third the size of a real one.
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
    Image.fromarray(_on_daylight_preset(view)).save(path, quality=95)
    return path


def _on_daylight_preset(view: np.ndarray) -> np.ndarray:
    parts = [casts.encoded(casts.on_daylight_preset(rows)) for rows in np.array_split(view, 100)]
    return np.concatenate(parts)


def collage(number: int, height: int, *, has_cast: bool) -> Image.Image:
    """Return thirty-six photographs at 3:2 with noise of σ = 2, and a large one over the middle.

    The large one is there for `auto`, which leaves a grid of thumbnails alone.
    """
    size, random = (height // 4, height // 6), np.random.default_rng(number)
    light = casts.camera_light(3300 + 150 * (number % 4))

    def tile(pixels: np.ndarray, scale: int = 1) -> np.ndarray:
        if has_cast:
            view = casts.in_camera(casts.decoded(pixels), light)
            pixels = casts.encoded(casts.on_daylight_preset(view))
        image = Image.fromarray(pixels)
        return np.asarray(
            image.resize((size[0] * scale, size[1] * scale), Image.Resampling.BICUBIC)
        )

    tiles = [tile(source()) for source in _SOURCES]
    grid = np.vstack(
        [np.hstack([tiles[n] for n in random.permutation(6) % len(tiles)]) for _ in range(6)]
    )
    grid[size[1] : -size[1], size[0] : -size[0]] = tile(skimage.data.stereo_motorcycle()[0], 4)
    noisy = [
        np.rint(row + 2 * random.standard_normal(row.shape, np.float32))
        .clip(0, 255)
        .astype(np.uint8)
        for row in np.split(grid, 6)
    ]
    return Image.fromarray(np.vstack(noisy))


def write_raw(path: Path, view: np.ndarray) -> Path:
    """Write a compressed raw with a preview at full size, as most cameras make one."""
    return write_dng(path, view, compressed=True, preview=_on_daylight_preset(view))
