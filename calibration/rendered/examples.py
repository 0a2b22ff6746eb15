"""Endless examples. Each photograph is used only for what its label supports."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image

from calibration import thumbnails
from calibration.raw.scenes import Scenes
from calibration.rendered import casts, graphics
from calibration.rendered.photographs import Photographs
from ccwb.estimators.auto.rendered.features import SIDE
from ccwb.estimators.auto.rendered.network import KINDS

_BALANCED, _CAST, _MOOD, _GRAPHIC = np.eye(len(KINDS))
_NO_LIGHT = np.zeros(2)
_CAST_SETS_IN = 0.06, 0.15  # in chroma: from what nobody minds to what everybody sees
_SUNLIGHT = 0.13  # so much warmth is no cast outdoors
_DRAWINGS = 4000
_FILTERS = Image.Resampling.BICUBIC, Image.Resampling.LANCZOS, Image.Resampling.BILINEAR
# Snapshots are most like an archive; faces are all framed alike, and some have casts.
_SET_WEIGHTS = {"mirflickr": 1.0, "coco": 2.5, "varied": 1.0, "flowers": 0.8, "faces": 0.6}


class Example(NamedTuple):
    view: np.ndarray
    kinds: np.ndarray  # the chance of each of `KINDS`
    light: np.ndarray = _NO_LIGHT
    light_weight: float = 0.0


class Opinion(NamedTuple):
    """What a first model makes of each photograph as it is."""

    lights: np.ndarray
    whites: np.ndarray
    kinds: np.ndarray


class Examples:
    def __init__(
        self, photographs: Photographs, lamplight: np.ndarray, seed: int, opinion: Opinion | None
    ) -> None:
        self._random = random = np.random.default_rng(seed)
        self._photographs, self._lamplight, self._opinion = photographs, lamplight, opinion
        self._scenes = Scenes(thumbnails.load(*thumbnails.TRAINING_SETS), seed)
        self._drawings = [graphics.draw(random, photographs.pixels, 128) for _ in range(_DRAWINGS)]

        labels, weights = photographs.labels, np.vectorize(_SET_WEIGHTS.get)(photographs.sets)
        unchecked = np.isin(labels, ("likely-fine", ""))
        if opinion:  # what nobody looked at may have a cast, above all indoors
            doubt = np.interp(1 - opinion.kinds @ _BALANCED, (0.2, 0.7), (0, 1))
            doubt *= np.where(labels == "", 1, 0.3 + 0.7 * lamplight)
            weights *= np.where(unchecked, 1 - 0.95 * doubt, 1)
        is_gray = np.ptp(photographs.pixels[:, ::8, ::8], axis=3).mean(axis=(1, 2)) < 3
        pools = {
            "clean": (unchecked & ~is_gray) * (1 + lamplight),  # a cast on gray is a toned print
            "fine": labels == "fine",
            "cast": (labels == "cast") + 0.25 * (labels == "unsure"),
            "mood": np.isin(labels, ("mood", "toned")),
            "graphic": labels == "graphic",
        }
        self._pools = {name: np.cumsum(weights * members) for name, members in pools.items()}
        self._makers: list[tuple[float, Callable[[], Example]]] = [
            (0.455, lambda: self._given_a_cast("clean", 0.72)),
            (0.19, lambda: self._given_a_cast("fine", 0.35)),
            (0.10, self._real_cast),
            (0.16, self._mood),
            (0.02, lambda: Example(casts.with_filter(self._view("clean")[1], random), _MOOD)),
            (0.015, lambda: Example(casts.under_water(self._view("clean")[1], random), _MOOD)),
            (0.06, self._graphic),
        ]

    def batch(self, count: int) -> list[Example]:
        """A quarter are rendered from linear data, whose light was measured."""
        shares = [share for share, _ in self._makers]
        chosen = self._random.choice(len(shares), count - count // 4, p=shares)
        return [*self._renderings(count // 4), *(self._makers[n][1]() for n in chosen)]

    def _renderings(self, count: int) -> list[Example]:
        return [
            Example(_resized(picture, Image.Resampling.BILINEAR), _kinds_of(light), light, 1.0)
            for picture, light in self._scenes.renderings(count)
        ]

    def _given_a_cast(self, pool: str, share: float) -> Example:
        random = self._random
        number, view = self._view(pool)
        lamplight, own = self._lamplight[number], _NO_LIGHT
        if self._opinion and pool == "clean":  # one that looks right is seldom quite neutral
            own = self._opinion.lights[number] + 0.5 * lamplight * self._opinion.whites[number]
            own = 0.6 * own.clip(-0.15, 0.15)
        if random.uniform() > share:  # through the same steps, so that those tell nothing
            view, added = casts.with_cast(view, random.normal(0, 0.012, 2), random)
            return Example(view, _BALANCED, added + own, 0.5)
        view, added = casts.with_cast(view, casts.random_cast(random, lamplight), random)
        light = added + own
        return Example(view, _kinds_of(light, lamplight), light, 1.0 if pool == "clean" else 0.7)

    def _real_cast(self) -> Example:
        """Also stronger, weaker and corrected, so that its color is learned and not its subject."""
        random = self._random
        number, view = self._view("cast")
        kinds = _CAST if self._photographs.labels[number] == "cast" else (_CAST + _BALANCED) / 2
        if self._opinion is None:
            return Example(casts.with_cast(view, random.normal(0, 0.02, 2), random)[0], kinds)
        light = self._opinion.lights[number] + 0.8 * self._opinion.whites[number]
        if random.uniform() < 0.22:
            left = light * random.uniform(-0.05, 0.2)
            return Example(casts.without_cast(view, light - left), _BALANCED, left, 0.5)
        shift = light * random.uniform(-0.15, 0.25) + random.normal(0, 0.025, 2)
        view, added = casts.with_cast(view, shift, random)
        return Example(view, kinds, light + added, 0.7)

    def _mood(self) -> Example:
        view, _ = casts.with_cast(
            self._view("mood")[1], self._random.normal(0, 0.04, 2), self._random
        )
        return Example(view, _MOOD)

    def _graphic(self) -> Example:
        random = self._random
        if random.uniform() < 0.1:
            return Example(self._view("graphic")[1], _GRAPHIC)
        drawing = self._drawings[random.integers(_DRAWINGS)]
        drawing = drawing[..., random.permutation(3)] if random.uniform() < 0.5 else drawing
        return Example(self._varied(drawing, np.array([0, 0, 128, 128])), _GRAPHIC)

    def _view(self, pool: str) -> tuple[int, np.ndarray]:
        totals, photographs = self._pools[pool], self._photographs
        number = int(np.searchsorted(totals, self._random.uniform(0, totals[-1])))
        return number, self._varied(photographs.pixels[number], photographs.boxes[number])

    def _varied(self, picture: np.ndarray, box: np.ndarray) -> np.ndarray:
        """Cropped, mirrored and now and then on its side, as scans are."""
        random = self._random
        room = (box[2:] - box[:2]) * 0.35 * random.uniform(size=2) * random.uniform()
        start = box[:2] + room * random.uniform(size=2)
        crop = (*start, *np.minimum(start + box[2:] - box[:2] - room, box[2:]))
        view = _resized(picture, _FILTERS[random.integers(3)], crop)
        if random.uniform() < 0.06:  # as coarse as the renderings, lest that be their mark
            view = _resized(picture[::2, ::2], Image.Resampling.BILINEAR)
        view = view[:, :: random.choice([-1, 1])]
        return np.rot90(view, random.choice(4, p=[0.76, 0.1, 0.04, 0.1]))


def whole_view(photographs: Photographs, number: int) -> np.ndarray:
    return _resized(photographs.pixels[number], _FILTERS[0], tuple(photographs.boxes[number]))


def _resized(picture: np.ndarray, how: Image.Resampling, box: tuple | None = None) -> np.ndarray:
    return np.asarray(Image.fromarray(picture).resize((SIDE, SIDE), how, box))


def _kinds_of(light: np.ndarray, lamplight: float = 0.5) -> np.ndarray:
    sunlight = np.clip(light[0], 0, (1 - lamplight) * _SUNLIGHT) * np.array([1, -0.25])
    chance = np.interp(np.linalg.norm(light - sunlight), _CAST_SETS_IN, (0, 1))
    return chance * _CAST + (1 - chance) * _BALANCED
