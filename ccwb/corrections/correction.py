"""Divide linear pixels by a light, which may vary over the picture.

With one light this is J. von Kries's diagonal model of adaptation (1902).
"""

from dataclasses import dataclass, replace

import numpy as np

from ccwb.color import tone
from ccwb.color.planes import Recoloring, mixed, mixed_in_order
from ccwb.color.spaces import LINEAR_SRGB, SRGB_TO_XYZ, XYZ_TO_SRGB, ColorSpace
from ccwb.corrections.borders import keep_neutral
from ccwb.corrections.highlights import hold_clipped
from ccwb.corrections.retinex import Logarithm
from ccwb.corrections.upsampling import Upsampled

_STEPS, _MOST_IN_STEPS = 1 << 15, 7.9  # as in the kernel, whose sums run from −8 to 8


@dataclass(frozen=True, eq=False)
class Chain:
    """One light for all pixels: a matrix, or three with the tone curve off for the middle one."""

    matrices: np.ndarray
    holds_clipped: bool
    steps: int = 0

    def for_eight_bits(self) -> "Chain":
        """With its products in whole steps, which the kernel can look up and add as integers."""
        fits = len(self.matrices) == 1 and np.abs(self.matrices).sum(axis=-1).max() < _MOST_IN_STEPS
        return replace(self, steps=_STEPS) if fits else self

    def __call__(self, planes: np.ndarray, rows: slice) -> np.ndarray:
        result = mixed_in_order(self.matrices[0], planes, self.steps)
        for matrix, bend in zip(self.matrices[1:], (tone.to_scene, tone.to_shown), strict=False):
            result = mixed_in_order(matrix, tone.by_table(bend, result))
        return hold_clipped(planes, result) if self.holds_clipped else result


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
    logarithm: Logarithm | None = None  # of the quotients, for a light that varies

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
        correct: Recoloring
        if not self.varies:
            matrices = np.array(self._matrices(space, output), np.float32)
            if self.border is None:
                return Chain(matrices, self.holds_clipped)
            correct = Chain(matrices, holds_clipped=False)
        elif self.under_tone_curve and space.to_xyz is not None:
            correct = _under_tone_curve(self._dividing(LINEAR_SRGB, None, size), space.to_xyz)
        else:
            correct = self._dividing(space, output, size)
        outside = None if self.border is None else Upsampled(self.border, size)

        def correct_and_hold(planes: np.ndarray, rows: slice) -> np.ndarray:
            result = correct(planes, rows)
            result = hold_clipped(planes, result) if self.holds_clipped else result
            return result if outside is None else keep_neutral(planes, result, outside.planes(rows))

        return correct_and_hold

    def _matrices(self, space: ColorSpace, output: ColorSpace | None) -> list[np.ndarray]:
        if self.under_tone_curve and space.to_xyz is not None:
            enter, plain = XYZ_TO_SRGB @ space.to_xyz, replace(self, under_tone_curve=False)
            return [enter, *plain._matrices(LINEAR_SRGB, None), np.linalg.inv(enter)]
        before, after = self._around(space, output)
        return [after @ (before / self.light[:, None])]

    def _around(
        self, space: ColorSpace, output: ColorSpace | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The matrices into the light's RGB, and out of it."""
        before = np.eye(3)
        if self.xyz_to_rgb is not None and space.to_xyz is not None:
            before = self.xyz_to_rgb @ space.to_xyz
        after = self.exposure * np.linalg.inv(before)
        if output is not None and output.to_xyz is not None and space.to_xyz is not None:
            after = np.linalg.solve(output.to_xyz, space.to_xyz) @ after
        return before, after

    def _dividing(
        self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]
    ) -> Recoloring:
        before, after = self._around(space, output)
        luminance = None
        if self.keeps_luminance:
            to_xyz = SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
            luminance = (to_xyz[1:2] @ np.linalg.inv(before)).astype(np.float32)
        return _varying(before, Upsampled(self.light, size), after, luminance, self.logarithm)


def _under_tone_curve(in_srgb: Recoloring, to_xyz: np.ndarray) -> Recoloring:
    """The curve acts on sRGB's channels, so that the file's own primaries do not matter."""
    enter = (XYZ_TO_SRGB @ to_xyz).astype(np.float32)
    leave = np.linalg.inv(enter)

    def correct(planes: np.ndarray, rows: slice) -> np.ndarray:
        scene = tone.by_table(tone.to_scene, mixed(enter, planes))
        return mixed(leave, tone.by_table(tone.to_shown, in_srgb(scene, rows)))

    return correct


def _varying(
    before: np.ndarray,
    light: Upsampled,
    after: np.ndarray,
    luminance: np.ndarray | None,
    logarithm: Logarithm | None,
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
        divided = logarithm(divided) if logarithm else divided
        return divided if leave is None else mixed(leave, divided)

    return correct
