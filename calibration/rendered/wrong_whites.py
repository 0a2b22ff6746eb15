"""A validation set of strong casts: the training raws, developed under a wrong white."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from calibration import thumbnails
from calibration.raw.scenes import CameraLook, denoised, per_picture
from ccwb.color import spaces, temperature
from ccwb.color.difference import angle

# A camera's tungsten, fluorescent, daylight, cloudy and shade presets, in kelvin and tint.
_PRESETS = (3000, 3), (3900, 20), (5300, 8), (6200, 8), (7300, 8)
_WARMEST_OWN = 3900, 5000  # a camera's own white follows lamplight no further than about this
_LEAST_ERROR = 7  # degrees


class Pair(NamedTuple):
    """A scene in 8-bit sRGB, under a wrong white and under its measured light."""

    wrong: np.ndarray
    true: np.ndarray
    is_preset: bool  # or else the camera's own white fell short of the lamplight


def raws(*, held_out: bool) -> list[thumbnails.Thumbnail]:
    """Return the raws that this set is made of, or else those that are left for training.

    Runs of neighbors stay together, and no scene that several cameras took is held out.
    """
    return [
        photo
        for number, photo in enumerate(thumbnails.load(*thumbnails.TRAINING_SETS))
        if held_out == (number // 40 % 5 == 0 and not re.search("_lab_|3cam", photo.name))
    ]


def pairs(presets: int, own_whites: int) -> Iterator[Pair]:
    """Yield so many pairs of each kind, each of another scene and always the same ones."""
    random, photos = np.random.default_rng(0), raws(held_out=True)
    wanted = {True: presets, False: own_whites}
    for photo in (photos[number] for number in random.permutation(len(photos))):
        xy = spaces.xyz_to_xy(np.linalg.solve(photo.xyz_to_camera, photo.light))
        kelvin, tint = temperature.temperature_and_tint(xy)
        own = max(kelvin, random.uniform(*_WARMEST_OWN)), tint + random.normal(0, 5)
        is_preset = not wanted[False] or kelvin > 3600 or random.uniform() < 0.3
        setting = _PRESETS[random.integers(len(_PRESETS))] if is_preset else own
        white = photo.xyz_to_camera @ spaces.xy_to_xyz(temperature.chromaticity(*setting))
        if wanted[is_preset] and angle(white, photo.light) > _LEAST_ERROR:
            wanted[is_preset] -= 1
            yield Pair(*_developed(photo, white, random), is_preset)


def _developed(
    photo: thumbnails.Thumbnail, white: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return a photograph as one camera renders it for this white, and for the measured one."""
    pixels = denoised(photo.pixels.transpose(2, 0, 1))[None]
    wrong, true = (pixels / per_picture(light[None] / light[1]) for light in (white, photo.light))
    look = CameraLook(
        random, 1, np.linalg.inv(photo.xyz_to_camera @ spaces.SRGB_TO_XYZ)[None], true
    )
    return look.render(wrong)[0].transpose(1, 2, 0), look.render(true)[0].transpose(1, 2, 0)
