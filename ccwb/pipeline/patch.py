"""Read the light from a gray card."""

from typing import NamedTuple

import numpy as np

from ccwb.errors import PhotoError, UsageError
from ccwb.pipeline.sampling import Sampled
from ccwb.text.tables import number

_MOST_MASKED = 0.1
_BLACK = 0.002  # nine stops under white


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
        if pixels.mean() < _BLACK * min(sample.pixels.max() * 4, 1) or not pixels.any():
            raise PhotoError("the patch is black")
        if usable.mean() < 1 - _MOST_MASKED:
            raise PhotoError(
                "the patch is clipped" if sample.visible[area].all() else "the patch is transparent"
            )
        return pixels[usable].mean(axis=0, dtype=float)


def _cells(start: float, size: float, count: int) -> slice:
    """Return the cells that lie wholly inside a span, or else the cell at its middle."""
    first, last = int(np.ceil(start * count - 1e-6)), int((start + size) * count + 1e-6)
    middle = min(int((start + size / 2) * count), count - 1)
    return slice(first, last) if last > first else slice(middle, middle + 1)
