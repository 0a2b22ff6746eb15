"""A raw's white balance, in each of the forms that a converter may want."""

from dataclasses import dataclass

import numpy as np

from ccwb.color import spaces
from ccwb.color.spaces import Chromaticity


@dataclass(frozen=True, eq=False)
class Balance:
    name: str  # of the raw
    xy: Chromaticity
    light: np.ndarray  # this and the next in the raw's channels
    as_shot: np.ndarray | None
    to_xyz: np.ndarray

    @property
    def daylight(self) -> np.ndarray:
        return np.linalg.solve(self.to_xyz, spaces.D65)

    @property
    def as_shot_under_d50(self) -> Chromaticity:
        white = self.to_xyz @ (self.daylight if self.as_shot is None else self.as_shot)
        return spaces.xyz_to_xy(
            spaces.adaptation(spaces.D65, spaces.xy_to_xyz(spaces.D50_XY)) @ white
        )
