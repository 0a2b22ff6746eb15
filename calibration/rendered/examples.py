"""Endless examples. Each photograph is used only for what its label supports."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PIL import Image

from calibration.raw.scenes import Scenes
from calibration.rendered import casts, documents, effects, graphics, wrong_whites
from calibration.rendered.photographs import Photographs
from ccwb.estimators.auto.rendered.features import SIDE
from ccwb.estimators.auto.rendered.network import KINDS

_BALANCED, _CAST, _MOOD, _TONED, _GRAPHIC, _NEGATIVE, _PAPER = np.eye(len(KINDS))
_NO_LIGHT = np.zeros(2)
_CAST_SETS_IN = 0.06, 0.15  # in chroma: from what nobody minds to what everybody sees
_SUNLIGHT = 0.2  # so much warmth is no cast outdoors
# The verdict is for real, labelled photographs to teach. An added cast counts where it is strong
# and the scene is an everyday one: on a flower or an abstract picture it would pass for a mood.
_ADDED_SIZES, _ADDED_WEIGHTS = (0.25, 0.5), (0.35, 1.0)
_EVERYDAY = {"coco": 0.8, "faces": 0.6, "varied": 0.4, "judged": 0.3}
_NOT_EVERYDAY = 0.12
_DRAWINGS, _DOCUMENTS = 3000, 800
_RENDERINGS = 4  # in each batch
_FILTERS = Image.Resampling.BICUBIC, Image.Resampling.LANCZOS, Image.Resampling.BILINEAR
# Snapshots are most like an archive; faces are all framed alike, and some have casts.
_SET_WEIGHTS = {"mirflickr": 1, "coco": 2, "varied": 1, "flowers": 0.8, "faces": 0.6, "judged": 2.5}


class Example(NamedTuple):
    """One training view, with the verdict and the light that the network should give it."""

    view: np.ndarray
    kinds: np.ndarray  # the chance of each of `KINDS`, times the weight of this verdict
    light: np.ndarray = _NO_LIGHT
    light_weight: float = 0.0


class Opinion(NamedTuple):
    """What a first model makes of each photograph as it is."""

    lights: np.ndarray
    whites: np.ndarray
    kinds: np.ndarray

    def whole_light(self, number: int) -> np.ndarray:
        return self.lights[number] + 0.8 * self.whites[number]


class Examples:
    """An endless source of training examples of every kind."""

    def __init__(self, photographs: Photographs, lamplight: np.ndarray) -> None:
        self._random = random = np.random.default_rng(0)
        self._photographs, self._lamplight = photographs, lamplight
        self._scenes = Scenes(wrong_whites.raws(held_out=False), 0)
        self._drawings = [graphics.draw(random, photographs.pixels, 128) for _ in range(_DRAWINGS)]
        self._documents = [
            documents.photographed(random, photographs.pixels) for _ in range(_DOCUMENTS)
        ]
        self.heed(None)
        self._makers: list[tuple[float, Callable[[], Example]]] = [
            (0.24, partial(self._given_a_cast, "clean")),
            (0.09, partial(self._given_a_cast, "fine")),
            (0.07, partial(self._as_it_is, "clean")),
            (0.15, partial(self._as_it_is, "fine")),
            (0.16, self._real_cast),
            (0.03, self._corrected_cast),
            (0.08, partial(self._colored, "mood", _MOOD)),
            (0.06, partial(self._colored, "toned", _TONED)),
            (0.015, partial(self._with_effect, effects.with_filter, _TONED)),
            (0.01, partial(self._with_effect, effects.faded, _TONED)),
            (0.015, partial(self._with_effect, effects.under_water, _MOOD)),
            (0.02, partial(self._with_effect, effects.as_negative, _NEGATIVE)),
            (0.015, self._document),
            (0.045, self._graphic),
        ]

    def heed(self, opinion: Opinion | None) -> None:
        """Take the lights of real casts from a model's opinion, and avoid what it doubts."""
        self._opinion, self._pools = opinion, _pools(self._photographs, self._lamplight, opinion)

    def batch(self, count: int) -> list[Example]:
        """Return `count` examples. Some are rendered from linear data with a measured light."""
        shares = [share for share, _ in self._makers]
        chosen = self._random.choice(len(shares), count - _RENDERINGS, p=shares)
        made = [*self._renderings(_RENDERINGS), *(self._makers[n][1]() for n in chosen)]
        return list(map(self._as_a_file, made))

    def hard_case(self) -> tuple[np.ndarray, bool]:
        """Return a view of a photograph that looks as if it had a cast, and whether it has one."""
        number, view = self._view("hard")
        has_cast = self._photographs.labels[number] == "cast"
        return self._as_a_file(Example(view, _CAST)).view, bool(has_cast)

    def _as_a_file(self, example: Example) -> Example:
        """Return the example, compressed as a JPEG half of the time.

        This comes last, or the sharpness of the color would tell that a cast was added.
        """
        if self._random.uniform() < 0.5:
            return example
        quality = int(self._random.integers(70, 98))
        return example._replace(view=casts.through_jpeg(example.view, quality))

    def _renderings(self, count: int) -> list[Example]:
        return [
            Example(_resized(picture, _FILTERS[2]), _NOT_EVERYDAY * _kinds_of(light), light, 1.0)
            for picture, light in self._scenes.renderings(count)
        ]

    def _own_light(self, pool: str, number: int) -> np.ndarray:
        """Return the faint cast of a photograph that looks right, for few are quite neutral."""
        if self._opinion is None or pool != "clean":
            return _NO_LIGHT
        whites = 0.5 * self._lamplight[number] * self._opinion.whites[number]
        return 0.6 * (self._opinion.lights[number] + whites).clip(-0.15, 0.15)

    def _as_it_is(self, pool: str) -> Example:
        """Return a balanced photograph from a pool, with next to no cast added.

        It takes the same steps as one that gets a cast, so that their traces tell the network
        nothing.
        """
        number, view = self._view(pool)
        view, added = casts.with_cast(view, self._random.normal(0, 0.012, 2), self._random)
        return Example(view, _BALANCED, added + self._own_light(pool, number), 0.4)

    def _given_a_cast(self, pool: str) -> Example:
        number, view = self._view(pool)
        random, lamplight = self._random, self._lamplight[number]
        view, added = casts.with_cast(view, casts.random_cast(random, lamplight), random)
        light = added + self._own_light(pool, number)
        trust = _EVERYDAY.get(self._photographs.sets[number], _NOT_EVERYDAY)
        return Example(
            view, trust * _kinds_of(light, lamplight), light, 1.0 if pool == "clean" else 0.7
        )

    def _real_cast(self) -> Example:
        """Return a photograph with a real cast, made a little stronger or weaker.

        The variation teaches the network the cast's color, and not the photograph's subject.
        """
        random = self._random
        number, view = self._view("cast")
        kinds = _CAST if self._photographs.labels[number] == "cast" else (_CAST + _BALANCED) / 8
        if self._opinion is None:
            return Example(casts.with_cast(view, random.normal(0, 0.015, 2), random)[0], kinds)
        light = self._opinion.whole_light(number)
        shift = light * random.uniform(-0.1, 0.35) + random.normal(0, 0.015, 2)
        view, added = casts.with_cast(view, shift, random)
        return Example(view, kinds, light + added, 0.6)

    def _corrected_cast(self) -> Example:
        if self._opinion is None:
            return self._as_it_is("clean")
        number, view = self._view("cast")
        light = self._opinion.whole_light(number)
        left = light * self._random.uniform(-0.05, 0.2)
        return Example(casts.without_cast(view, light - left), _BALANCED, left, 0.5)

    def _colored(self, pool: str, kinds: np.ndarray) -> Example:
        shift = self._random.normal(0, 0.035, 2)
        return Example(casts.with_cast(self._view(pool)[1], shift, self._random)[0], kinds)

    def _with_effect(
        self, effect: Callable[[np.ndarray, casts.Random], np.ndarray], kinds: np.ndarray
    ) -> Example:
        return Example(effect(self._view("clean")[1], self._random), kinds)

    def _document(self) -> Example:
        random = self._random
        page = self._varied(self._documents[random.integers(_DOCUMENTS)])
        cast = casts.random_cast(random, 0.35) * (random.uniform() < 0.8)
        view, light = casts.with_cast(page, cast, random)
        chance = np.interp(np.linalg.norm(light), _CAST_SETS_IN, (0, 1))
        return Example(view, chance * _PAPER + (1 - chance) * _BALANCED, light, 1.0)

    def _graphic(self) -> Example:
        random = self._random
        if random.uniform() < 0.1:
            return Example(self._view("graphic")[1], _GRAPHIC)
        drawing = self._drawings[random.integers(_DRAWINGS)]
        drawing = drawing[..., random.permutation(3)] if random.uniform() < 0.5 else drawing
        return Example(self._varied(drawing), _GRAPHIC)

    def _view(self, pool: str) -> tuple[int, np.ndarray]:
        totals, photographs = self._pools[pool], self._photographs
        number = int(np.searchsorted(totals, self._random.uniform(0, totals[-1])))
        return number, self._varied(photographs.pixels[number], photographs.boxes[number])

    def _varied(self, picture: np.ndarray, box: np.ndarray | None = None) -> np.ndarray:
        """Return a view from inside `box`: cropped, mirrored, and now and then on its side."""
        random = self._random
        box = np.array([0, 0, *picture.shape[:2]]) if box is None else box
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


