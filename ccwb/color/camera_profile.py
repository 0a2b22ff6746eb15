"""A camera's color between two calibrations, as in chapter 6 of the DNG specification."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccwb.color import spaces
from ccwb.color.hue_tables import HueTable
from ccwb.color.spaces import Chromaticity, ColorSpace
from ccwb.color.temperature import temperature_and_tint

_D50 = spaces.xy_to_xyz(spaces.D50_XY)
_ROUNDS = 30


class Calibration(NamedTuple):
    kelvin: float
    color_matrix: np.ndarray  # XYZ → the reference camera
    to_this_camera: np.ndarray  # AnalogBalance × CameraCalibration
    forward_matrix: np.ndarray | None  # the balanced reference camera → XYZ under D50
    hue_table: np.ndarray | None = None  # the changes of a ProfileHueSatMap


@dataclass(frozen=True, eq=False)
class CameraProfile:
    """A camera's color under a warm and a cool light.

    If the file has only one calibration, `warm` and `cool` are the same.
    """

    warm: Calibration
    cool: Calibration
    hue_table_is_encoded: bool = False
    look_table: HueTable | None = None
    tone_curve: np.ndarray | None = None  # rows of linear input and output

    def xyz_to_camera(self, white: Chromaticity = spaces.D65_XY) -> np.ndarray:
        return self._between("to_this_camera", white) @ self._between("color_matrix", white)

    def light_of(self, white: Chromaticity) -> np.ndarray:
        return self.xyz_to_camera(white) @ spaces.xy_to_xyz(white)

    def chromaticity_of(self, light: np.ndarray) -> Chromaticity:
        """Return the x and y of a light in the camera's RGB.

        The matrix depends on the answer, so the answer is found in rounds.
        """
        white = spaces.D50_XY
        for _ in range(_ROUNDS):
            last, white = white, spaces.xyz_to_xy(np.linalg.solve(self.xyz_to_camera(white), light))
            if np.abs(np.subtract(white, last)).max() < 1e-8:
                break
        return white

    def balanced_space(self, light: np.ndarray) -> ColorSpace:
        """Return the color space of the camera's channels after `light` has been made white."""
        white = self.chromaticity_of(light)
        if self.warm.forward_matrix is not None and self.cool.forward_matrix is not None:
            forward = self._between("forward_matrix", white)
            to_reference = np.linalg.inv(self._between("to_this_camera", white))
            to_d50 = forward * (_D50 / forward.sum(axis=1))[:, None] / (to_reference @ light)
            to_xyz = spaces.adaptation(_D50, spaces.D65) @ to_d50 @ to_reference * light
        elif self.warm is self.cool:  # one matrix is more nearly right for any light once balanced
            return spaces.balanced_space(ColorSpace(np.linalg.inv(self.xyz_to_camera())))
        else:
            as_lit = np.linalg.inv(self.xyz_to_camera(white)) * light
            to_xyz = spaces.adaptation(as_lit.sum(axis=1), spaces.D65) @ as_lit
        return ColorSpace(to_xyz)

    def tables_for(self, light: np.ndarray) -> list[HueTable]:
        """Return the color tables that follow the matrix under a light, in their order."""
        tables = [self.look_table] if self.look_table else []
        known = [each.hue_table for each in (self.warm, self.cool) if each.hue_table is not None]
        if len(known) == 2:
            known = [self._between("hue_table", self.chromaticity_of(light))]
        return [*(HueTable(changes, self.hue_table_is_encoded) for changes in known), *tables]

    def _between(self, matrix: str, white: Chromaticity) -> np.ndarray:
        """Return the named matrix or table for a white, blended by inverse temperature."""
        warm, cool = getattr(self.warm, matrix), getattr(self.cool, matrix)
        if self.warm is self.cool:
            return cool
        mireds = 1 / self.cool.kelvin, 1 / self.warm.kelvin
        return cool + np.interp(1 / temperature_and_tint(white)[0], mireds, (0, 1)) * (warm - cool)
