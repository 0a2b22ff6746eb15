"""A person's decision about a photograph, which outranks every option."""

import hashlib
from dataclasses import dataclass
from typing import Literal, Protocol

from ccwb.color.spaces import Chromaticity
from ccwb.corrections.mood import Mood


@dataclass(frozen=True, kw_only=True)
class Pin:
    """To leave it as it is, or to use a light: `rgb` in the file's own channels, or `xy`."""

    as_is: bool = False
    rgb: tuple[float, ...] | None = None
    xy: Chromaticity | None = None
    under_tone_curve: bool = True
    mood: Mood = Mood()
    mode: Literal["diagonal", "local", "mixed", "retinex"] = "diagonal"

    @property
    def fingerprint(self) -> str:
        mood = self.mood
        numbers = (
            *(self.rgb or ()),
            *(self.xy or ()),
            mood.strength,
            mood.warmth,
            mood.keep_warmth,
            *mood.white,
        )
        text = repr((self.as_is, self.under_tone_curve, self.mode, *map(float, numbers)))
        return hashlib.sha256(text.encode()).hexdigest()[:12]


AS_IS = Pin(as_is=True)


class Pins(Protocol):
    def pin_for(self, identity: str) -> Pin | None:
        """That of the file at hand, once it is known which photograph it holds."""
