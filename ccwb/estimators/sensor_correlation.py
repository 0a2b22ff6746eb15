"""Sensor correlation: which class of light's gamut best overlaps the picture's.

S. Tominaga and B. A. Wandell, "Natural scene-illuminant estimation using the sensor
correlation", Proceedings of the IEEE 90(1), 2002.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ccwb.estimators import hulls
from ccwb.estimators.base import Estimate, Method, Tables, World, WorldSettings
from ccwb.sample import Sample
from ccwb.settings import setting

_RED_BLUE = [0, 2]
_COLUMNS = 256


@dataclass(frozen=True)
class Settings(WorldSettings):
    illuminants: str = setting("blackbody-13", "the classes of light", shapes_matrix=True)
    balance: float = setting(
        3000.0,
        "kelvin of the class for which the channels' gains are set",
        within=(1500, 25000),
        shapes_matrix=True,
    )
    levels: int = setting(
        32, "steps a channel when finding isolated colors; 0 keeps all", within=(0, 256)
    )
    least_scale: float = setting(0.6, "the lowest scale k that is tried", within=(0.05, 1))
    scale_step: float = setting(0.1, "Δk", within=(0.005, 1))


def build(world: World, settings: Settings) -> Tables:
    white = world.lights[np.abs(1 / world.kelvins - 1 / settings.balance).argmin()]
    gamuts = []
    for colors, light in zip(world.each_light(), world.lights, strict=True):
        points = np.vstack([colors, np.zeros(3)]) / white / np.linalg.norm(light / white)
        gamuts.append(hulls.half_spaces(points[:, _RED_BLUE]))
    tables = {"kelvins": world.kelvins, "white": white, "gamuts": hulls.stacked(gamuts)}
    return world.candidates() | tables


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    colors = without_isolated(sample.colors / tables["white"], settings.levels)
    colors = colors / np.linalg.norm(colors, axis=1).max()
    scales = np.arange(1, settings.least_scale - 1e-9, -settings.scale_step)
    correlations = gamut_correlations(colors[:, _RED_BLUE], tables["gamuts"], scales)
    scale, best = np.unravel_index(correlations.argmax(), correlations.shape)
    by_class = dict(zip(tables["names"].tolist(), correlations[scale].tolist(), strict=True))
    details = {"scale": round(float(scales[scale]), 3), "correlations": by_class}
    return Estimate(tables["lights"][best], details, float(tables["kelvins"][best]))


def without_isolated(colors: np.ndarray, levels: int) -> np.ndarray:
    """Drop colors with fewer than two neighbors in the RGB cube.

    Other pixels of the very same color count too, or a noise-free chart would be emptied.
    """
    if levels < 2:
        return colors
    side = levels + 2
    strides = np.array([side * side, side, 1])
    codes = (np.rint(colors * ((levels - 1) / colors.max())).astype(np.intp) + 1) @ strides
    cells, cell_of, counts = np.unique(codes, return_inverse=True, return_counts=True)
    occupied = np.zeros(side**3, bool)
    occupied[cells] = True
    neighbors = counts - 1
    for step in itertools.product((-1, 0, 1), repeat=3):
        if any(step):
            neighbors += occupied[cells + strides @ step]
    kept = neighbors[cell_of] >= 2
    return colors[kept] if kept.any() else colors


def gamut_correlations(points: np.ndarray, gamuts: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Equation 8 for each scale and class. Areas are summed over narrow columns."""
    bases = (np.arange(_COLUMNS)[:, None] + 0.5) / _COLUMNS
    starts, ends = np.stack([hulls.extents(gamut, bases) for gamut in gamuts], axis=1)
    areas = np.maximum(ends - starts, 0).sum(axis=1)
    image = hulls.half_spaces(points, thickness=1 / _COLUMNS)
    rows = []
    for scale in scales:
        start, end = scale * hulls.extents(image, bases / scale)
        overlaps = np.maximum(np.minimum(ends, end) - np.maximum(starts, start), 0).sum(axis=1)
        rows.append(overlaps / np.sqrt(areas * np.maximum(end - start, 0).sum() + 1e-30))
    return np.array(rows)


METHOD = Method(Settings, estimate, build)
