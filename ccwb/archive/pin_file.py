"""The text of DIR/.ccwb/pins.jsonl: a header, and then one pin a line (docs/review.md)."""

import functools
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ccwb.corrections.mood import Mood
from ccwb.errors import UsageError
from ccwb.options.layers import MAP_MODES
from ccwb.pipeline.pin import Pin
from ccwb.text.decoding import read_text

FORMAT, FORMAT_VERSION = "ccwb-pins", 1
_MOST_MEGABYTES = 512


@dataclass(frozen=True, kw_only=True)
class Pinned:
    """A pin, and the photograph that it is on."""

    path: str  # real, as it was when the pin was made
    stamp: str
    digest: str
    identity: str
    pin: Pin
    note: str = ""  # the decision in words, for people; ccwb does not act on it

    @functools.cached_property
    def line(self) -> str:
        pin, mood, usual = self.pin, vars(self.pin.mood), vars(Mood())
        values = {"path": self.path, "note": self.note}
        changed = {k: v for k, v in vars(pin).items() if k != "mood" and v != getattr(Pin, k)}
        changed |= {key: value for key, value in mood.items() if value != usual[key]}
        photo = {"stamp": self.stamp, "digest": self.digest, "identity": self.identity}
        return json.dumps(values | changed | photo) + "\n"


def text_of(pins: Iterable[Pinned]) -> str:
    header = json.dumps({"format": FORMAT, "version": FORMAT_VERSION})
    return header + "\n" + "".join(pinned.line for pinned in pins)


def read_pins(path: str) -> Iterator[Pinned]:
    """A line that cannot be read stops the run, since going on would overrule somebody."""
    lines = enumerate(read_text(path, _MOST_MEGABYTES).split("\n"), 1)
    for count, (number, line) in enumerate((n, text) for n, text in lines if text.strip()):
        try:
            values = json.loads(line.strip())
            if count:
                yield _parse(values)
            elif values.get("format") != FORMAT:
                raise ValueError("it is not the header of a file of pins")
            elif int(values["version"]) > FORMAT_VERSION:
                raise ValueError("a newer ccwb wrote it; upgrade this one")
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise UsageError(f"{path}, line {number}: {cause}") from error


def _parse(values: dict[str, Any]) -> Pinned:
    def numbers(key: str, count: int) -> Any:
        found = tuple(map(float, values.pop(key) or ())) if key in values else ()
        if found and (len(found) != count or not all(0 < value < math.inf for value in found)):
            raise ValueError(f"{key} must be {count} positive numbers")
        return found or None

    def number(key: str, default: float, low: float, high: float) -> float:
        if not low <= (value := float(values.pop(key, default))) <= high:
            raise ValueError(f"{key} must be from {low:g} to {high:g}")
        return value

    photo = {key: str(values.pop(key)) for key in ("path", "stamp", "digest", "identity")}
    mood = Mood(
        number("strength", 1, 0, 1),
        number("warmth", 0, -140, 400),
        number("keep_warmth", 0, 0, 1),
        numbers("white", 2) or Mood().white,
    )
    switches = {key: values.pop(key, getattr(Pin, key)) for key in ("as_is", "under_tone_curve")}
    pin = Pin(
        rgb=numbers("rgb", 3),
        xy=numbers("xy", 2),
        mood=mood,
        mode=values.pop("mode", Pin.mode),
        **switches,
    )
    note = str(values.pop("note", ""))
    if values:
        raise ValueError(f"unknown key '{min(values)}'")
    if not all(isinstance(value, bool) for value in switches.values()):
        raise ValueError("as_is and under_tone_curve must be true or false")
    if pin.mode not in ("diagonal", "mixed", *MAP_MODES) or not (
        pin.as_is or pin.rgb or pin.xy or pin.mode in MAP_MODES
    ):
        raise ValueError("it has neither a light nor as_is")
    return Pinned(pin=pin, note=note, **photo)
