"""Find the curve for each channel that undoes the fading of a slide or a print.

A small network drafts the curves from the picture's statistics. `auto`'s network, which knows skin
and sky, then looks at the draft, and a second small network mends it (docs/corrections.md).
"""

import math
from typing import NamedTuple

import numpy as np

from ccwb.estimators.auto.rendered.opinions import outputs_for
from ccwb.estimators.base import Tables
from ccwb.estimators.fading import clues

LAYERS = 3
_SLOPES = 0.25, 6.0  # a flatter curve would lose detail, and a steeper one would band
_SETS_IN = 0.015, 0.035  # a smaller change of a channel is more likely the model's own error
_DENSE, _LEAST_GAMMA = 0.2, 0.72


class Knots(NamedTuple):
    """Points on each channel's curve, as sRGB's stored values from 0 to 1, in shape (3, knots)."""

    faded: np.ndarray
    restored: np.ndarray

    def applied_to(self, view: np.ndarray) -> np.ndarray:
        """Return an 8-bit view with straight lines between the knots applied to it."""
        result, levels = np.empty_like(view), np.linspace(0, 1, 256)
        for channel, (faded, restored) in enumerate(zip(*self, strict=True)):
            table = np.rint(255 * np.interp(levels, faded, restored)).astype(np.uint8)
            result[..., channel] = table.take(view[..., channel])
        return result


def find_curves(view: np.ndarray, tables: Tables, network_tables: Tables) -> Knots | None:
    """Return the curves that restore an 8-bit view, or None if it has not faded.

    `tables` are the weights of the fading model, and `network_tables` those of `auto`.
    """
    draft, seen = drafted(view, tables, network_tables)
    knots = _plausible(draft.faded, draft.restored + _shifts(tables, "final", seen))
    before, after = (clues.levels_of(each) for each in (view, knots.applied_to(view)))
    share = np.interp(np.abs(after - before).mean(axis=(0, 1)).max(), _SETS_IN, (0, 1))
    if not share:
        return None
    restored = knots.restored ** _opening(float(np.median(before)), float(np.median(after)))
    return Knots(knots.faded, knots.faded + share * (restored - knots.faded))


def _opening(before: float, after: float) -> float:
    """Return the gamma that keeps a dark slide from getting darker when its black is restored.

    `before` and `after` are the median levels without and with the curves.
    """
    wanted = min(before, _DENSE)
    return max(math.log(wanted) / math.log(after), _LEAST_GAMMA) if 0 < after < wanted else 1.0


def drafted(view: np.ndarray, tables: Tables, network_tables: Tables) -> tuple[Knots, np.ndarray]:
    """Return the first network's knots, and the inputs of the second."""
    faded, statistics = clues.of_levels(clues.levels_of(view))
    draft = _plausible(faded, faded + _shifts(tables, "draft", statistics))
    found = outputs_for(draft.applied_to(view), network_tables)
    return draft, np.concatenate([statistics, clues.of_draft(draft.restored, found)])


def _shifts(tables: Tables, name: str, inputs: np.ndarray) -> np.ndarray:
    """Run the small network `name`, and return how far it moves each channel's knots.

    Each layer is rows of weights with the bias last. The last layer sees the inputs too.
    """
    mean, scale = tables[f"{name}_inputs"]
    values = inputs = ((inputs - mean) / scale).clip(-6, 6)
    for number in range(LAYERS):
        weights = tables[f"{name}{number}"]
        if number == LAYERS - 1:
            values = np.concatenate([values, inputs])
        values = values @ weights[:-1] + weights[-1]
        values = values if number == LAYERS - 1 else np.maximum(values, 0)
    return values.reshape(3, -1)


def _plausible(faded: np.ndarray, restored: np.ndarray) -> Knots:
    """Return knots that rise at a bounded slope, and leave room for what lies beyond them."""
    restored = restored.clip(0.03 * faded[:, :1], 1 - 0.1 * (1 - faded[:, -1:]))
    steps = np.diff(restored).clip(*(slope * np.diff(faded) for slope in _SLOPES))
    rising = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
    first, last = restored[:, :1], np.maximum(restored[:, -1:], restored[:, :1] + 1e-3)
    spare = np.maximum(last - first - rising[:, -1:], 0)
    return Knots(faded, first + spare / 2 + rising * (last - first - spare) / rising[:, -1:])
