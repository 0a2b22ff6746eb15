"""What every mode takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.corrections.correction import Correction
from ccwb.corrections.mood import Mood
from ccwb.estimators.base import Estimate
from ccwb.images.sampled import Sampled
from ccwb.sample import Sample

S = TypeVar("S")
_DARK = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Found(Estimate):
    """A photograph's light in the photograph's own RGB, and where it came from.

    Where the light varies, `map` holds it, upright and small, and `light` is the mean of that.
    `gray` is the color that the file shows for a card, or for a middle gray that has faded. Where
    there is one, a record reports it.
    """

    method: str
    notes: tuple[str, ...] = ()
    radius: float | None = None
    fell_back: bool = False
    map: np.ndarray | None = None
    gray: np.ndarray | None = None

    @property
    def reported(self) -> np.ndarray:
        return self.light if self.gray is None else self.gray

    def chromaticity(self, sampled: Sampled) -> spaces.Chromaticity | None:
        """Return the x and y that a record reports, or None for a camera of unknown color."""
        if self.kelvin is not None:
            return temperature.chromaticity(self.kelvin)
        return sampled.chromaticity_of(self.reported)

    def with_map(self, varying: np.ndarray, to_gains: np.ndarray) -> "Found":
        """Return this light as a map, which is given in the RGB that `to_gains` leads to."""
        own = varying @ np.linalg.inv(to_gains).T
        mean = positive(own.mean(axis=(0, 1)))
        return replace(self, light=mean, kelvin=None, map=own, gray=None)


@dataclass(frozen=True, eq=False)
class Request(Generic[S]):
    """One photograph, and what its mode is told.

    `found` is the one light that was stated or estimated. For a mode that takes none, it is the
    light whose removal changes nothing. `exposure` is the gain that is asked for a raw, if any.
    `shown` gives the small picture that a correction would make, as planes of linear sRGB.
    """

    sampled: Sampled
    found: Found
    settings: S
    mood: Mood
    exposure: float | None
    is_pinned: bool
    shown: Callable[[Correction], np.ndarray]


class Answer(NamedTuple):
    """The light that a record reports, and the correction for the upright picture."""

    found: Found
    correction: Correction


@dataclass(frozen=True)
class NoSettings:
    pass


@dataclass(frozen=True)
class Mode(Generic[S]):
    """One way to correct a photograph: its class of settings, its function, and what it has."""

    settings: type[S]
    find: Callable[[Request[S]], Answer]
    takes_light: bool = False  # it starts from one light, which is stated or which a method finds
    has_radius: bool = False  # for --max-radius
    has_map: bool = True  # for --save-map
    sets_tones: bool = False  # so a raw gets no look unless one is asked for
    instead_of_light: str = ""  # how a pin is described, if the mode removes no light


def removing(
    request: Request[S], found: Found, xyz_to_rgb: np.ndarray | None, *, stays: bool = False
) -> Answer:
    """Return the answer that removes as much of a light as the mood asks.

    The gains apply in the RGB that `xyz_to_rgb` leads to, or in a camera's own. A light that
    `stays` is as good as none, so that a lower strength leaves a raw as its camera was set.
    """
    sampled, mood = request.sampled, request.mood
    xyz_to_rgb = sampled.gain_space(xyz_to_rgb)
    to_gains, to_xyz = sampled.to_rgb(xyz_to_rgb), sampled.space.to_xyz
    light = with_green_at_1(to_gains @ found.light) if found.map is None else found.map @ to_gains.T
    colorimetry = None if to_xyz is None else to_gains @ np.linalg.inv(to_xyz)
    unchanged = np.ones(3)
    if stays:
        unchanged = light
    elif sampled.source == "raw" and colorimetry is not None:
        unchanged = colorimetry @ spaces.D65
    white = mood.white_for(light, colorimetry)
    if found.gray is not None:  # the card is to show this very color, once the curve is back
        shown = np.linalg.solve(to_gains, white) * sampled.luminance_of(found.gray)
        white = with_green_at_1(to_gains @ sampled.under_tone_curve(shown))
    correction = Correction(
        mood.removed(light, white, unchanged / unchanged[1]),
        xyz_to_rgb,
        holds_clipped=True,
        under_tone_curve=found.under_tone_curve,
        border=_pale_border(sampled.sample) if found.under_tone_curve else None,
        white=white,
    )
    return Answer(found, correction)


def dividing(request: Request[S], varying: np.ndarray, **more: Any) -> Answer:
    """Return the answer that divides by a map which was found in `sample_for_map`.

    `more` holds further fields of the correction.
    """
    found = request.found.with_map(varying, _to_map(request.sampled))
    correction = removing(request, found, spaces.XYZ_TO_SRGB).correction
    return Answer(found, replace(correction, holds_clipped=False, **more))


def sample_for_map(sampled: Sampled) -> Sample:
    """Return the sample in the RGB in which the papers divide each pixel by its own light."""
    sampled.check_usable()
    return sampled.sample.transformed(_to_map(sampled))


def positive(light: np.ndarray) -> np.ndarray:
    """Return a light with every channel above zero, so that there are gains that undo it."""
    return np.maximum(light, 1e-3 * np.abs(light).max())


def with_green_at_1(light: np.ndarray) -> np.ndarray:
    light = positive(light)
    return light / light[1]


def _to_map(sampled: Sampled) -> np.ndarray:
    return sampled.to_rgb(sampled.gain_space(spaces.XYZ_TO_SRGB))


def _pale_border(sample: Sample) -> np.ndarray | None:
    """Return a mask of a print's border, or None if it has none or a black one.

    The mask reaches a little into the picture, because the sample is coarse.
    """
    if sample.outline is None or sample.pixels[~sample.inside_outline(-2)].max(initial=0) < _DARK:
        return None
    return ~sample.inside_outline(0.5)[..., None]
