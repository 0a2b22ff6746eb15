"""Shades of gray: the Minkowski mean of the scene is gray.

G. D. Finlayson and E. Trezzi, "Shades of gray and colour constancy", Color Imaging Conference 2004.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.estimators.base import Estimate, Method, Tables
from ccwb.sample import Sample
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings:
    p: float = setting(4.0, "the norm: 1 is gray world, and high is white patch", within=(0.1, 40))


def minkowski_mean(rows: np.ndarray, p: float) -> np.ndarray:
    return np.mean(np.ascontiguousarray(rows.T, float) ** p, axis=1) ** (1 / p)


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    return Estimate(minkowski_mean(sample.colors, settings.p))


METHOD = Method(Settings, estimate)
