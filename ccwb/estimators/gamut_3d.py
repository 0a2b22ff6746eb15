"""CRULE: the mean of the lights whose gamut in RGB holds all, or most, of the picture's colors.

D. A. Forsyth, "A novel algorithm for color constancy", IJCV 5(1), 1990, as section 3.2 of
Finlayson, Hordley and Hubel 2001 restates it.

Here the gamuts are hulls, and not cells. A light may be at most `headroom` times as bright as the
dimmest feasible light.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.estimators import hulls
from ccwb.estimators.base import Estimate, Method, Tables, World, WorldSettings
from ccwb.estimators.histograms import distinct
from ccwb.estimators.posterior import described
from ccwb.sample import Sample
from ccwb.settings import setting

_INTENSITIES = 32


@dataclass(frozen=True)
class Settings(WorldSettings):
    margin: float = setting(
        0.1, "widen the gamuts by this share of white", within=(1e-4, 1), shapes_matrix=True
    )
    levels: int = setting(32, "steps a channel that make colors distinct", within=(2, 64))
    majority: float = setting(
        0.9, "the share of the colors that a light must explain; 1 is CRULE", within=(0.01, 1)
    )
    headroom: float = setting(
        1.3, "a light may be this many times as bright as the dimmest feasible", within=(1, 10)
    )


def build(world: World, settings: Settings) -> Tables:
    """Return the tables, whose `faces` bound the gamut of each light.

    Each face is a vector f. At intensity k, a color c is inside if f · c ≤ k for every face.
    """
    faces = []
    for colors in world.each_light():
        hull = hulls.half_spaces(np.vstack([colors, np.zeros(3)]))
        faces.append(hull[:, :3] / (settings.margin / 3 - hull[:, 3:]))
    return world.candidates() | {"faces": hulls.stacked(faces).astype(np.float32)}


def least_intensities(colors: np.ndarray, faces: np.ndarray, majority: float) -> np.ndarray:
    """Return how bright each light must be for its gamut to hold `majority` of the colors."""
    rank = int(np.ceil(majority * len(colors))) - 1
    return np.array([np.partition((gamut @ colors.T).max(axis=0), rank)[rank] for gamut in faces])


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    colors = distinct(sample.colors, settings.levels)
    needed = least_intensities(colors, tables["faces"], settings.majority)
    intensities = needed.min() * np.geomspace(1, settings.headroom, _INTENSITIES)
    feasible_at = (needed[:, None] <= intensities).sum(axis=1)
    light = feasible_at @ tables["lights"]
    return described(light, (needed.min() / needed).astype(float), feasible_at > 0, tables)


METHOD = Method(Settings, estimate, build)
