"""What is done to a photograph, as one value that is enough to do it again.

The options of a run, a pin, a ledger's entry, a series and the review all hold this value.
"""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ccwb.corrections.brightness import MOST_STOPS
from ccwb.corrections.correction import Correction
from ccwb.corrections.mood import Mood
from ccwb.errors import Skipped
from ccwb.images.sampled import Sampled
from ccwb.modes.base import Found
from ccwb.modes.registry import DEFAULT_MODE, MODES, get_mode
from ccwb.pipeline.lights import Light
from ccwb.record import Action
from ccwb.settings import updated

# What a stored decision leaves out.
_USUAL: dict[str, Any] = vars(Mood()) | {
    **dict.fromkeys(("rgb", "xy", "gray_luminance", "settings")),
    "as_is": False,
    "both_matrices": False,
    "under_tone_curve": True,
    "mode": DEFAULT_MODE,
    "brighten": 0,
}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A decision to leave a photograph as it is, or to correct it in a certain way.

    `light` is None if the mode takes none, or if it is still to be found. `settings` are the
    mode's. They are None in the pins of earlier releases, which take the run's. `as_is` speaks of
    the color alone: `brighten` holds the stops by which the shadows are lifted all the same.
    """

    as_is: bool = False
    light: Light | None = None
    mood: Mood = Mood()
    mode: str = DEFAULT_MODE
    settings: Any = None
    brighten: float | Literal["auto"] = 0

    @classmethod
    def of_mode(cls, mode: str) -> "Decision":
        """Return the decision for a mode with its default settings."""
        return cls(mode=mode, settings=get_mode(mode).settings())

    def with_light(self, **changes: Any) -> "Decision":
        """Return the decision with these fields of its light changed."""
        light = self.light or Light(under_tone_curve=True, both_matrices=False)
        return replace(self, as_is=False, light=replace(light, **changes))

    @property
    def values(self) -> dict[str, Any]:
        """The parts that differ from the usual ones, by the keys that they are stored under."""
        parts: dict[str, Any] = {"as_is": self.as_is, "brighten": self.brighten}
        if light := self.light:
            parts |= {key: value for key, value in vars(light).items() if key in _USUAL}
            parts["under_tone_curve"] = light.is_under_tone_curve
        settings = vars(self.settings) if self.settings else {}
        parts |= {"mode": self.mode, **vars(self.mood), "settings": settings or None}
        return {key: value for key, value in parts.items() if value != _USUAL[key]}

    @property
    def fingerprint(self) -> str:
        """A hash that the ledger keeps of an applied pin. It must never change for a stored one."""
        values = _USUAL | self.values
        switches = [values.pop(key) for key in ("as_is", "under_tone_curve", "mode")]
        numbers = [*(values.pop("rgb") or ()), *(values.pop("xy") or ())]
        numbers += [values.pop(key) for key in ("strength", "warmth", "keep_warmth")]
        text = repr((*switches, *map(float, [*numbers, *values.pop("white")])))
        text += " both matrices" * values.pop("both_matrices")
        text += "".join(f" {k}={v!r}" for k, v in sorted(values.items()) if v != _USUAL[k])
        return hashlib.sha256(text.encode()).hexdigest()[:12]


AS_IS = Decision(as_is=True)


@dataclass(frozen=True, eq=False)
class Assessment:
    """What is to be done with a photograph, and why.

    `decision` gives the same picture again, whatever the options and the model. `correction` is
    for the upright picture. If there is a `refusal`, nothing is written.
    """

    sampled: Sampled
    found: Found
    decision: Decision
    correction: Correction
    action: Action | None
    reason: str
    refusal: Skipped | None = None

    @property
    def removed_light(self) -> np.ndarray:
        """The single light that is nearest to the correction, in the photograph's RGB."""
        to_gains = self.sampled.to_rgb(self.correction.xyz_to_rgb)
        return np.linalg.solve(to_gains, self.correction.mean_light)


def as_it_is(sampled: Sampled) -> Assessment:
    """Return the assessment that shows a picture as it is, and a raw as its camera was set."""
    light = sampled.light_as_it_is
    return Assessment(
        sampled, Found(light, method=""), AS_IS, Correction(light / light[1]), None, ""
    )


def decision_from(stored: dict[str, Any]) -> Decision:
    """Return the decision that has these `values`, or raise `ValueError` or `TypeError`."""
    if unknown := stored.keys() - _USUAL.keys():
        raise ValueError(f"unknown key '{min(unknown)}'")
    values = _USUAL | stored

    def numbers(key: str, count: int) -> Any:
        found = tuple(map(_number, values[key] or ()))
        if found and (len(found) != count or not all(0 < value < math.inf for value in found)):
            raise ValueError(f"{key} must be {count} positive numbers")
        return found or None

    def number(key: str, low: float, high: float) -> float:
        if not low <= (value := _number(values[key])) <= high:
            raise ValueError(f"{key} must be from {low:g} to {high:g}")
        return value

    for key, usual in _USUAL.items():
        if isinstance(usual, bool) and not isinstance(values[key], bool):
            raise ValueError(f"{key} must be true or false")
    if (name := values["mode"]) not in MODES:
        raise ValueError(f"unknown mode '{name}'")
    mode, rgb, xy = get_mode(name), numbers("rgb", 3), numbers("xy", 2)
    if mode.takes_light and not (values["as_is"] or rgb or xy):
        raise ValueError("it has neither a light nor as_is")
    light = Light(
        rgb,
        xy,
        under_tone_curve=values["under_tone_curve"],
        gray_luminance=values["gray_luminance"] and number("gray_luminance", 0, 1e6),
        both_matrices=values["both_matrices"],
    )
    mood = Mood(
        number("strength", 0, 1),
        number("warmth", -140, 400),
        number("keep_warmth", 0, 1),
        numbers("white", 2) or Mood().white,
    )
    return Decision(
        as_is=values["as_is"],
        light=light if rgb or xy else None,
        mood=mood,
        mode=name,
        settings=updated(mode.settings(), dict(values["settings"])) if values["settings"] else None,
        brighten=number("brighten", -MOST_STOPS, MOST_STOPS),
    )


def packed(decision: Decision | None) -> str:
    """Return a decision as compact JSON for the ledger, or an empty text for None."""
    return json.dumps(decision.values, separators=(",", ":")) if decision else ""


def unpacked(text: str) -> Decision | None:
    """Return the decision for a text from `packed`, or None if the text is empty or damaged."""
    try:
        return decision_from(dict(json.loads(text)))
    except (ValueError, TypeError):
        return None


def _number(value: Any) -> float:
    """Return a value as a float, or else NaN, which fails every check of a range."""
    try:
        return float(value)
    except (ValueError, TypeError):
        return math.nan
