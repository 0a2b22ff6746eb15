"""Endless variations of the training photographs, as raws from other cameras and as renderings.

Batches of pictures have the shape (pictures, 3, 64, 64).
"""

from typing import NamedTuple

import numpy as np

from calibration.rendered.casts import cast_between, stored
from calibration.thumbnails import SIDE, Thumbnail
from ccwb.color import spaces, temperature, tone
from ccwb.color.chroma import chroma_of, light_of
from ccwb.color.curves import SRGB
from ccwb.spectra.library import built_in, cie_illuminant, observer

_TO_WORKING = (spaces.XYZ_TO_WORKING @ spaces.SRGB_TO_XYZ).astype(np.float32)
_SRGB_TO_WIDE = np.linalg.solve(np.asarray(spaces.PROPHOTO.to_xyz), spaces.SRGB_TO_XYZ)
# Linear sRGB of what often fills a frame: skin, light and dark; foliage; sky; wood; sand.
_FILLERS = np.array(
    [
        (0.6, 0.33, 0.23),
        (0.3, 0.15, 0.09),
        (0.12, 0.25, 0.05),
        (0.2, 0.38, 0.8),
        (0.4, 0.2, 0.07),
        (0.6, 0.48, 0.3),
    ]
)
_DAYLIT = (built_in("reflectances", "standard").values * cie_illuminant("D65")) @ observer().T
_SURFACES = _DAYLIT @ spaces.XYZ_TO_WORKING.T / (observer()[1] @ cie_illuminant("D65"))
PRESET_MIREDS = np.array([350, 312, 260, 245, 190, 182, 165, 154, 135])


class Batch(NamedTuple):
    """A batch of training views with their true lights. `flag` marks the unusual lights."""

    views: np.ndarray
    usable: np.ndarray
    chroma: np.ndarray
    flag: np.ndarray
    graded: np.ndarray  # whether the light is the network's to find
    to_source: np.ndarray  # from the working space to the RGB in which errors are measured


def mix(matrices: np.ndarray, pictures: np.ndarray) -> np.ndarray:
    flat = pictures.reshape(len(pictures), 3, -1)
    return (matrices.astype(np.float32) @ flat).reshape(pictures.shape)


def per_picture(values: np.ndarray) -> np.ndarray:
    """Shape one value, or one color, for each picture so that it broadcasts."""
    return values.reshape(len(values), -1, 1, 1).astype(np.float32)


