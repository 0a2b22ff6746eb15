"""Color by correlation: how likely the picture's chromaticities are under each light.

G. D. Finlayson, S. D. Hordley and P. M. Hubel, "Color by correlation: a simple, unifying
framework for color constancy", IEEE TPAMI 23(11), 2001.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.estimators.base import Estimate, Method, Tables, World, WorldSettings
from ccwb.estimators.histograms import Chromaticity, Grid, blurred
from ccwb.estimators.posterior import Solution, normalized, solve
from ccwb.sample import Sample, channel_sum
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings(WorldSettings):
    space: Chromaticity = setting("log", "the chromaticity coordinates", shapes_matrix=True)
    bins: int = setting(64, "cells along each coordinate", within=(4, 256), shapes_matrix=True)
    surface_weight: float = setting(
        4.0, "weight surfaces by R+G+B to this power", within=(0, 10), shapes_matrix=True
    )
    blur: float = setting(2.0, "σ of the smoothing, in cells", within=(0, 20), shapes_matrix=True)
    floor: float = setting(
        1e-4, "the probability of an unseen color", within=(1e-30, 1), shapes_matrix=True
    )
    histogram: Literal["weighted", "thresholded"] = setting(
        "weighted", "count pixels, or count each occupied cell once"
    )
    pixel_weight: float = setting(5.0, "weight pixels by R+G+B to this power", within=(0, 10))
    sharpness: float = setting(5.0, "multiplies the log-likelihood", within=(1e-3, 1e6))
    solution: Solution = setting("mmse", "how the answer is picked from the posterior")


def build(world: World, settings: Settings) -> Tables:
    grid = Grid.covering(settings.space, settings.bins, world.lights, world.responses)
    rows = []
    for colors in world.each_light():
        weights = world.frequencies * channel_sum(colors) ** settings.surface_weight
        histogram = grid.histogram(colors, weights).reshape(grid.bins, grid.bins)
        rows.append(np.log(blurred(histogram, settings.blur, settings.blur) + settings.floor))
    matrix = np.reshape(rows, (len(rows), -1)).astype(np.float32)
    return world.candidates() | {"bounds": grid.bounds, "matrix": matrix}


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    grid, colors = Grid(settings.space, settings.bins, tables["bounds"]), sample.colors
    if settings.histogram == "thresholded":
        vector = grid.histogram(colors) > 0
    else:
        vector = grid.histogram(colors, channel_sum(colors) ** settings.pixel_weight)
    scores = (tables["matrix"] @ vector.astype(np.float32)).astype(float)
    posterior = normalized(settings.sharpness * scores)
    details = {"scores": dict(zip(tables["names"].tolist(), scores.tolist(), strict=True))}
    return Estimate(solve(tables["lights"], posterior, settings.solution), details)


METHOD = Method(Settings, estimate, build)
