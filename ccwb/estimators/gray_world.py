"""Gray world: the average surface is gray.

G. Buchsbaum, "A spatial processor model for object colour perception", Journal of the Franklin
Institute 310(1), 1980. The variants are Finlayson's modified gray world and Barnard's DB-GW.
"""

from dataclasses import dataclass

from ccwb.estimators import water
from ccwb.estimators.base import Estimate, Method, Tables, World, WorldSettings
from ccwb.estimators.histograms import distinct
from ccwb.sample import Sample
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings(WorldSettings):
    distinct: bool = setting(False, "count each distinct 8-bit color once")
    database: bool = setting(
        False, "the average surface is that of the reflectances, not gray", shapes_matrix=True
    )
    water: bool = setting(False, "the average is water, which keeps some of its blue")


def build(world: World, settings: Settings) -> Tables:
    return {"average": (world.frequencies @ world.responses / world.lights).mean(axis=0)}


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    under_tone_curve = settings.water and sample.rendered
    colors = water.sensed_colors(sample) if under_tone_curve else sample.colors
    colors = distinct(colors, 256) if settings.distinct else colors
    light = colors.mean(axis=0, dtype=float) / (tables["average"] if settings.database else 1)
    if settings.water:
        light = water.light_to_remove(light, sample.rendered)
    return Estimate(light, under_tone_curve=under_tone_curve)


METHOD = Method(
    Settings,
    estimate,
    build,
    builds_if=lambda settings: settings.database,
    in_working_space_if=lambda settings: settings.water,
)
