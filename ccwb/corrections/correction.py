"""Divide linear pixels by a light, which may vary over the picture.

With one light this is J. von Kries's diagonal model of adaptation (1902).
"""

from dataclasses import dataclass, replace

import numpy as np

from ccwb.color import tone
from ccwb.color.planes import Recoloring, mixed
from ccwb.color.spaces import LINEAR_SRGB, SRGB_TO_XYZ, XYZ_TO_SRGB, ColorSpace
from ccwb.corrections.borders import keep_neutral
from ccwb.corrections.highlights import hold_clipped
from ccwb.corrections.upsampling import Upsampled


@dataclass(frozen=True, eq=False)
class Correction:
    """`light` is one color, or a small map of shape (height, width, 3).

    It is given in the RGB that `xyz_to_rgb` leads to; where that is None, in the pixels' own.
    """

    light: np.ndarray
    xyz_to_rgb: np.ndarray | None = None
    exposure: float = 1.0
    holds_clipped: bool = False
    keeps_luminance: bool = False
    under_tone_curve: bool = False
    border: np.ndarray | None = None  # a small map, of shape (height, width, 1): 1 outside a print

    @property
    def varies(self) -> bool:
        return self.light.ndim == 3

    @property
    def is_neutral(self) -> bool:
        return bool(np.abs(self.light - self.exposure).max() < 1e-6)

    def recoloring(
        self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]
    ) -> Recoloring:
        """The function that corrects strips of a picture of `size`, from `space` into `output`."""
        if self.under_tone_curve and space.to_xyz is not None:
            plain = replace(self, under_tone_curve=False, holds_clipped=False, border=None)
            correct = _under_tone_curve(plain.recoloring(LINEAR_SRGB, None, size), space.to_xyz)
        else:
            correct = self._dividing(space, output, size)
        outside = None if self.border is None else Upsampled(self.border, size)

        def correct_and_hold(planes: np.ndarray, rows: slice) -> np.ndarray:
            result = correct(planes, rows)
            result = hold_clipped(planes, result) if self.holds_clipped else result
            return result if outside is None else keep_neutral(planes, result, outside.planes(rows))

        return correct_and_hold

    def _dividing(
        self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]
    ) -> Recoloring:
        before = np.eye(3)
        if self.xyz_to_rgb is not None and space.to_xyz is not None:
            before = self.xyz_to_rgb @ space.to_xyz
        after = self.exposure * np.linalg.inv(before)
        if output is not None and output.to_xyz is not None and space.to_xyz is not None:
            after = np.linalg.solve(output.to_xyz, space.to_xyz) @ after
        if not self.varies:
            matrix = (after @ (before / self.light[:, None])).astype(np.float32)
            return lambda planes, rows: mixed(matrix, planes)
        luminance = None
        if self.keeps_luminance:
            to_xyz = SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
            luminance = (to_xyz[1:2] @ np.linalg.inv(before)).astype(np.float32)
        return _varying(before, Upsampled(self.light, size), after, luminance)


def _under_tone_curve(in_srgb: Recoloring, to_xyz: np.ndarray) -> Recoloring:
    """The curve acts on sRGB's channels, so that the file's own primaries do not matter."""
    enter = (XYZ_TO_SRGB @ to_xyz).astype(np.float32)
    leave = np.linalg.inv(enter)

    def correct(planes: np.ndarray, rows: slice) -> np.ndarray:
        scene = tone.by_table(tone.to_scene, mixed(enter, planes))
        return mixed(leave, tone.by_table(tone.to_shown, in_srgb(scene, rows)))

    return correct


def _varying(
    before: np.ndarray, light: Upsampled, after: np.ndarray, luminance: np.ndarray | None
) -> Recoloring:
    enter, leave = (
        None if np.allclose(m, np.eye(3), atol=1e-6) else m.astype(np.float32)
        for m in (before, after)
    )

    def correct(planes: np.ndarray, rows: slice) -> np.ndarray:
        pixels, divided = planes if enter is None else mixed(enter, planes), light.planes(rows)
        np.divide(pixels, divided, out=divided)
        if luminance is not None:
            was, now = (
                mixed(luminance, values).clip(1e-12, np.inf) for values in (pixels, divided)
            )
            divided *= was / now
        return divided if leave is None else mixed(leave, divided)

    return correct
