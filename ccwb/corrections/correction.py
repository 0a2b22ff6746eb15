"""Divide linear pixels by a light, which may vary over the picture."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccwb.color.spaces import SRGB_TO_XYZ, ColorSpace
from ccwb.corrections.highlights import hold_clipped
from ccwb.corrections.upsampling import Upsampled
from ccwb.sample import apply_matrix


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

    @property
    def is_neutral(self) -> bool:
        return bool(np.abs(self.light - self.exposure).max() < 1e-6)

    def recoloring(
        self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]
    ) -> Callable[[np.ndarray, slice], np.ndarray]:
        """The function that corrects strips of a picture of `size`, from `space` into `output`."""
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

        def correct(linear: np.ndarray, rows: slice) -> np.ndarray:
            corrected = apply_matrix(matrix, linear)
            return hold_clipped(linear, corrected) if self.holds_clipped else corrected

        return correct


def _varying(
    before: np.ndarray, light: Upsampled, after: np.ndarray, luminance: np.ndarray | None
) -> Callable[[np.ndarray, slice], np.ndarray]:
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
