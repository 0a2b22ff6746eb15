"""What every method takes and gives."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ccwb.sample import Sample
from ccwb.settings import setting

S = TypeVar("S")

Tables = Mapping[str, np.ndarray]
"""The arrays of a method's matrix; empty for a method that has none."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """`light` is in the sample's RGB, at any scale."""

    light: np.ndarray
    details: dict[str, Any] = field(default_factory=dict)
    kelvin: float | None = None  # where the method picks a point on the blackbody locus


@dataclass(frozen=True, eq=False)
class World:
    """How one camera sees a set of surfaces under a set of lights.

    `lights` is (lights, 3) and each row sums to 1; `responses` is (lights, surfaces, 3) on the
    same scale; `frequencies` is how often each surface occurs, and sums to 1.
    """

    names: tuple[str, ...]
    lights: np.ndarray
    kelvins: np.ndarray
    responses: np.ndarray
    frequencies: np.ndarray
    progress: Callable[[range], Iterable[int]] = iter

    def each_light(self) -> Iterable[np.ndarray]:
        """The responses under each light in turn, moving the progress bar."""
        return (self.responses[n] for n in self.progress(range(len(self.lights))))

    def candidates(self) -> dict[str, np.ndarray]:
        """The tables that say which lights a matrix chooses among."""
        return {"names": np.array(self.names), "lights": self.lights}


@dataclass(frozen=True)
class Method(Generic[S]):
    settings: type[S]
    estimate: Callable[[Sample, S, Tables], Estimate]
    build: Callable[[World, S], Tables] | None = None


@dataclass(frozen=True)
class WorldSettings:
    """The settings of every method whose matrix is built from spectra."""

    illuminants: str = setting("standard", "the candidate lights", shapes_matrix=True)
    reflectances: str = setting("standard", "the surfaces of the world", shapes_matrix=True)
