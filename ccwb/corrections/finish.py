"""What a photographer does beyond the gains: keep the brightness, and keep white things white."""

from dataclasses import dataclass

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.chroma import chroma_of

# Linear values of a pixel's weakest channel, between which it becomes a highlight. Where the
# correction warms the picture, only near-white is held, since bright skin should turn warm too.
_HIGHLIGHTS, _HIGHLIGHTS_IF_WARMED = np.array([[0.14, 0.35], [0.55, 0.8]])
# The same of its strongest channel, for a shadow. Flare and noise leave little of the cast there.
_SHADOWS = np.array([0.015, 0.003])
_KEPT = 0.72  # of the light's luminance; real warm casts then keep their mean L* to about 0.5
_LEAST_LUMINANCE = 0.97  # a strong blue cast has darkened its picture, which may have that back
_LEEWAY = np.float32(1.04)  # so that the noise on a gray card is cut evenly, and it stays gray
_TINT_SCALE = np.float32(0.577)  # 1/√3, with which warmth and tint have one scale
_TINY = np.float32(1e-12)
# Linear values between which a channel goes from trusted to clipped. The ramp hides the noise
# that lossy formats leave around the top of the range.
_TRUSTED_AND_CLIPPED = np.array([0.85, 0.98])
_GREEN, _RED_AND_BLUE = slice(1, 2), slice(0, 3, 2)


@dataclass(frozen=True, eq=False)
class Finish:
    """The numbers with which one light is removed from sensed light in sRGB's primaries.

    Each ramp is a start and a slope. `per_white` is the reciprocal of the white that is aimed at.
    """

    exposure: float
    highlights: np.ndarray
    shadows: np.ndarray
    per_white: np.ndarray

    @classmethod
    def of(cls, light: np.ndarray, white: np.ndarray) -> "Finish":
        """Take the light to divide by and the white to aim at, both in the working space."""
        warmth, tint = chroma_of(light)
        coolness = min(warmth, 0) ** 2 / (warmth**2 + tint**2 + 1e-12)
        highlights = _HIGHLIGHTS + coolness * (_HIGHLIGHTS_IF_WARMED - _HIGHLIGHTS)
        in_srgb = np.maximum(spaces.XYZ_TO_SRGB @ spaces.WORKING_TO_XYZ @ white, 0.05)
        return cls(
            max(float(spaces.WORKING_TO_XYZ[1] @ light), _LEAST_LUMINANCE) ** _KEPT,
            _ramp(highlights),
            _ramp(_SHADOWS) * np.array([1, 1 - coolness], np.float32),
            (1 / in_srgb).astype(np.float32),
        )

    @property
    def numbers(self) -> list[float]:
        """All that the kernel needs to do as `__call__` does."""
        return [*self.highlights, *self.shadows, *numbers_of_white(self.per_white)]

    def __call__(self, original: np.ndarray, corrected: np.ndarray) -> np.ndarray:
        """Change `corrected` planes in place, so that highlights and shadows stop at white."""
        weakest = np.maximum(original.min(axis=0), corrected.min(axis=0))
        bright = (weakest - self.highlights[0]) * self.highlights[1]
        dark = (original.max(axis=0) - self.shadows[0]) * self.shadows[1]
        weight = np.maximum(bright, dark).clip(0, 1)
        return stop_at_white(original, corrected, weight, self.per_white)


def numbers_of_white(per_white: np.ndarray) -> list[float]:
    """Return all that the kernel needs to do as `stop_at_white` does."""
    return list(map(float, [*per_white, _TINT_SCALE, _LEEWAY, _TINY]))


def stop_at_white(
    original: np.ndarray, corrected: np.ndarray, weight: np.ndarray, per_white: np.ndarray
) -> np.ndarray:
    """Take back, in place, the part of each pixel's change that carries it past white.

    The pictures are planes. `weight` runs from 0, which leaves the change, to 1.
    """
    change = corrected - original
    (warmth, tint), (more_warmth, more_tint) = (
        _opponents(p, per_white) for p in (original, change)
    )
    toward_white = -(warmth * more_warmth + tint * more_tint)
    helpful = _LEEWAY * toward_white / (more_warmth * more_warmth + more_tint * more_tint + _TINY)
    corrected -= change * (weight * (1 - helpful.clip(0, 1)))
    return corrected


def _opponents(planes: np.ndarray, per_white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    red, green, blue = planes * per_white[:, None, None]
    return red - blue, (red + blue - 2 * green) * _TINT_SCALE


def _ramp(shown: np.ndarray) -> np.ndarray:
    start, end = tone.to_sensed(shown)
    return np.array([start, 1 / (end - start)], np.float32)


def clipping_ramp(under_tone_curve: bool) -> np.ndarray:
    """Return the value from which a channel begins to count as clipped, and the ramp's slope."""
    ends = tone.to_sensed(_TRUSTED_AND_CLIPPED) if under_tone_curve else _TRUSTED_AND_CLIPPED
    return np.array([ends[0], 1 / (ends[1] - ends[0])], np.float32)


def hold_clipped(original: np.ndarray, corrected: np.ndarray, ramp: np.ndarray) -> np.ndarray:
    """Raise, in planes and in place, each clipped channel that the correction left too low.

    Its true value is unknown but at least as high as stored, so lowering it would tint white
    with the opposite of the cast. It never rises above where it was. Green rises to the lower of
    red and blue, and those rise to green, since any more would make pink or green.
    """
    if not original.max() > ramp[0]:
        return corrected
    clipped = (original - ramp[0]) * ramp[1]
    clipped.clip(0, 1, out=clipped)

    def lift(channels: slice, level: np.ndarray) -> None:
        gap = np.minimum(level, original[channels]) - corrected[channels]
        corrected[channels] += gap.clip(0, np.inf, out=gap) * clipped[channels]

    outer = corrected[_RED_AND_BLUE]
    at_most = outer + clipped[_RED_AND_BLUE] * (corrected.max(axis=0) - outer)
    lift(_GREEN, at_most.min(axis=0))
    lift(_RED_AND_BLUE, corrected[_GREEN])
    return corrected
