"""The curve that gives one faded channel its range and its tones back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccwb.color import tone
from ccwb.color.curves import SRGB

_LEVELS = np.linspace(0, 1, 1025)
_ROUNDING = 0.2  # the corners at the knots are rounded over this share of their spacing
_MARGIN = 1e-3


@dataclass(frozen=True)
class DyeCurve:
    """A smooth curve through knots, which are sRGB's stored values from 0 to 1.

    Beyond the knots it bends toward pure black and white, so that nothing is clipped.
    """

    faded: tuple[float, ...]
    restored: tuple[float, ...]

    def weakened(self, strength: float) -> "DyeCurve":
        restored = np.add(self.faded, strength * np.subtract(self.restored, self.faded))
        return DyeCurve(self.faded, tuple(restored.tolist()))

    @property
    def slope(self) -> float:
        return (self.restored[-1] - self.restored[0]) / (self.faded[-1] - self.faded[0])

    def faded_form_of(self, level: float) -> float:
        return float(np.interp(level, self._table, _LEVELS))

    def to_sensed(self, shown: np.ndarray) -> np.ndarray:
        """Return linear values restored, and with the camera's tone curve taken off."""
        inside = shown.clip(0, 1)
        restored = SRGB.decode(np.interp(SRGB.encode(inside), _LEVELS, self._table))
        return tone.to_sensed(restored + shown - inside)

    @cached_property
    def _table(self) -> np.ndarray:
        faded, restored = np.array(self.faded), np.array(self.restored)
        table = np.interp(_LEVELS, faded, restored)
        below, above = faded[0] > _LEVELS, faded[-1] < _LEVELS
        table[below] = _toe(_LEVELS[below], faded, restored)
        table[above] = 1 - _toe(1 - _LEVELS[above], 1 - faded[::-1], 1 - restored[::-1])
        table[[0, -1]] = 0, 1
        reach = max(round(_ROUNDING * (faded[1] - faded[0]) * len(_LEVELS)), 1)
        window = np.hanning(2 * reach + 1)
        padded = np.pad(table, reach, "reflect", reflect_type="odd")
        return np.convolve(padded, window / window.sum(), "valid").clip(0, 1)


def _toe(levels: np.ndarray, faded: np.ndarray, restored: np.ndarray) -> np.ndarray:
    """Return a power curve from black that meets the first knot at the slope that follows it."""
    slope = (restored[1] - restored[0]) / (faded[1] - faded[0])
    power = max(slope * faded[0] / max(restored[0], _MARGIN), 1)
    return restored[0] * (levels / max(faded[0], _MARGIN)) ** power
