"""A light that is known beforehand: stated, read from a gray card, or taken from others."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.color.spaces import Chromaticity
from ccwb.errors import PhotoError, Skipped, UsageError, unknown
from ccwb.estimators.base import Verdict
from ccwb.images.sampled import Sampled
from ccwb.modes.base import Found, positive
from ccwb.record import Record
from ccwb.text.tables import number

GIVEN, CHART = "given", "chart"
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
_MOST_MASKED = 0.1
_BLACK = 0.002  # nine stops under white


class OfScene(NamedTuple):
    """The name, verdict and radius of the scene from which a photo takes its light."""

    name: str
    verdict: Verdict | None
    radius: float | None


@dataclass(frozen=True)
class Light:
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

    def found_in(self, sampled: Sampled) -> Found:
        """Return what the light means for one photograph."""
        rgb, rendered = positive(self.in_rgb_of(sampled)), sampled.sample.rendered
        if self.gray_luminance:
            found = light_of_gray(sampled, rgb * (self.gray_luminance / sampled.luminance_of(rgb)))
            found = replace(found, method=CHART) if self.method == CHART else found
        else:
            under_tone_curve = rendered and self.is_under_tone_curve
            found = Found(rgb, method=self.method, under_tone_curve=under_tone_curve)
        if self.of_rendering not in (None, rendered):
            note = "only one of it and its reference was balanced by a camera; check the result"
            found = replace(found, notes=(note,))
        if scene := self.of_scene:
            details = {"scene": scene.name}
            found = replace(found, details=details, radius=scene.radius, verdict=scene.verdict)
        return found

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


def parse_light(text: str) -> Light:
    """Return the light that the text of `--light` states, or raise `UsageError`."""
    if text.strip().lower().replace(" ", "-") == "as-shot":
        return Light()
    if text.count(",") != 2:
        return Light(xy=parse_white(text))
    values = tuple(number(part) or 0.0 for part in text.split(","))
    if min(values) <= 0:
        raise UsageError(f"a light's R,G,B are three positive numbers, not '{text}'")
    return Light(values)


def light_of_record(record: Record) -> Light:
    """Return the light that a record reports, for any photograph. Raises `UsageError` at none."""
    if record.rgb is None:
        raise UsageError(f"the record of {record.path} has no light")
    xy = None if record.x is None or record.y is None else (record.x, record.y)
    return Light(
        None if xy else record.rgb,
        xy,
        under_tone_curve=under_tone_curve_by(record.method or ""),
        of_rendering=record.source == "rendered",
    )


def under_tone_curve_by(method: str) -> bool | None:
    """Return how a method's light is removed, so that it gives the same picture again."""
    return {"auto": True, "": None, GIVEN: None}.get(method.lower(), False)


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
            ["3200k", "3200k,+10", *_PRESETS, "as-shot", CHART, "a", "d50", "d65", "fl2", "led-b3"],
        )
    return spaces.xyz_to_xy(observer() @ spectra[name])


def checked_temperature(kelvin: float, tint: float) -> tuple[float, float]:
    if not (1666 <= kelvin <= 100_000 and abs(tint) <= 400):
        raise UsageError(f"{kelvin:g} K, tint {tint:g} is outside 1667…100000 K and ±400")
    return kelvin, tint


class Patch(NamedTuple):
    """The rectangle of a gray card, in fractions of the upright picture."""

    x: float
    y: float
    width: float
    height: float

    @classmethod
    def parse(cls, text: str) -> "Patch":
        values = [value for part in text.split(",") if (value := number(part)) is not None]
        if len(values) == text.count(",") + 1 == 4:
            x, y, width, height = values
            if min(x, y) >= 0 and min(width, height) > 0 and max(x + width, y + height) < 1 + 1e-9:
                return cls(x, y, width, height)
        raise UsageError(
            f"a patch is X,Y,W,H in fractions of the picture and inside it, not '{text}'"
        )

    def light_in(self, sampled: Sampled) -> np.ndarray:
        """Return the card's mean color. Raises `PhotoError` if it is black, clipped or hidden."""
        sample = sampled.sample if sampled.framed is None else sampled.framed
        height, width = sample.usable.shape
        area = _cells(self.y, self.height, height), _cells(self.x, self.width, width)
        pixels, usable = sample.pixels[area], sample.usable[area]
        brightest = max(sample.pixels.max(), sampled.sample.pixels.max())
        if pixels.mean() < _BLACK * min(brightest * 4, 1) or not pixels.any():
            raise PhotoError("the patch is black")
        if usable.mean() < 1 - _MOST_MASKED:
            raise PhotoError(
                "the patch is clipped" if sample.visible[area].all() else "the patch is transparent"
            )
        return pixels[usable].mean(axis=0, dtype=float)


class ChartPatch:
    """In the place of a `Patch`: the grays of a ColorChecker, wherever that is."""

    def light_in(self, sampled: Sampled) -> np.ndarray:
        """Return the grays' mean color. Raises `Skipped` if there is no chart to read."""
        if isinstance(gray := sampled.chart_gray, str):
            raise Skipped(gray, "no-chart")
        return gray.astype(float)


def _cells(start: float, size: float, count: int) -> slice:
    """Return the cells that lie wholly inside a span, or else the cell at its middle."""
    first, last = int(np.ceil(start * count - 1e-6)), int((start + size) * count + 1e-6)
    middle = min(int((start + size / 2) * count), count - 1)
    return slice(first, last) if last > first else slice(middle, middle + 1)


def light_of_gray(sampled: Sampled, gray: np.ndarray, method: str = "patch") -> Found:
    """Return the light whose removal makes this color, in the photograph's linear RGB, gray."""
    gray = positive(gray)
    if not sampled.sample.rendered:
        return Found(gray, method=method)
    light = positive(sampled.under_tone_curve(gray))
    return Found(light, method=method, under_tone_curve=True, gray=gray)
