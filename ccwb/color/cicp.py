"""Color spaces by the code points of ITU-T H.273, which HEIF, AVIF and PNG use."""

import numpy as np

from ccwb.color import curves, hdr
from ccwb.color.curves import Curve, ParametricCurve
from ccwb.color.spaces import P3_PRIMARIES, SRGB_TO_XYZ, ColorSpace, primaries_to_xyz

UNSPECIFIED = 2
PQ, HLG = 16, 18
HEADROOMS = {PQ: hdr.PQ_HEADROOM, HLG: hdr.HLG_HEADROOM}

_SMPTE_170 = primaries_to_xyz(((0.630, 0.340), (0.310, 0.595), (0.155, 0.070)))
PRIMARIES: dict[int, np.ndarray] = {
    1: SRGB_TO_XYZ,
    UNSPECIFIED: SRGB_TO_XYZ,
    5: primaries_to_xyz(((0.64, 0.33), (0.29, 0.60), (0.15, 0.06))),
    6: _SMPTE_170,
    7: _SMPTE_170,
    9: primaries_to_xyz(((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))),
    11: primaries_to_xyz(P3_PRIMARIES, (0.314, 0.351)),
    12: primaries_to_xyz(P3_PRIMARIES),
}
TRANSFERS: dict[int, Curve] = {
    **dict.fromkeys((1, 6, 14, 15), curves.BT709),
    **dict.fromkeys((UNSPECIFIED, 13), curves.SRGB),
    4: ParametricCurve(2.2),
    5: ParametricCurve(2.8),
    8: curves.LINEAR,
    PQ: hdr.PQ,
    HLG: hdr.HLG,
}


def codes_for(space: ColorSpace) -> tuple[int, int]:
    """Return the primaries and the transfer that can hold a space: sRGB's, P3's or BT.2020's."""
    to_xyz = SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
    primaries = next((n for n in (1, 12) if np.abs(PRIMARIES[n] - to_xyz).max() < 2e-3), 9)
    return primaries, next((n for n in HEADROOMS if HEADROOMS[n] == space.headroom), 13)
