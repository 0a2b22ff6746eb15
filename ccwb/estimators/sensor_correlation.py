"""Sensor correlation: which class of light's gamut best overlaps the picture's.

S. Tominaga and B. A. Wandell, "Natural scene-illuminant estimation using the sensor
correlation", Proceedings of the IEEE 90(1), 2002.

It departs from the paper in these ways.

- ccwb's own test for clipped pixels replaces the paper's limit of 225.
- Pixels of the same color count as neighbors, or a chart without noise would lose every pixel.
- The camera's gains are set for tungsten light, in place of that camera's high gain for blue.
- The white of every class is equally far from black.
- A class's gamut includes black, because any surface may lie in shadow. A photograph's gamut is
  the hull of its own colors, without black.
- Areas are summed over 256 columns, and volumes over 64×64 columns.
"""

import itertools
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.estimators import hulls
from ccwb.estimators.base import Candidates, Estimate, Method, Tables, World, WorldSettings
from ccwb.sample import Sample
from ccwb.settings import setting

_CELLS = 256
_ON_THE_LOCUS = 0.35  # in tint; the table of isotherms puts a blackbody up to 0.33 off
# For each variant: the channels that it uses, and the feet of the narrow columns over which it
# sums areas or volumes. The columns run along the last channel.
_PLANE = [0, 2], (np.arange(_CELLS)[:, None] + 0.5) / _CELLS
_SPACE = [0, 2, 1], (np.indices((64, 64)).reshape(2, -1).T + 0.5) / 64
_GEOMETRY = {"gamut": _PLANE, "pixel": _PLANE, "3d": _SPACE}


@dataclass(frozen=True)
class Settings(WorldSettings):
    illuminants: str = setting("blackbody-13", "the classes of light", shapes_matrix=True)
    reflectances: str = setting(
        "aces-190+colorchecker", "the surfaces of the world", shapes_matrix=True
    )
    variant: Literal["gamut", "pixel", "3d"] = setting(
        "gamut", "overlap in (R, B), pixels inside, or overlap in RGB", shapes_matrix=True
    )
    balance: float = setting(
        3000.0,
        "kelvin of the class for which the channels' gains are set",
        within=(1500, 25000),
        shapes_matrix=True,
    )
    levels: int = setting(
        32, "steps a channel when finding isolated colors; 0 keeps all", within=(0, 256)
    )
    least_scale: float = setting(0.5, "the lowest scale k that is tried", within=(0.05, 1))
    scale_step: float = setting(0.1, "Δk", within=(0.005, 1))


def build(world: World, settings: Settings) -> Tables:
    """Return the tables, whose `gamuts` say where each class's gamut starts and ends by column."""
    white = world.lights[np.abs(1 / world.kelvins - 1 / settings.balance).argmin()]
    channels, feet = _GEOMETRY[settings.variant]
    lights = world.lights / white
    sizes = np.linalg.norm(lights[:, channels], axis=1)  # every white equally far from black
    sizes *= (np.linalg.norm(lights, axis=1) / sizes).max()
    gamuts = []
    for colors, size in zip(world.each_light(), sizes, strict=True):
        points = np.vstack([colors, np.zeros(3)]) / white / size
        gamuts.append(hulls.extents(hulls.half_spaces(points[:, channels]), feet))
    return world.candidates() | {
        "tints": world.tints,
        "white": white,
        "gamuts": np.stack(gamuts, axis=1),
    }


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    channels, feet = _GEOMETRY[settings.variant]
    colors = without_isolated(sample.colors / tables["white"], settings.levels)
    points = colors[:, channels] / np.linalg.norm(colors, axis=1).max()
    scales = np.arange(1, settings.least_scale - 1e-9, -settings.scale_step)
    if settings.variant == "pixel":  # at a lower scale every gamut would hold every pixel
        correlations = pixel_correlations(points, tables["gamuts"])[None]
    else:
        correlations = gamut_correlations(points, tables["gamuts"], feet, scales)
    scale = correlations.max(axis=1).argmax()
    scores = correlations[scale]
    winners = np.flatnonzero(scores == scores.max())
    best = winners[len(winners) // 2]
    by_class = dict(zip(tables["names"].tolist(), scores.tolist(), strict=True))
    details = {"scale": round(float(scales[scale]), 3), "correlations": by_class}
    kelvin = float(tables["kelvins"][best]) if _is_blackbody(tables, best) else None
    return Estimate(tables["lights"][best], details, Candidates(tables["lights"], scores), kelvin)


def _is_blackbody(tables: Tables, light: int) -> bool:
    """Return whether the light at this index lies on the blackbody locus.

    An older matrix has no `tints`, so there the names of the built-in blackbodies must tell.
    """
    if "tints" in tables:
        return bool(abs(tables["tints"][light]) < _ON_THE_LOCUS)
    return bool(re.fullmatch(r"\d+K", tables["names"][light]))


def without_isolated(colors: np.ndarray, levels: int) -> np.ndarray:
    """Return the colors that have at least two neighbors in an RGB cube of `levels` a side.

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


def pixel_correlations(points: np.ndarray, gamuts: np.ndarray) -> np.ndarray:
    """Return the share of the picture's occupied (R, B) cells that lies in each gamut."""
    cells = np.minimum(points * _CELLS, _CELLS - 1).astype(np.intp)
    red, blue = np.divmod(np.unique(cells @ [_CELLS, 1]), _CELLS)
    height = (blue + 0.5) / _CELLS
    return ((gamuts[0][:, red] <= height) & (height <= gamuts[1][:, red])).mean(axis=1)


def gamut_correlations(
    points: np.ndarray, gamuts: np.ndarray, feet: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    """Return the overlap of the picture's gamut with each class's, in shape (scales, classes).

    This is Tominaga and Wandell's equation 8.
    """
    starts, ends = gamuts
    areas = np.maximum(ends - starts, 0).sum(axis=1)
    image = hulls.half_spaces(points, thickness=2 * feet[0, 0])
    rows = []
    for scale in scales:
        start, end = scale * hulls.extents(image, feet / scale)
        overlaps = np.maximum(np.minimum(ends, end) - np.maximum(starts, start), 0).sum(axis=1)
        rows.append(overlaps / np.sqrt(areas * np.maximum(end - start, 0).sum() + 1e-30))
    return np.array(rows)


METHOD = Method(Settings, estimate, build)
