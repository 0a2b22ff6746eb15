"""Color by correlation in (r, g, L), with a search over the light's brightness.

K. Barnard, L. Martin and B. Funt, "Colour by correlation in a three-dimensional colour space",
ECCV 2000.

It departs from the paper in these ways.

- The paper gives no widths for its smoothing. Ours were chosen on generated scenes, with another
  seed than the benchmark's. The mask for MLM has σ = 0.02.
- A quarter of the specular surfaces get a highlight, which is up to twice as bright as white.
- Our lights have no ultraviolet, so surfaces fluoresce only under light from 380 nm up. The
  benchmark has eight fluorescent surfaces, which are not among the paper's nine.
- By default it uses neither remedy for discreteness, and weights pixels by their brightness.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.errors import UsageError
from ccwb.estimators.base import Estimate, Method, Tables, World, WorldSettings
from ccwb.estimators.histograms import Grid, blurred
from ccwb.estimators.posterior import PosteriorSettings, from_likelihood
from ccwb.sample import Sample, channel_sum
from ccwb.settings import setting

_MEAN_TO_WHITE = 4.3
_FINE_LEVELS = 256
_MOST_ENTRIES = 100_000_000


@dataclass(frozen=True)
class Settings(PosteriorSettings, WorldSettings):
    bins: int = setting(50, "cells along r and g", within=(4, 100), shapes_matrix=True)
    levels: int = setting(6, "cells along L, up to white", within=(1, 100), shapes_matrix=True)
    blur: float = setting(0.7, "σ of the smoothing in r and g", within=(0, 20), shapes_matrix=True)
    level_blur: float = setting(1.0, "σ of the smoothing in L", within=(0, 20), shapes_matrix=True)
    floor: float = setting(
        1e-6, "the probability of an unseen color", within=(1e-30, 1), shapes_matrix=True
    )
    steps: int = setting(11, "brightnesses tried", within=(1, 301))
    reach: float = setting(3.0, "k: how far they go from the first guess", within=(1, 100))
    discretization: Literal["weighted", "duplicates", "compensated"] = setting(
        "weighted", "count pixels, count distinct colors, or count cells and compensate"
    )
    pixel_weight: float = setting(3.0, "weight pixels by R+G+B to this power", within=(0, 10))
    sharpness: float = setting(5.0, "multiplies the log-likelihood", within=(1e-3, 1e6))


def _grid(settings: Settings) -> Grid:
    return Grid("rg", settings.bins, np.array([[0.0, 1.0], [0.0, 1.0]]))


def build(world: World, settings: Settings) -> Tables:
    """Return the tables, whose `matrix` holds the log probability of each color under each light.

    Its shape is (chromaticity cells, levels, lights). The last level is for anything brighter.
    """
    grid, bins = _grid(settings), settings.bins
    brightest = max(1.0, float(channel_sum(world.responses).max()))
    levels = int(np.ceil(brightest * settings.levels + 1e-9))
    if bins**2 * levels * len(world.lights) > _MOST_ENTRIES:
        raise UsageError("the matrix would pass 400 MB; use fewer bins, levels or lights")
    matrix = np.full((bins**2, levels + 1, len(world.lights)), np.log(settings.floor), np.float32)
    for light, colors in enumerate(world.each_light()):
        cells = grid.cells(colors) * levels + (channel_sum(colors) * settings.levels).astype(int)
        counts = np.bincount(cells, world.frequencies, bins**2 * levels).reshape(bins, bins, levels)
        smooth = blurred(counts, settings.blur, settings.blur, settings.level_blur)
        matrix[:, :levels, light] = np.log(smooth + settings.floor).reshape(-1, levels)
    return world.candidates() | {"matrix": matrix}


def log_likelihoods(colors: np.ndarray, settings: Settings, matrix: np.ndarray) -> np.ndarray:
    """Return the log-likelihood of the colors, in shape (brightnesses tried, lights)."""
    guess = _MEAN_TO_WHITE * channel_sum(colors).mean(dtype=float)
    cells, brightness, weights = _pooled(colors, settings)
    depth, rows = matrix.shape[1], matrix.reshape(-1, matrix.shape[2])
    scores = []
    for factor in settings.reach ** ((np.arange(settings.steps) * 2 + 1) / settings.steps - 1):
        level = np.minimum(brightness * (settings.levels / (guess * factor)), depth - 1)
        codes = cells * depth + level.astype(np.intp)
        starts = np.flatnonzero(np.concatenate([[True], codes[1:] != codes[:-1]]))
        vector = np.add.reduceat(weights, starts)
        if settings.discretization == "compensated":
            vector = np.ones_like(vector)
        # A brighter light spreads the same probability over a wider range of pixel values.
        spread = 0 if settings.discretization == "duplicates" else vector.sum() * np.log(factor)
        scores.append(vector @ rows[codes[starts]] - spread)
    return np.array(scores, float)


def _pooled(colors: np.ndarray, settings: Settings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cell, brightness and weight of each group of nearly equal pixels.

    The groups are sorted by cell and then by brightness. The search then visits groups and not
    pixels, and finds the groups of one bin side by side.
    """
    brightness = channel_sum(colors)
    fine = np.rint(brightness * ((_FINE_LEVELS - 1) / brightness.max())).astype(np.intp)
    codes = _grid(settings).cells(colors) * _FINE_LEVELS + fine
    groups, group_of, counts = np.unique(codes, return_inverse=True, return_counts=True)
    weights: np.ndarray = np.ones(len(groups))
    if settings.discretization == "weighted":
        weights = np.bincount(group_of, brightness**settings.pixel_weight)
        weights = weights / weights.sum()
    means = np.bincount(group_of, brightness) / counts
    return groups // _FINE_LEVELS, means, weights.astype(np.float32)


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    scores = settings.sharpness * log_likelihoods(sample.colors, settings, tables["matrix"])
    over_brightness = np.maximum if settings.solution == "map" else np.logaddexp
    return from_likelihood(over_brightness.reduce(scores, axis=0), 1.0, tables, settings)


METHOD = Method(Settings, estimate, build)
