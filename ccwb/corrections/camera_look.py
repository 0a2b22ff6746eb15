"""A look: the tones and colors that make a balanced raw a photograph. It leaves gray gray."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccwb.color import spaces
from ccwb.color.curves import SRGB
from ccwb.color.planes import mixed

STOPS = np.linspace(-20, 0, 81)  # under the sensor's white, where a look's curve is given
_LEVELS = 2**STOPS
_CONTRAST, _HALF_WHITE = 1.4, 0.65
_SATURATION = 1.1
_SRGB_TO_PROPHOTO = np.linalg.solve(spaces.PROPHOTO_TO_XYZ, spaces.SRGB_TO_XYZ)


@dataclass(frozen=True, eq=False)
class Look:
    """A matrix in linear sRGB whose rows sum to 1, and then one curve for all three channels.

    `curve` has the value that sRGB stores, from 0 to 1, at each of `STOPS`. A look that
    `keeps_hue` applies it as Adobe's converters do.
    """

    matrix: np.ndarray
    curve: np.ndarray
    keeps_hue: bool = False

    @classmethod
    def standard(cls, exposure: float, tone_curve: np.ndarray | None = None) -> "Look":
        """Return the fixed look for a raw that is brightened by the factor `exposure`.

        A DNG's own `tone_curve` replaces ccwb's, whose shoulder ends where the sensor clips.
        """
        if tone_curve is not None:
            shown = _through(tone_curve, np.minimum(_LEVELS * exposure, 1))
            return cls(np.eye(3), SRGB.encode(shown), keeps_hue=True)
        raised = (np.append(_LEVELS * exposure, max(exposure, 1)) / _HALF_WHITE) ** _CONTRAST
        shown = raised / (1 + raised)
        matrix = _SATURATION * np.eye(3) + (1 - _SATURATION) * spaces.SRGB_TO_XYZ[1]
        return cls(matrix, SRGB.encode(shown[:-1] / shown[-1]))

    @classmethod
    def pooled(cls, looks: Sequence["Look"]) -> "Look":
        """Return the look in the middle of several that were learned from one camera."""
        matrix = np.median([look.matrix for look in looks], axis=0)
        matrix += np.diag(1 - matrix.sum(axis=1))
        return cls(matrix, np.median([look.curve for look in looks], axis=0))

    @property
    def fingerprint(self) -> list[int]:
        """The look's numbers, so coarse that another processor's rounding seldom changes them."""
        return np.rint(100 * np.append(self.matrix, self.curve)).astype(int).tolist()

    @property
    def gain(self) -> float:
        """The factor by which the look brightens what it shows as middle gray."""
        return 0.18 / float(np.interp(SRGB.encode(np.array(0.18)), self.curve, _LEVELS))

    @property
    def top(self) -> float:
        """The level of light above which nothing changes any more, with room for strong colors."""
        return min(2 * float(np.interp(0.98 * self.curve[-1], self.curve, _LEVELS)), 1.0)

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        """Return planes of linear sRGB as they are shown. Colors outside sRGB stay outside."""
        planes = mixed(self.matrix.astype(np.float32), planes)
        if not self.keeps_hue:
            return np.sign(planes) * self._shown(np.abs(planes))
        wide = mixed(_SRGB_TO_PROPHOTO, planes).clip(0, 1)
        low, high = wide.min(axis=0), wide.max(axis=0)
        between = (wide - low) / np.maximum(high - low, 1e-12)
        shown = self._shown(low) * (1 - between) + self._shown(high) * between
        return mixed(np.linalg.inv(_SRGB_TO_PROPHOTO), shown)

    def _shown(self, light: np.ndarray) -> np.ndarray:
        return np.interp(light, [0, *_LEVELS], [0, *SRGB.decode(self.curve)]).astype(np.float32)


def _through(points: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the values of the cubic spline through a DNG's points, made to rise."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(points[:, 0], points[:, 1], bc_type="natural")
    return np.maximum.accumulate(spline(levels.clip(*points[[0, -1], 0])).clip(0, 1))
