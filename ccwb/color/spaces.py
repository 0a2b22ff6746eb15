"""RGB spaces. The white of every picture space is adapted to D65, whatever it was."""

from dataclasses import dataclass, replace

import numpy as np

from ccwb.color import curves
from ccwb.color.curves import Curve, ParametricCurve

Chromaticity = tuple[float, float]
Primaries = tuple[Chromaticity, Chromaticity, Chromaticity]

D65_XY = (0.3127, 0.3290)
D50_XY = (0.3457, 0.3585)
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


@dataclass(frozen=True, eq=False)
class ColorSpace:
    """A matrix from linear RGB to XYZ, and a transfer curve for each channel.

    The matrix is None for a camera of unknown color. `headroom` is how many times as bright as
    white the top of an HDR picture's range is.
    """

    to_xyz: np.ndarray | None
    curves: tuple[Curve, Curve, Curve] = (curves.LINEAR,) * 3
    headroom: float = 1.0

    @property
    def is_hdr(self) -> bool:
        return self.headroom > 1

    @property
    def standard(self) -> "ColorSpace":
        """The space itself or, for an HDR one, its primaries with the curve of sRGB."""
        return ColorSpace(self.to_xyz).with_curve(curves.SRGB) if self.is_hdr else self

    @property
    def is_linear(self) -> bool:
        return all(curves.is_linear(curve) for curve in self.curves)

    @property
    def has_srgb_primaries(self) -> bool:
        return self.to_xyz is not None and np.abs(self.to_xyz - SRGB_TO_XYZ).max() < 2e-3

    def with_curve(self, curve: Curve) -> "ColorSpace":
        return replace(self, curves=(curve,) * 3)


def xy_to_xyz(xy: Chromaticity) -> np.ndarray:
    x, y = xy
    return np.array([x / y, 1.0, (1 - x - y) / y])


def xyz_to_xy(xyz: np.ndarray) -> Chromaticity:
    return float(xyz[0] / xyz.sum()), float(xyz[1] / xyz.sum())


D65 = xy_to_xyz(D65_XY)


def adaptation(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the Bradford matrix that takes the XYZ of one white to that of another."""
    gains = (_BRADFORD @ target) / (_BRADFORD @ source)
    return np.linalg.inv(_BRADFORD) @ (gains[:, None] * _BRADFORD)


def primaries_to_xyz(primaries: Primaries, white: Chromaticity = D65_XY) -> np.ndarray:
    columns = np.array([[x, y, 1 - x - y] for x, y in primaries]).T
    own_white = xy_to_xyz(white)
    return adaptation(own_white, D65) @ (columns * np.linalg.solve(columns, own_white))


def balanced(xyz_to_camera: np.ndarray) -> np.ndarray:
    """Return a camera's matrix with each channel scaled so that D65 reads 1."""
    return xyz_to_camera / (xyz_to_camera @ D65)[:, None]


SRGB_PRIMARIES = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
P3_PRIMARIES = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_ADOBE_PRIMARIES = ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06))
_PROPHOTO_PRIMARIES = ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001))

SRGB_TO_XYZ = primaries_to_xyz(SRGB_PRIMARIES)
XYZ_TO_SRGB = np.linalg.inv(SRGB_TO_XYZ)

LINEAR_SRGB = ColorSpace(SRGB_TO_XYZ)
SRGB = LINEAR_SRGB.with_curve(curves.SRGB)
DISPLAY_P3 = ColorSpace(primaries_to_xyz(P3_PRIMARIES)).with_curve(curves.SRGB)
ADOBE_RGB = ColorSpace(primaries_to_xyz(_ADOBE_PRIMARIES)).with_curve(ParametricCurve(563 / 256))
PROPHOTO_TO_XYZ = primaries_to_xyz(_PROPHOTO_PRIMARIES, D50_XY)
PROPHOTO = ColorSpace(PROPHOTO_TO_XYZ).with_curve(ParametricCurve(1.8))

# An average camera: the mean of the balanced color matrices of the four training cameras.
# A cast arises in the camera's channels, so this is where gains undo it best (docs/corrections.md).
XYZ_TO_WORKING = balanced(
    np.array([[1.6213, -0.3648, -0.1619], [-0.3832, 1.1160, 0.2280], [-0.1196, 0.2706, 0.7742]])
)
WORKING_TO_XYZ = np.linalg.inv(XYZ_TO_WORKING)

OUTPUT_SPACES = {
    "srgb": ("sRGB", SRGB),
    "display-p3": ("Display P3", DISPLAY_P3),
    "adobe-rgb": ("Compatible with Adobe RGB (1998)", ADOBE_RGB),
    "prophoto": ("ProPhoto RGB", PROPHOTO),
    "linear": ("Linear sRGB", LINEAR_SRGB),
}


def balanced_space(camera: ColorSpace) -> ColorSpace:
    """Return the space of a camera's channels after white has been scaled to 1.

    An unknown camera's channels are taken to be sRGB's.
    """
    if camera.to_xyz is None:
        return LINEAR_SRGB
    return ColorSpace(np.linalg.inv(balanced(np.linalg.inv(camera.to_xyz))))
