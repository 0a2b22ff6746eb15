"""A light that is known beforehand: stated by the user, or taken from other photos."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.color.spaces import Chromaticity
from ccwb.errors import PhotoError, UsageError, unknown
from ccwb.estimators.base import Verdict
from ccwb.pipeline.sampling import Sampled
from ccwb.text.tables import number

GIVEN = "given"
_KELVIN = re.compile(r"(\d+(?:\.\d*)?)\s*k(?:\s*,?\s*([-+]?\d+(?:\.\d*)?))?")
_WHITES = {"d65": spaces.D65_XY, "d50": spaces.D50_XY}
# A camera's presets, with the kelvin and tint that Adobe's converters give them.
_PRESETS = {
    "tungsten": (2850, 0),
    "fluorescent": (3800, 21),
    "daylight": (5500, 10),
    "flash": (5500, 0),
    "cloudy": (6500, 10),
    "shade": (7500, 10),
}
# Two forms of one light agree to within this, after printing has rounded them.
_SAME_XY, _SAME_MIRED, _SAME_TINT = 0.0006, 0.4, 0.55


class OfScene(NamedTuple):
    """The name, verdict and radius of the scene from which a photo takes its light."""

    name: str
    verdict: Verdict | None
    radius: float | None


@dataclass(frozen=True)
class StatedLight:
    """A light as R,G,B, as x,y, or as kelvin and tint.

    With none of those it is the camera's own setting. Where there are several, as in a record, the
    one that differs from the others was edited.
    """

    rgb: tuple[float, ...] | None = None
    xy: Chromaticity | None = None
    kelvin_and_tint: tuple[float, float] | None = None
    method: str = GIVEN
    under_tone_curve: bool | None = None
    of_rendering: bool | None = None
    gray_luminance: float | None = None  # where the light is a card's color in a rendered picture
    of_scene: OfScene | None = None
    both_matrices: bool = True  # false where `xy` stands for gains through a raw's one matrix

    @property
    def fingerprint(self) -> str:
        # A card's light is known by its color alone, so that no release redoes its outputs.
        under_tone_curve = bool(self.under_tone_curve) and not self.gray_luminance
        return repr((self.rgb, self.xy, self.kelvin_and_tint, under_tone_curve))

    @property
    def is_under_tone_curve(self) -> bool:
        """Whether the light is removed under the camera's tone curve, as `auto` does it.

        By default a temperature is, and R,G,B are plain gains.
        """
        return self.rgb is None if self.under_tone_curve is None else self.under_tone_curve

    def in_rgb_of(self, sampled: Sampled) -> np.ndarray:
        """Return the light in a photograph's RGB. Raises `PhotoError` if its forms disagree."""
        if not (self.rgb or self.xy or self.kelvin_and_tint):
            if sampled.as_shot is None and sampled.source == "raw":
                raise PhotoError("the raw does not say how the camera was set")
            return np.ones(3) if sampled.as_shot is None else sampled.as_shot
        if sampled.space.to_xyz is None:
            if self.rgb is None:
                raise PhotoError("it has no color matrix, so its light can only be given as R,G,B")
            return np.array(self.rgb)
        sampled = sampled if self.both_matrices else sampled.with_one_matrix
        forms = self._forms_in(sampled)
        # The forms in a record of an earlier ccwb agree through one matrix, not through both.
        if (
            len(_alone(forms)) > 1
            and len(_alone(older := self._forms_in(sampled.with_one_matrix))) < 2
        ):
            forms = older
        if len(alone := _alone(forms)) > 1:
            raise PhotoError(
                f"its {' and '.join(alone)} disagree; empty those that you did not edit"
            )
        chosen = alone[0] if alone else next(iter(forms))
        return np.array(self.rgb) if chosen == "r,g,b" else sampled.light_of(forms[chosen])

    def _forms_in(self, sampled: Sampled) -> dict[str, Chromaticity]:
        forms = {}
        if self.rgb and (white := sampled.chromaticity_of(np.array(self.rgb))):
            forms["r,g,b"] = white
        if self.xy:
            forms["x,y"] = self.xy
        if self.kelvin_and_tint:
            forms["cct,tint"] = temperature.chromaticity(*self.kelvin_and_tint)
        return forms


def _alone(forms: dict[str, Chromaticity]) -> list[str]:
    """Return the names of the forms that agree with no other."""

    def agree(first: str, second: str) -> bool:
        if "cct,tint" not in (first, second):
            return bool(np.abs(np.subtract(forms[first], forms[second])).max() < _SAME_XY)
        (k1, t1), (k2, t2) = (temperature.temperature_and_tint(forms[f]) for f in (first, second))
        return abs(1e6 / k1 - 1e6 / k2) < _SAME_MIRED and abs(t1 - t2) < _SAME_TINT

    return [f for f in forms if not any(agree(f, other) for other in forms if other != f)]


def parse_light(text: str) -> StatedLight:
    """Return the light that the text of `--light` states, or raise `UsageError`."""
    if text.strip().lower().replace(" ", "-") == "as-shot":
        return StatedLight()
    if text.count(",") != 2:
        return StatedLight(xy=parse_white(text))
    values = tuple(number(part) or 0.0 for part in text.split(","))
    if min(values) <= 0:
        raise UsageError(f"a light's R,G,B are three positive numbers, not '{text}'")
    return StatedLight(values)


def parse_white(text: str) -> Chromaticity:
    """Return the x and y of `3200K`, `3200K,+10`, a camera's preset or a CIE illuminant."""
    name = text.strip().lower()
    if found := _KELVIN.fullmatch(name + "k" * name.isdigit()):
        return temperature.chromaticity(*checked_temperature(float(found[1]), float(found[2] or 0)))
    if name in _PRESETS:
        return temperature.chromaticity(*_PRESETS[name])
    if name in _WHITES:
        return _WHITES[name]
    from ccwb.spectra.library import built_in, observer

    illuminants = built_in("illuminants", "cie")
    spectra = dict(zip(map(str.lower, illuminants.names), illuminants.values, strict=True))
    if (name := re.sub(r"^f(?=\d)", "fl", name)) not in spectra:
        raise unknown(
            "light",
            text,
            ["3200k", "3200k,+10", *_PRESETS, "as-shot", "a", "d50", "d65", "fl2", "led-b3"],
        )
    return spaces.xyz_to_xy(observer() @ spectra[name])


def checked_temperature(kelvin: float, tint: float) -> tuple[float, float]:
    if not (1666 <= kelvin <= 100_000 and abs(tint) <= 400):
        raise UsageError(f"{kelvin:g} K, tint {tint:g} is outside 1667…100000 K and ±400")
    return kelvin, tint
