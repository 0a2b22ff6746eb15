"""Weigh what the two networks make of a picture. Chances are logits, and lights are log chroma."""

import math
from typing import NamedTuple

import numpy as np

from ccwb.estimators.auto.rendered.inference import Numpy
from ccwb.estimators.auto.rendered.network import KINDS, Outputs
from ccwb.estimators.auto.rendered.second_opinion import Opinion
from ccwb.estimators.base import Tables

_WARMTHS = -0.8, -0.5, -0.2, 0.15, 0.4, 0.8  # where the gains apply; a mild cast has none


class Constants(NamedTuple):
    """What calibration/make_auto_verdict.py chose, and stored with the first network's weights."""

    to_whites: np.ndarray  # the share of the tint on a picture's whites that counts as its cast
    to_second: np.ndarray  # the second opinion's share in the light
    most_added: np.ndarray  # by those two; more comes of fur or skin that is taken for white
    gains: np.ndarray  # of a very blue, a blue, a warm and a very warm cast
    least_size: np.ndarray  # of a cast whose removal would show
    alone: np.ndarray  # the weight of each of the first network's `clues`
    together: np.ndarray  # the same of both networks'
    in_doubt: np.ndarray  # the range around the threshold in which the second opinion is asked
    close: np.ndarray  # how near the threshold a verdict is a close call
    negative: np.ndarray  # from where the first network suspects one, and both together are sure
    faded: np.ndarray  # the weight of each of the first network's own clues, and a bias
    indoors: np.ndarray  # the same, for a subject that is usually lit by lamps
    radius: np.ndarray  # in standard deviations

    @classmethod
    def of(cls, tables: Tables) -> "Constants":
        return cls(*(tables[f"verdict_{name}"] for name in cls._fields))


class Evidence(NamedTuple):
    """An 8-bit view, with the first network's outputs and, in doubt, the second opinion."""

    view: np.ndarray
    first: Outputs
    second: Opinion | None = None

    def cast(self, constants: Constants) -> np.ndarray:
        """Return the picture's whole cast."""
        added = self.added(constants)
        cast = self.first.light + added / max(math.hypot(*added) / constants.most_added, 1)
        return cast * np.interp(cast[0], _WARMTHS, np.insert(constants.gains, 2, (1, 1)))

    def added(self, constants: Constants) -> np.ndarray:
        """Return what the whites and any second opinion add to the first network's light."""
        added = (constants.to_whites * self.first.whites).astype(float)
        if self.second:
            added += constants.to_second * (self.second.light - self.first.light)
        return added

    def size(self, constants: Constants) -> float:
        """Return how plainly the cast shows. Tint shows more than warmth, and either in light."""
        warmth, tint = self.cast(constants)
        return math.hypot(warmth, 2 * tint) * math.sqrt(self.view[::4, ::4].mean() / 255)

    def clues(self, judge: np.ndarray) -> np.ndarray:
        """Return the few numbers of which the logit of a cast is a weighted sum.

        `judge` is a linear model of the first network's own clues, fitted mostly to real labels.
        """
        first, second = self.first, self.second
        clues = [1, logit_of(first, "cast", "paper"), linear(first, judge)]
        if second:
            disagreement = math.dist(first.light, second.light)
            clues += [logit_of(second, "cast", "paper"), second.unwanted, disagreement]
        return np.array(clues)

    def logit_of_cast(self, constants: Constants, judge: np.ndarray) -> float:
        """Return the logit that the picture has a cast. Paper is white, whatever else speaks."""
        weights = constants.together if self.second else constants.alone
        paper = logit_of(self.second or self.first, "paper")
        return max(float(self.clues(judge) @ weights), paper)

    def logit_of_negative(self) -> float:
        return float(np.mean([logit_of(each, "negative") for each in self[1:] if each]))


def logit_of(found: Outputs | Opinion, *kinds: str) -> float:
    """Return one network's logit that the picture is of one of these kinds."""
    chances = Numpy.softmax(found.kinds.astype(float))
    return logit(sum(chances[KINDS.index(kind)] for kind in kinds))


def linear(first: Outputs, weights: np.ndarray) -> float:
    return float(first.clues @ weights[:-1] + weights[-1])


def logit(chance: float) -> float:
    return math.log(max(chance, 1e-30) / max(1 - chance, 1e-30))


def chance(logit: float) -> float:
    return 0.5 + 0.5 * math.tanh(logit / 2)
