"""Illuminant voting: each pixel votes for the lights that could have given its color.

G. Sapiro, "Color and illuminant voting", IEEE TPAMI 21(11), 1999, as section 3.4 of Finlayson,
Hordley and Hubel 2001 restates it.
"""

from dataclasses import dataclass

from ccwb.estimators import framework
from ccwb.estimators.base import Estimate, Method, Tables, World
from ccwb.estimators.posterior import from_agreement
from ccwb.sample import Sample
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings(framework.ProbabilitySettings):
    surface_weight: float = setting(
        10.0, "weight surfaces by R+G+B to this power", within=(0, 20), shapes_matrix=True
    )
    majority: float = setting(
        0.5, "average the lights with this share of the winner's votes", within=(0, 1)
    )


def build(world: World, settings: Settings) -> Tables:
    return framework.build_matrix(
        world, settings, lambda grid, colors: framework.probabilities(grid, colors, world, settings)
    )


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    return from_agreement(framework.correlate(sample, settings, tables), settings.majority, tables)


METHOD = Method(Settings, estimate, build)
