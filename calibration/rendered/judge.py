"""Fit a judge of whether a picture has a cast: a logistic regression on the first network's clues.

The network's own verdict is shaped by the many casts that training adds, and is too bold on real
photographs. Here the real labels decide, and added casts weigh only enough to keep wrong presets.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from calibration import logistic
from calibration.rendered import casts, effects
from calibration.rendered.examples import whole_view
from calibration.rendered.model import Model
from calibration.rendered.photographs import Photographs
from calibration.rendered.training import outputs_for

_RIDGE = 3000
_STRONG = 0.28  # in chroma
# The weight of each picture, by where it comes from.
_WEIGHTS = {
    "judged": 1,
    "labelled": 0.4,
    "unchecked": 0.4,
    "corrected": 0.2,
    "effect": 0.1,
    "added": 0.04,
}


class Cases(NamedTuple):
    clues: np.ndarray
    have_cast: np.ndarray
    sources: np.ndarray


@torch.no_grad()
def cases_for(model: Model, photographs: Photographs, lamplight: np.ndarray) -> Cases:
    views, have_cast, sources = zip(*_pictures(model, photographs, lamplight), strict=True)
    return Cases(outputs_for(model, np.array(views)).clues, np.array(have_cast), np.array(sources))


def fitted(cases: Cases) -> np.ndarray:
    """Return a weight for each clue, and then the bias, that give the logit of a cast."""
    weights = np.array([_WEIGHTS[source] for source in cases.sources])
    return logistic.fitted(cases.clues, cases.have_cast, weights, _RIDGE)


def _pictures(
    model: Model, photographs: Photographs, lamplight: np.ndarray
) -> Iterator[tuple[np.ndarray, bool, str]]:
    random, labels, sets = np.random.default_rng(1), photographs.labels, photographs.sets

    def some(members: np.ndarray, count: int) -> Iterator[tuple[int, np.ndarray]]:
        for number in random.permutation(np.flatnonzero(members))[:count]:
            yield number, whole_view(photographs, number)

    for number, view in some(np.isin(labels, ("cast", "fine", "mood", "toned")), len(labels)):
        yield view, labels[number] == "cast", "judged" if sets[number] == "judged" else "labelled"
    unchecked = labels == "likely-fine"
    for _, view in some(unchecked, 1000):
        yield view, False, "unchecked"
    for number, view in some(unchecked & (sets == "coco"), 2000):
        chroma = casts.random_cast(random, lamplight[number])
        is_sunlight = chroma[0] > 0.1 and lamplight[number] < 0.4
        if np.linalg.norm(chroma) > _STRONG and not is_sunlight:
            yield casts.with_cast(view, chroma, random)[0], True, "added"
    for effect in (effects.with_filter, effects.faded, effects.under_water):
        for _, view in some(unchecked, 150):
            yield effect(view, random), False, "effect"
    real = np.array([view for _, view in some(labels == "cast", 400)])
    found = outputs_for(model, real)
    for view, light in zip(real, found.light + 0.5 * found.whites, strict=True):
        yield casts.without_cast(view, light), False, "corrected"