class Scenes:
    """An endless source of variations on the photographs with measured lights."""

    def __init__(self, photos: list[Thumbnail], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._pixels = np.array([photo.pixels.transpose(2, 0, 1) for photo in photos], np.float16)
        self._to_camera = np.array([p.xyz_to_camera @ spaces.WORKING_TO_XYZ for p in photos])
        self._lights = np.array([photo.light for photo in photos])
        self._chroma = chroma_of(np.linalg.solve(self._to_camera, self._lights[..., None])[..., 0])
        # Most photographs are in daylight; the rarer lights are drawn more often.
        bands = np.clip(self._chroma[:, 0] // 0.15, -1, 7).astype(int) + 1
        weights = np.bincount(bands)[bands] ** -0.3
        self._chances = weights / weights.sum()

    def raws(self, count: int) -> Batch:
        """Return a batch of raws under varied lights, as slightly different cameras see them."""
        random = self._random
        chosen, surfaces, usable = self._surfaces(count, filled=0.06)
        to_camera = self._to_camera[chosen]
        chroma = np.where(
            self._some(count, 0.25)[:, None], self._chroma[self._draw(count)], self._chroma[chosen]
        )
        chroma = chroma + random.normal(0, (0.05, 0.02), (count, 2))
        unusual = self._some(count, 0.06)
        lights = np.maximum(np.einsum("nij,nj->ni", to_camera, light_of(chroma)), 0.02)
        lights[unusual] = self._unusual_lights(lights)[unusual]
        pixels = surfaces * per_picture(lights)

        # Highlights clip; the pipeline finds most of them, but not all.
        top = per_picture(
            np.quantile(pixels[:, 1, ::4, ::4], 0.9, axis=(1, 2))
            * np.exp(random.uniform(0.2, 3, count))
        )
        usable &= (pixels < top).all(axis=1) | self._some(count, 0.15)[:, None, None]
        # The file's matrix is not the whole truth about its camera.
        crosstalk = np.eye(3) + random.normal(0, 0.03, (count, 3, 3))
        crosstalk += random.normal(0, 0.08, (count, 1, 1)) * (np.eye(3) - 1 / 3)
        crosstalk *= np.exp(random.normal(0, 0.03, (count, 3, 1))) / crosstalk.sum(
            axis=2, keepdims=True
        )
        to_working = crosstalk @ np.linalg.inv(to_camera)
        true = np.maximum(np.einsum("nij,nj->ni", to_working, lights), 0.02)
        views = mix(to_working, np.minimum(pixels, top))
        return Batch(views, usable, chroma_of(true), unusual, ~unusual, np.linalg.inv(to_working))

    def renderings(self, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return 8-bit sRGB pictures of shape (64, 64, 3), each with the chroma of its cast."""
        random = self._random
        chosen, surfaces, _ = self._surfaces(count, filled=0.15)
        to_camera = self._to_camera[chosen]
        for number in np.flatnonzero(self._some(count, 0.05)):
            surfaces[number] = self._chart(to_camera[number])
        for number in np.flatnonzero(self._some(count, 0.4)):
            surfaces[number] = denoised(surfaces[number])
        lit = np.where(
            self._some(count, 0.4)[:, None], self._chroma[self._draw(count)], self._chroma[chosen]
        )
        presets = [
            spaces.XYZ_TO_WORKING @ spaces.xy_to_xyz(temperature.chromaticity(1e6 / mired, tint))
            for mired, tint in zip(
                random.choice(PRESET_MIREDS, count) + random.normal(0, 10, count),
                random.normal(8, 9, count),
                strict=True,
            )
        ]
        setting = chroma_of(np.array(presets))
        setting = np.where(
            self._some(count, 0.1)[:, None],
            lit + random.normal(0, (0.3, 0.25), (count, 2)),
            setting,
        )
        # A camera's own white balance is a little off, and leaves lamplight somewhat warm.
        balanced = self._some(count, 0.3)
        warmth = np.outer(np.maximum(lit[:, 0] - 0.1, 0) * random.uniform(0, 0.2, count), (1, -0.3))
        own = (
            lit
            - (warmth + random.normal((0.015, 0), (0.055, 0.035), (count, 2)))
            * self._some(count, 0.6)[:, None]
        )
        setting = np.where(balanced[:, None], own, setting)
        true, assumed = (
            np.maximum(np.einsum("nij,nj->ni", to_camera, light_of(c)), 0.02)
            for c in (lit, setting)
        )
        gains = true / assumed

        camera = CameraLook(random, count, np.linalg.inv(to_camera @ _TO_WORKING), surfaces)
        shown = camera.render(surfaces * per_picture(gains / gains[:, 1:2]))
        ideal = camera.render(surfaces[..., ::2, ::2])
        examples = []
        for index, picture in enumerate(shown.transpose(0, 2, 3, 1)):
            chroma = cast_between(picture[::2, ::2], ideal[index].transpose(1, 2, 0))
            examples.append((picture, chroma * (0.5 if balanced[index] else 1)))
        return examples

    def _draw(self, count: int) -> np.ndarray:
        return self._random.choice(len(self._chances), count, p=self._chances)

    def _some(self, count: int, share: float) -> np.ndarray:
        return self._random.uniform(size=count) < share

    def _surfaces(self, count: int, filled: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the indexes of random photographs, crops of them, and the crops' usable pixels.

        The crops are under a white light, and turned at random. Some are smoothed, as large files
        are, and the share `filled` gets large things painted in.
        """
        chosen, random = self._draw(count), self._random
        surfaces = np.empty((count, 3, SIDE, SIDE), np.float32)
        usable = np.empty((count, SIDE, SIDE), bool)
        for number, index in enumerate(chosen):
            pixels = self._pixels[index].astype(np.float32)
            brightest = pixels.max(axis=0)
            valid = (brightest > 0) & (brightest < 0.995)
            if random.uniform() < 0.4:
                share = np.float32(random.uniform(0.1, 0.5))
                for axis in (1, 2):
                    pixels = (1 - share) * pixels + share * np.roll(pixels, 1, axis)
                    valid = valid & np.roll(valid, 1, axis - 1)
            size = 1.0 if random.uniform() < 0.4 else random.uniform(0.45, 1)
            rows, columns = (
                ((np.arange(SIDE) + 0.5) * size + random.uniform(0, 1 - size) * SIDE).astype(int)[
                    :: random.choice([-1, 1])
                ]
                for _ in range(2)
            )
            pixels, valid = pixels[:, rows][..., columns], valid[rows][:, columns]
            if random.uniform() < 0.5:
                pixels, valid = pixels.swapaxes(1, 2), valid.T
            surfaces[number] = pixels / self._lights[index][:, None, None]
            usable[number] = valid
            if random.uniform() < filled:
                self._fill(surfaces[number], self._to_camera[index] @ _TO_WORKING)
        return chosen, surfaces, usable

    def _fill(self, surfaces: np.ndarray, srgb_to_camera: np.ndarray) -> None:
        """Paint in large colored things, keeping the shading: the sets have few close-ups."""
        random = self._random
        for _ in range(random.integers(1, 4)):
            color = random.choice(_FILLERS) * np.exp(random.normal(0, 0.12, 3))
            color = random.uniform(0.15, 1, 3) ** 2 if random.uniform() < 0.3 else color
            color = srgb_to_camera @ color / srgb_to_camera.sum(axis=1)
            center, radii = random.uniform(0, SIDE, (2, 1, 1)), random.uniform(8, 55, (2, 1, 1))
            inside = (((np.indices((SIDE, SIDE)) - center) / radii) ** 2).sum(axis=0) < 1
            shading = surfaces.mean(axis=0)
            painted = shading * (color / color.max())[:, None, None] * random.uniform(0.6, 1.2)
            np.copyto(surfaces, 0.9 * painted + 0.1 * surfaces, "same_kind", where=inside)

    def _chart(self, to_camera: np.ndarray) -> np.ndarray:
        """Return a picture of flat patches of the built-in surfaces, some of them gray."""
        random = self._random
        shape = random.integers(3, 10, 2)
        colors = _SURFACES[random.integers(len(_SURFACES), size=shape)]
        grays = random.uniform(0.15, 0.95, (*shape, 1)) ** 2
        colors = np.where(random.uniform(size=(*shape, 1)) < random.uniform(0, 0.35), grays, colors)
        colors = np.maximum(colors @ to_camera.T / to_camera.sum(axis=1), 0.005)
        rows, columns = (np.arange(SIDE) * patches // SIDE for patches in shape)
        return colors[rows][:, columns].transpose(2, 0, 1)

    def _unusual_lights(self, usual: np.ndarray) -> np.ndarray:
        """Return lights in camera RGB that are balanced already, under water, or colored."""
        random, count = self._random, len(usual)
        balanced = np.exp(random.normal(0, 0.1, (count, 3)))
        water = usual * np.exp(random.uniform((-3, 0, -0.6), (-1.2, 0, 0.3), (count, 3)))
        tint = random.uniform(0.6, 1.8, count) * random.choice([-1, 1], count, p=[0.3, 0.7])
        lamps = usual * light_of(np.stack([random.normal(0, 0.7, count), tint], axis=1))
        return np.choose(random.integers(3, size=(count, 1)), [balanced, water, lamps])


class CameraLook:
    """A camera's rendering for each picture: exposure, matrix, saturation and tone curve."""

    def __init__(
        self, random: np.random.Generator, count: int, to_srgb: np.ndarray, surfaces: np.ndarray
    ) -> None:
        bright = np.quantile(surfaces[:, 1, ::2, ::2], 0.97, axis=(1, 2))
        self._exposure = per_picture(0.75 * np.exp(random.normal(0, 0.45, count)) / (bright + 1e-4))
        saturation = random.uniform(0.9, 1.45, (count, 1, 1))
        white = np.linalg.solve(to_srgb, np.ones((count, 3, 1)))[..., 0]
        self._matrix = (saturation * np.eye(3) + (1 - saturation) / 3) @ (to_srgb * white[:, None])
        shoulder = random.uniform(0, 1.5, (count, 1)) * (random.uniform(size=(count, 1)) < 0.35)
        scene = np.linspace(0, 1, 1024) ** 2
        encoded = SRGB.encode(scene * (1 + shoulder) / (1 + shoulder * scene))
        encoded **= np.exp(random.normal(0, 0.1, (count, 1)))
        curves = tone.s_curve(encoded, np.clip(random.uniform(-0.2, 1.1, (count, 1)), 0, 0.95))
        self._tables = SRGB.decode(curves).astype(np.float32)
        # Raw converters apply their curves in a wide gamut, and keep each color's hue.
        self._is_converter = random.uniform(size=(count, 1, 1)) < 0.4
        self._to_wide = np.where(self._is_converter, _SRGB_TO_WIDE, np.eye(3))

    def render(self, camera_rgb: np.ndarray) -> np.ndarray:
        clipped = np.minimum(camera_rgb * self._exposure, 1)
        linear = mix(self._to_wide @ self._matrix, clipped).clip(0, 1)
        steps = (np.sqrt(linear) * 1023 + 0.5).astype(np.int32)
        bent = self._tables.take(steps + 1024 * np.arange(len(steps)).reshape(-1, 1, 1, 1))
        low, bent_low = linear.min(axis=1, keepdims=True), bent.min(axis=1, keepdims=True)
        stretch = np.ptp(bent, axis=1, keepdims=True) / (np.ptp(linear, 1, keepdims=True) + 1e-9)
        bent = np.where(self._is_converter[..., None], bent_low + (linear - low) * stretch, bent)
        return stored(SRGB.encode(mix(np.linalg.inv(self._to_wide), bent).clip(0, 1)))


def denoised(surfaces: np.ndarray) -> np.ndarray:
    """Average each pixel with those neighbors that are like it: real renderings are this clean."""
    total, weights = surfaces.copy(), np.ones(surfaces.shape[1:], np.float32)
    green = surfaces[1]
    for shift, axis in ((1, -1), (-1, -1), (1, -2), (-1, -2), (2, -1), (2, -2)):
        other = np.roll(surfaces, shift, axis)
        alike = np.abs(other[1] - green) < 0.3 * green
        total += other * alike
        weights += alike
    return total / weights
