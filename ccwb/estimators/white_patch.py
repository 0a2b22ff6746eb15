"""White patch: each channel's brightest values come from a surface that reflects it fully.

E. H. Land, "The retinex theory of color vision", Scientific American 237(6), 1977.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.estimators.base import Estimate, Method, Tables
from ccwb.sample import Sample
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings:
    percent: float = setting(1.0, "average this top share; 0 is the maximum", within=(0, 100))


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    channels = np.ascontiguousarray(sample.colors.T)
    count = max(1, round(channels.shape[1] * settings.percent / 100))
    return Estimate(np.partition(channels, -count, axis=1)[:, -count:].mean(axis=1, dtype=float))


METHOD = Method(Settings, estimate)
