"""Divide linear pixels by a light, which may vary over the picture.

With one light this is J. von Kries's diagonal model of adaptation (1902).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ccwb.color import tone
from ccwb.color.spaces import LINEAR_SRGB, SRGB_TO_XYZ, XYZ_TO_SRGB, ColorSpace
from ccwb.corrections.highlights import hold_clipped
from ccwb.corrections.upsampling import Upsampled
from ccwb.sample import apply_matrix

Recoloring = Callable[[np.ndarray, slice], np.ndarray]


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

    @property
    def is_neutral(self) -> bool:
        return bool(np.abs(self.light - self.exposure).max() < 1e-6)

    def recoloring(
        self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]
    ) -> Recoloring:
        """The function that corrects strips of a picture of `size`, from `space` into `output`."""
        if self.under_tone_curve and space.to_xyz is not None:
            plain = replace(self, under_tone_curve=False, holds_clipped=False)
            correct = _under_tone_curve(plain.recoloring(LINEAR_SRGB, None, size), space.to_xyz)
        else:
            correct = self._dividing(space, output, size)
        if not self.holds_clipped:
            return correct
        return lambda linear, rows: hold_clipped(linear, correct(linear, rows))

    def _dividing(
        self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]
    ) -> Recoloring:
        before = np.eye(3)
        if self.xyz_to_rgb is not None and space.to_xyz is not None:
            before = self.xyz_to_rgb @ space.to_xyz
        after = self.exposure * np.linalg.inv(before)
        if output is not None and output.to_xyz is not None and space.to_xyz is not None:
            after = np.linalg.solve(output.to_xyz, space.to_xyz) @ after
        if self.light.ndim == 3:
            luminance = None
            if self.keeps_luminance:
                to_xyz = SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
                luminance = (to_xyz[1] @ np.linalg.inv(before)).astype(np.float32)
            return _varying(before, Upsampled(self.light, size), after, luminance)
        matrix = after @ (before / self.light[:, None])
        return lambda linear, rows: apply_matrix(matrix, linear)


def _under_tone_curve(in_srgb: Recoloring, to_xyz: np.ndarray) -> Recoloring:
    """The curve acts on sRGB's channels, so that the file's own primaries do not matter."""
    enter = XYZ_TO_SRGB @ to_xyz
    leave = np.linalg.inv(enter)

    def correct(linear: np.ndarray, rows: slice) -> np.ndarray:
        scene = tone.by_table(tone.to_scene, apply_matrix(enter, linear))
        return apply_matrix(leave, tone.by_table(tone.to_shown, in_srgb(scene, rows)))

    return correct


def _varying(
    before: np.ndarray, light: Upsampled, after: np.ndarray, luminance: np.ndarray | None
) -> Recoloring:
    enter, leave = (_multiplication(matrix) for matrix in (before, after))

    def correct(linear: np.ndarray, rows: slice) -> np.ndarray:
        pixels = enter(linear)
        divided = pixels / light.at(rows)
        if luminance is not None:
            was, now = (np.maximum(values @ luminance, 1e-12) for values in (pixels, divided))
            divided *= (was / now)[..., None]
        return leave(divided)

    return correct


def _multiplication(matrix: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    if np.allclose(matrix, np.eye(3), atol=1e-6):
        return lambda pixels: pixels
    return lambda pixels: apply_matrix(matrix, pixels)
