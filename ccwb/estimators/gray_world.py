"""Gray world: the average surface is gray.

G. Buchsbaum, "A spatial processor model for object colour perception", Journal of the Franklin
Institute 310(1), 1980.
"""

from dataclasses import dataclass

from ccwb.estimators.base import Estimate, Method, Tables
from ccwb.sample import Sample


@dataclass(frozen=True)
class Settings:
    pass


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    return Estimate(sample.colors.mean(axis=0, dtype=float))


METHOD = Method(Settings, estimate)
