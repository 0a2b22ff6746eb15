"""Colors that are no cast: filters, water, fading and negatives. Pictures are 8-bit sRGB views."""

import numpy as np
from PIL import Image, ImageDraw

from calibration.rendered.casts import LUMINANCE, Random, smooth_noise, stored
from ccwb.color import tone
from ccwb.color.curves import SRGB
from ccwb.estimators.auto.rendered.features import SIDE, sensed_table

_LINEAR = SRGB.decode(np.linspace(0, 1, 256))


def with_filter(picture: np.ndarray, random: Random) -> np.ndarray:
    """Add sepia, or the tinted blacks, crossed curves and dark corners of a phone's filters."""
    values = picture / np.float32(255)
    if random.uniform() < 0.3:
        gray = (values @ LUMINANCE)[..., None]
        tint = np.array([1, 0.1, -1]) * random.uniform(0.2, 0.7) + random.normal(0, 0.06, 3)
        return stored(gray + tint * (1 if random.uniform() < 0.85 else -0.7) * gray * (1 - gray))
    contrast = random.uniform(0.2, 1, 3) - (0, 0, random.uniform(0.2, 1))
    black = random.uniform(0, (0.15, 0.08, 0.22)) + 0.07 * np.eye(3)[random.choice([0, 2, 2])]
    white = 1 - random.uniform(0, (0.05, 0.06, 0.25))
    offsets = np.linspace(-1, 1, SIDE) ** 2
    corners = 1 - random.uniform(0, 0.3) * (offsets[:, None] + offsets)[..., None]
    return stored(black + (white - black) * tone.s_curve(values, contrast) * corners)


def under_water(picture: np.ndarray, random: Random) -> np.ndarray:
    """Take the red, as water does, and veil the scene in the water's color."""
    water = np.array([random.uniform(0, 0.15), 1, np.exp(random.uniform(-0.5, 0.5))])
    veil = random.uniform(0.05, 0.5) * (1 + 0.4 * smooth_noise(random)).clip(0.2, 1.8)[..., None]
    linear = _LINEAR.take(picture) * (1 - veil) + 0.3 * veil
    return stored(SRGB.encode((linear * water * random.uniform(0.5, 1)).clip(0, 1)))


def faded(picture: np.ndarray, random: Random) -> np.ndarray:
    """Thin each dye and stain the base. This is as flat and pink as a negative, but is none."""
    densities = -np.log10(_LINEAR.take(picture) + 0.004)
    kept = random.uniform((0.2, 0.5, 0.35), (0.6, 0.9, 0.8))
    stain = random.uniform(0, (0.1, 0.3, 0.4))
    return stored(SRGB.encode((10 ** -(kept * densities + stain)).clip(0, 1)))


def as_negative(picture: np.ndarray, random: Random) -> np.ndarray:
    """Return a scan of the color negative, whose orange mask the scanner may have balanced away."""
    toe = np.exp(random.uniform(np.log(0.002), np.log(0.05)))
    exposures = np.log10(1 + sensed_table().take(picture) / toe)
    mean = exposures.mean(axis=2, keepdims=True)
    exposures = mean + random.uniform(0.5, 1.1) * (exposures - mean)
    densities = exposures * random.uniform(0.3, 0.8) * random.normal((0.93, 1, 1.08), 0.05)
    mask = random.normal((0, 0.4, 0.7), (0.01, 0.08, 0.12)) * random.uniform(0.6, 1.3)
    mask *= random.uniform(-0.1, 0.6) if random.uniform() < 0.2 else 1
    if random.uniform() < 0.25:
        densities = _with_film_edge(densities, random) - mask * _holes(random)[..., None]
    return stored(SRGB.encode((random.uniform(0.35, 1.1) * 10 ** -(densities + mask)).clip(0, 1)))


def _with_film_edge(densities: np.ndarray, random: Random) -> np.ndarray:
    rows, columns = random.integers(12, 20), random.integers(0, 8)
    framed = np.zeros_like(densities)
    framed[rows:-rows, columns : SIDE - columns] = densities[rows:-rows, columns : SIDE - columns]
    return framed


def _holes(random: Random) -> np.ndarray:
    pen = ImageDraw.Draw(holes := Image.new("1", (SIDE, SIDE)))
    for left in range(random.integers(14), SIDE * random.integers(2), 14):
        for top in (3, SIDE - 11):
            pen.rectangle((left, top, left + 6, top + 7), 1)
    return np.asarray(holes)
