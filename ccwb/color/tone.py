"""A typical camera's contrast curve, on linear values in sRGB's primaries.

A cast passes through the camera's tone curve, which widens it in the shadows and narrows it in the
highlights, where the curve rolls off to white. Gains undo it better with that curve taken off, and
put back afterwards. Light with the curve taken off is called *sensed*, and with it *shown*.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccwb.color.curves import SRGB, Curve

_STRENGTH = 0.5  # the middle of the looks that the model is trained on
_SHOULDER = 0.5  # white was so much brighter than the contrast alone would say
_STEPS, FINE_STEPS = 4096, 1 << 15

Bend = Callable[[np.ndarray], np.ndarray]


@functools.cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """Return sensed light from 0 to 1, and what the camera shows of it."""
    values = np.linspace(0, 1, _STEPS)
    flat = SRGB.decode(values)
    return flat * (1 + _SHOULDER * flat**3) / (1 + _SHOULDER), SRGB.decode(
        s_curve(values, _STRENGTH)
    )


def s_curve(encoded: np.ndarray, strength: float | np.ndarray) -> np.ndarray:
    return encoded + strength * encoded * (1 - encoded) * (2 * encoded - 1)


def to_sensed(shown: np.ndarray) -> np.ndarray:
    """Return linear values with the tone curve taken off. Those outside 0 to 1 stay as they are."""
    return np.where((shown > 0) & (shown < 1), np.interp(shown, *_tables()[::-1]), shown)


def to_shown(sensed: np.ndarray) -> np.ndarray:
    """Return linear values with the tone curve put back."""
    return np.where((sensed > 0) & (sensed < 1), np.interp(sensed, *_tables()), sensed)


@dataclass(frozen=True)
class UnderCurve:
    """A transfer curve that also takes the camera's contrast off, so one table does both."""

    base: Curve
    bend: Bend = to_sensed  # it may restore a faded channel too

    def decode(self, stored: np.ndarray) -> np.ndarray:
        return self.bend(self.base.decode(stored))

    def encode(self, linear: np.ndarray) -> np.ndarray:
        return self.base.encode(to_shown(linear))


def by_table(convert: Bend, values: np.ndarray) -> np.ndarray:
    """Apply a bend such as `to_sensed` to float32 values, in place and ten times as fast."""
    roots = np.sqrt(np.clip(values, 0, 1)) * np.float32(FINE_STEPS - 1) + np.float32(0.5)
    values += changes(convert).take(roots.astype(np.intp), mode="clip")
    return values


@functools.lru_cache(maxsize=16)
def changes(convert: Bend) -> np.ndarray:
    values = np.linspace(0, 1, FINE_STEPS) ** 2
    return (convert(values) - values).astype(np.float32)
