"""What every method takes and gives."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from ccwb.sample import Sample
from ccwb.settings import setting

S = TypeVar("S")
T = TypeVar("T")

Tables = Mapping[str, np.ndarray]
"""The arrays of a method's matrix; empty for a method that has none."""

Verdict = Literal["cast", "balanced", "mood", "graphic", "underwater", "finished", "negative"]
"""What a method that judges rendered files makes of one."""

HANDS_OFF: tuple[Verdict, ...] = "graphic", "finished", "negative"
"""The verdicts on pictures that have no light to remove, whatever the mode and the mood."""

Progress = Callable[[range], Iterable[int]]


class Candidates(NamedTuple):
    """The lights that a method weighed, as rows of RGB; the higher a score, the better."""

    lights: np.ndarray
    scores: np.ndarray


class Cast(NamedTuple):
    """A rendered file's cast, whether it should go, and its error in chroma."""

    light: np.ndarray
    should_go: bool
    error: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer for one sample. `light` is in the sample's RGB, at any scale."""

    light: np.ndarray
    details: dict[str, Any] = field(default_factory=dict)
    candidates: Candidates | None = None
    kelvin: float | None = None  # where the method picks a point on the blackbody locus
    rim: np.ndarray | None = None  # lights at the ends of the two axes of the 90% region
    objection: str | None = None  # why the method does not trust itself here
    verdict: Verdict | None = None
    under_tone_curve: bool = False  # the light is as it was before the camera's contrast curve
    cast: Cast | None = None  # for pooling with other frames


@dataclass(frozen=True, eq=False)
class World:
    """How one camera sees a set of surfaces under a set of lights.

    `lights` is (lights, 3) and each row sums to 1; `responses` is (lights, surfaces, 3) on the
    same scale; `frequencies` is how often each surface occurs, and sums to 1.
    """

    names: tuple[str, ...]
    lights: np.ndarray
    kelvins: np.ndarray
    tints: np.ndarray
    responses: np.ndarray
    frequencies: np.ndarray
    progress: Progress = iter

    def each_light(self) -> Iterable[np.ndarray]:
        """Yield the surfaces' colors under each light in turn, advancing the progress bar."""
        return (self.responses[n] for n in self.progress(range(len(self.lights))))

    def candidates(self) -> dict[str, np.ndarray]:
        """Return the tables that list the lights among which a matrix chooses."""
        return {
            "names": np.array(self.names),
            "lights": self.lights,
            "kelvins": self.kelvins,
            "log_prior": np.zeros(len(self.lights)),
        }


class Learner(NamedTuple):
    """The two functions with which a method learns from photographs, in the working space.

    `study` turns a sample and its light, if that is known, into an example. `learn` takes the
    examples, the settings and the tables that ccwb ships, and returns tables to lay over those.
    """

    study: Callable[[Sample, np.ndarray | None], Any]
    learn: Callable[[Iterable[Any], Any, Tables], Tables]
    one_camera: bool = False


def thinned(items: Iterable[T], most: int) -> list[T]:
    """Return at most `most` of the items, evenly spread, in one pass over them."""
    kept, stride = [], 1
    for number, item in enumerate(items):
        if number % stride == 0:
            kept.append(item)
        if len(kept) > most:
            kept, stride = kept[::2], stride * 2
    return kept


@dataclass(frozen=True)
class Method(Generic[S]):
    """One way to estimate the light: its class of settings, and its functions.

    `estimate` gets tables that `build` made from spectra, or that `learner` learned from
    photographs. A method with neither needs no tables.
    """

    settings: type[S]
    estimate: Callable[[Sample, S, Tables], Estimate]
    build: Callable[[World, S], Tables] | None = None
    builds_if: Callable[[S], bool] = lambda settings: True
    in_working_space_if: Callable[[S], bool] = lambda settings: False  # even for a raw
    learner: Learner | None = None
    has_radius: bool = False
    judges_renderings: bool = False  # by what they show, so that clipped colors count too

    def uses_spectra(self, settings: S) -> bool:
        """Return whether the method needs a matrix built from spectra, with these settings."""
        return self.build is not None and self.builds_if(settings)


@dataclass(frozen=True)
class WorldSettings:
    """The settings of every method whose matrix is built from spectra."""

    illuminants: str = setting("standard", "the candidate lights", shapes_matrix=True)
    reflectances: str = setting("standard", "the surfaces of the world", shapes_matrix=True)
    wavelengths: str = setting(
        "", "START:END:STEP in nm, for files of bare numbers", shapes_matrix=True
    )
    fill: float = setting(
        0.0,
        "mix the lights until they cover (r, g) cells of this width evenly; 0 leaves them",
        within=(0, 0.2),
        shapes_matrix=True,
    )
    specular: bool = setting(False, "give surfaces highlights", shapes_matrix=True)
    fluorescent: tuple[str, ...] = setting(
        (), "files of fluorescent surfaces' Donaldson matrices", shapes_matrix=True
    )
