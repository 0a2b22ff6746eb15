"""What is known of a photograph's light, once it has been found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.corrections.dyes import DyeCurve
from ccwb.estimators.base import Candidates, Cast, Verdict
from ccwb.pipeline.sampling import Sampled


@dataclass(frozen=True, eq=False)
class SceneLight:
    """A photograph's light, in the photograph's own RGB, and what is known of it.

    Where it varies, `map` holds it, upright and small, and `rgb` is the mean of that.
    `gray` is the color that the file shows for a card, or for a middle gray that has faded. Where
    there is one, a record reports it.
    """

    rgb: np.ndarray
    method: str
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    kelvin: float | None = None
    candidates: Candidates | None = None
    radius: float | None = None
    verdict: Verdict | None = None
    under_tone_curve: bool = False
    fell_back: bool = False
    map: np.ndarray | None = None
    log_range: float | None = None  # of a retinex whose result is a logarithm
    gray: np.ndarray | None = None
    curves: tuple[DyeCurve, ...] = ()  # for red, green and blue, where the picture has faded
    cast: Cast | None = None

    @property
    def reported(self) -> np.ndarray:
        return self.rgb if self.gray is None else self.gray

    def chromaticity(self, sampled: Sampled) -> spaces.Chromaticity | None:
        """Return the x and y that a record reports, or None for a camera of unknown color."""
        if self.kelvin is not None:
            return temperature.chromaticity(self.kelvin)
        return sampled.chromaticity_of(self.reported)
