"""Put a cast on a finished photograph, or take one off. Pictures are (height, width, 3)."""

import io

import numpy as np
from PIL import Image

from ccwb.color import spaces, tone
from ccwb.color.chroma import chroma_of, light_of
from ccwb.color.curves import SRGB
from ccwb.corrections.correction import Correction
from ccwb.estimators.auto.rendered.features import SIDE, SRGB_TO_WORKING, sensed_table
from ccwb.images.picture import Frame
from ccwb.pipeline.correcting import correct_frame
from ccwb.sample import channel_max, channel_min, channel_sum

Random = np.random.Generator

_LEVELS, _ROOTS = np.linspace(0, 1, 256), np.linspace(0, 1, 1024)
_UNDER_LAMPS, _OUTDOORS = np.array([[0.54, 0.09, 0.2, 0.11, 0.06], [0.17, 0.33, 0.3, 0.07, 0.13]])
LUMINANCE = np.array([0.25, 0.65, 0.1], np.float32)


def random_cast(random: Random, lamplight: float) -> np.ndarray:
    """Return the log chroma of a random cast, for a scene with this chance of lamplight.

    The cast is what a camera leaves of lamps or of shade, a wrong preset, green tubes, or any color
    at all.
    """
    kind = random.choice(5, p=lamplight * _UNDER_LAMPS + (1 - lamplight) * _OUTDOORS)
    size = 0.04 + random.gamma(2.2, 0.12 if kind == 0 else 0.075)
    if kind == 2:
        size = random.uniform(0.4, 1.1)
    degrees = [
        random.normal(-14, 17),
        random.normal(175, 20),
        random.normal(176 if random.uniform() < 0.85 - 0.5 * lamplight else -8, 9),
        random.normal(-65, 30),
        random.uniform(0, 360),
    ][kind]
    return min(size, 1.3) * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def tungsten_preset(random: Random) -> np.ndarray:
    """Return the log chroma of a blue cast, as a preset for lamps leaves it in daylight."""
    angle = np.radians(random.normal(176, 9))
    return random.uniform(0.3, 1.1) * np.array([np.cos(angle), np.sin(angle)])


def with_cast(
    picture: np.ndarray, chroma: np.ndarray, random: Random
) -> tuple[np.ndarray, np.ndarray]:
    """Return the picture as a camera renders it under a cast, and the cast as ccwb meets it.

    Plain gains would tint clipped highlights, which gives them away. So the tone curve is taken
    off, and near-white is lifted past 1, before the camera's channels are scaled and clipped.
    """
    plain = random.uniform() < 0.12  # as an editor or a scanner does it
    contrast = 0.0 if plain else random.uniform(0.1, 0.9)
    shoulder = 0.0 if plain else max(random.uniform(-0.4, 1.5), 0)
    flat = SRGB.decode(_ROOTS)
    lights = flat * (1 + shoulder * flat**3) / (1 + shoulder)
    levels = tone.s_curve(_ROOTS, contrast)
    to_sensed = np.interp(_LEVELS, levels, lights)
    to_shown = stored(np.interp(_ROOTS**2, lights, levels))
    saturation = random.uniform(0.85, 1.15)
    to_camera = (saturation * np.eye(3) + (1 - saturation) / 3) @ SRGB_TO_WORKING
    if plain and random.uniform() < 0.6:
        to_camera, chroma = np.eye(3), 1.35 * chroma

    camera = to_sensed.astype(np.float32).take(picture) @ to_camera.T.astype(np.float32)
    if not plain:
        lift = np.maximum(channel_min(camera) - 0.7, 0) ** 2 * np.float32(random.uniform(2, 16))
        camera *= (1 + lift)[..., None]
    camera *= np.float32(np.exp(random.normal(-0.15, 0.3) * (random.uniform() < 0.8)))
    if random.uniform() < 0.04:
        camera *= np.float32(random.uniform(0.1, 0.5))
    if random.uniform() < 0.25:  # a window or a flash reaches part of the scene
        chroma = chroma * (1 + random.uniform(0, 0.5) * smooth_noise(random))[..., None]
    gains = light_of(chroma.astype(np.float32))
    if random.uniform() < 0.5:  # an editor keeps the luminance, and a camera keeps green
        gains /= (gains @ LUMINANCE)[..., None]

    def render(values: np.ndarray) -> np.ndarray:
        linear = np.minimum(values, 1) @ np.linalg.inv(to_camera).T.astype(np.float32)
        return to_shown.take((np.sqrt(linear.clip(0, 1)) * 1023 + 0.5).astype(np.int32))

    shown = render(camera * gains)
    return shown, cast_between(shown[::3, ::3], render(camera[::3, ::3]))


def cast_between(shown: np.ndarray, ideal: np.ndarray) -> np.ndarray:
    """Return the log chroma of the light whose removal by ccwb takes `shown` nearest `ideal`."""
    first, second = (
        sensed_table().take(p).reshape(-1, 3) @ SRGB_TO_WORKING.T for p in (shown, ideal)
    )
    unclipped = (channel_max(np.maximum(shown, ideal)) < 254).ravel()
    weights = (unclipped + 1e-4) / np.sqrt(channel_sum(second) / 3 + 0.01)
    return chroma_of((weights @ first + 1e-6) / (weights @ second + 1e-6))


def without_cast(picture: np.ndarray, chroma: np.ndarray) -> np.ndarray:
    """Return the picture as ccwb corrects it for a light of this chroma."""
    correction = Correction(
        light_of(chroma), spaces.XYZ_TO_WORKING, holds_clipped=True, under_tone_curve=True
    )
    correct_frame(frame := Frame(picture.copy(), spaces.SRGB), correction)
    return frame.pixels


def through_jpeg(picture: np.ndarray, quality: int) -> np.ndarray:
    Image.fromarray(picture).save(buffer := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(buffer))


def smooth_noise(random: Random) -> np.ndarray:
    knots = Image.fromarray(random.standard_normal((3, 3), np.float32))
    return np.asarray(knots.resize((SIDE, SIDE), Image.Resampling.BICUBIC))


def stored(values: np.ndarray) -> np.ndarray:
    return np.rint(255 * values.clip(0, 1)).astype(np.uint8)
