"""Color in perspective: the mean of the lights under which the picture's chromaticities can occur.

G. D. Finlayson, "Color in perspective", IEEE TPAMI 18(10), 1996, as section 3.3 of Finlayson,
Hordley and Hubel 2001 restates it.

A cell belongs to a gamut if it touches the gamut's hull.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.estimators import framework
from ccwb.estimators.base import Estimate, Method, Tables, World
from ccwb.estimators.histograms import Grid
from ccwb.estimators.posterior import from_agreement
from ccwb.sample import Sample, channel_sum
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings(framework.GridSettings):
    brightest: float = setting(
        0.03, "the share of the surfaces that spans a gamut", within=(0.001, 1), shapes_matrix=True
    )
    majority: float = setting(
        0.5, "a light is feasible from this share of the best score", within=(0, 1)
    )


def build(world: World, settings: Settings) -> Tables:
    def bright_gamut(grid: Grid, colors: np.ndarray) -> np.ndarray:
        brightness = channel_sum(colors)
        kept = brightness >= np.quantile(brightness, 1 - settings.brightest)
        return framework.gamut(grid, colors[kept])

    return framework.build_matrix(world, settings, bright_gamut)


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    return from_agreement(framework.correlate(sample, settings, tables), settings.majority, tables)


METHOD = Method(Settings, estimate, build)