def _pools(
    photographs: Photographs, lamplight: np.ndarray, opinion: Opinion | None
) -> dict[str, np.ndarray]:
    """Return, for each kind of photograph, the running total of the chances of drawing them."""
    labels = photographs.labels
    weights = np.array([_SET_WEIGHTS[name] for name in photographs.sets], float)
    unchecked = np.isin(labels, ("likely-fine", ""))
    if opinion:  # what nobody looked at may have a cast, above all indoors
        doubt = np.interp(1 - opinion.kinds @ _BALANCED, (0.3, 0.8), (0, 1))
        doubt *= np.where(labels == "", 1, 0.3 + 0.7 * lamplight)
        weights *= np.where(unchecked, 1 - 0.95 * doubt, 1)
        # The more like a cast a photograph that should stay, the more it teaches.
        stays = np.isin(labels, ("fine", "mood", "toned"))
        weights *= np.where(stays, 0.5 + 3 * opinion.kinds @ _CAST, 1)
    is_gray = np.ptp(photographs.pixels[:, ::8, ::8], axis=3).mean(axis=(1, 2)) < 3
    pools = {
        "clean": (unchecked & ~is_gray) * (1 + lamplight),  # a cast on gray is a toned print
        "cast": (labels == "cast") + 0.2 * (labels == "unsure"),
        **{label: labels == label for label in ("fine", "mood", "toned", "graphic")},
    }
    totals = {name: np.cumsum(weights * members) for name, members in pools.items()}
    # Whatever has a label was once taken for a cast. Outside `judged`, few of those have one.
    labelled = 1.2 * (labels == "cast") + 0.25 * np.isin(labels, ("fine", "mood", "toned"))
    return totals | {"hard": np.cumsum(np.where(photographs.sets == "judged", 1, labelled))}


def _kinds_of(light: np.ndarray, lamplight: float = 0.5) -> np.ndarray:
    sunlight = np.clip(light[0], 0, (1 - lamplight) * _SUNLIGHT) * np.array([1, -0.25])
    size = np.linalg.norm(light - sunlight)
    chance = np.interp(size, _CAST_SETS_IN, (0, 1))
    weight = np.interp(size, _ADDED_SIZES, _ADDED_WEIGHTS)
    return weight * (chance * _CAST + (1 - chance) * _BALANCED)
