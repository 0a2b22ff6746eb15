"""White patch: each channel's brightest values come from a surface that reflects it fully.

E. H. Land, "The retinex theory of color vision", Scientific American 237(6), 1977.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.estimators.base import Estimate, Method, Tables
from ccwb.sample import Sample
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings:
    percent: float = setting(1.0, "use this top share; 0 is the maximum", within=(0, 100))
    statistic: Literal["mean", "percentile"] = setting(
        "mean", "the mean of that share, or its lowest value"
    )


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    channels = np.ascontiguousarray(sample.colors.T)
    count = max(1, round(channels.shape[1] * settings.percent / 100))
    top = np.partition(channels, -count, axis=1)[:, -count:].astype(float)
    return Estimate(top.mean(axis=1) if settings.statistic == "mean" else top[:, 0])


METHOD = Method(Settings, estimate)
