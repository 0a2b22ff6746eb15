"""Color by correlation: how likely the picture's chromaticities are under each light.

G. D. Finlayson, S. D. Hordley and P. M. Hubel, "Color by correlation: a simple, unifying
framework for color constancy", IEEE TPAMI 23(11), 2001.

Where the paper is silent, its preset chooses as follows.

- The 37 lights follow its description, since it does not list them.
- The grid reaches 2.4 to each side of the mean light, in the logarithm of the channels' ratios.
- A color that was never seen under a light has a probability of 10⁻⁴.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.estimators import framework
from ccwb.estimators.base import Estimate, Method, Tables, World
from ccwb.estimators.histograms import Grid
from ccwb.estimators.posterior import PosteriorSettings, from_likelihood
from ccwb.sample import Sample
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings(PosteriorSettings, framework.ProbabilitySettings):
    entries: Literal["log-probability", "binary"] = setting(
        "log-probability", "what the matrix holds", shapes_matrix=True
    )
    floor: float = setting(
        1e-4, "the probability of an unseen color", within=(1e-30, 1), shapes_matrix=True
    )
    sharpness: float = setting(5.0, "multiplies the log-likelihood", within=(1e-3, 1e6))


def build(world: World, settings: Settings) -> Tables:
    def log_probabilities(grid: Grid, colors: np.ndarray) -> np.ndarray:
        return np.log(framework.probabilities(grid, colors, world, settings) + settings.floor)

    row = framework.gamut if settings.entries == "binary" else log_probabilities
    return framework.build_matrix(world, settings, row)


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    scores = framework.correlate(sample, settings, tables)
    return from_likelihood(scores, settings.sharpness, tables, settings)


METHOD = Method(Settings, estimate, build)
