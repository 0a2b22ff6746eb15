"""Divide linear pixels by a light, which may vary over the picture.

With one light this is J. von Kries's diagonal model of adaptation (1902).
"""

from dataclasses import dataclass, field

import numpy as np

from ccwb.color import tone
from ccwb.color.cube import Cube
from ccwb.color.planes import mixed_in_order
from ccwb.color.spaces import LINEAR_SRGB, SRGB_TO_XYZ, XYZ_TO_SRGB, ColorSpace
from ccwb.corrections import noise
from ccwb.corrections.division import Division, Logarithm, Upsampled
from ccwb.corrections.dyes import DyeCurve
from ccwb.corrections.finish import Finish, clipping_ramp, hold_clipped, stop_at_white
from ccwb.corrections.retouching import Retouching
from ccwb.corrections.whitening import whiten


@dataclass(frozen=True, eq=False)
class Chain:
    """The steps that correct a strip of planes, in the order in which the kernel takes them too.

    `gains` is a matrix that removes one light, or that follows the `division` by one that varies.
    `srgb` holds the matrices into sRGB's primaries and back, where each channel's bend is still to
    be applied there. `border` is 1 outside a print. Only a raw has the first step, which whitens
    its highlights, and a `cube`.
    """

    gains: np.ndarray | None = None
    division: Division | None = None
    finish: Finish | None = None
    clipping: np.ndarray | None = None  # the ramp, if clipped channels are held
    srgb: np.ndarray | None = None
    bends: tuple[tone.Bend, ...] = ()
    border: Upsampled | None = None
    sensor_clipping: np.ndarray | None = None
    cube: Cube | None = None
    retouching: Retouching | None = None

    @property
    def is_uniform(self) -> bool:
        """Whether a color changes in the same way wherever it is in the picture."""
        return not (self.division or self.border or self.retouching)

    def __call__(self, planes: np.ndarray, rows: slice) -> np.ndarray:
        if self.sensor_clipping is not None:
            planes = whiten(planes, self.sensor_clipping)
        sensed = planes
        if self.srgb is not None:
            sensed = mixed_in_order(self.srgb[0], planes)
            for bend, plane in zip(self.bends, sensed, strict=True):
                tone.by_table(bend, plane)
        result = self.division(sensed, rows) if self.division else sensed
        result = result if self.gains is None else mixed_in_order(self.gains, result)
        if self.finish:
            result = self.finish(sensed, result)
        if self.clipping is not None:
            result = hold_clipped(sensed, result, self.clipping)
        if self.srgb is not None:
            result = mixed_in_order(self.srgb[1], tone.by_table(tone.to_shown, result))
        if self.border:  # one that has yellowed with its print is whitened; a white one stays so
            result = stop_at_white(planes, result, self.border.planes(rows), np.ones(3, np.float32))
        result = self.cube(result) if self.cube else result
        return self.retouching(result, rows) if self.retouching else result


@dataclass(frozen=True, eq=False)
class Correction:
    """All that is done to a picture's colors.

    `light` is one color, or a small map of shape (height, width, 3). It is given in the RGB that
    `xyz_to_rgb` leads to; where that is None, in the pixels' own. `under_tone_curve` asks for a
    finished picture, whose highlights stop at `white`. `curves` restore a faded picture before any
    light is removed. Afterwards, a room's whites are evened by the share `evening`, and the
    shadows are lifted by `stops`.
    """

    light: np.ndarray
    xyz_to_rgb: np.ndarray | None = None
    exposure: float = 1.0
    holds_clipped: bool = False
    keeps_luminance: bool = False
    under_tone_curve: bool = False
    border: np.ndarray | None = None  # a small map, of shape (height, width, 1): 1 outside a print
    logarithm: Logarithm | None = None  # of the quotients, for a light that varies
    white: np.ndarray = field(default_factory=lambda: np.ones(3))
    curves: tuple[DyeCurve, ...] = ()
    evening: float = 0.0
    stops: float = 0.0

    @property
    def varies(self) -> bool:
        return self.light.ndim == 3

    @property
    def retouches(self) -> bool:
        return bool(self.evening or self.stops)

    @property
    def is_neutral(self) -> bool:
        """Whether it changes nothing, unless it `retouches`."""
        return not self.curves and bool(np.abs(self.light - self.exposure).max() < 1e-6)

    @property
    def mean_light(self) -> np.ndarray:
        return self.light.reshape(-1, 3).mean(axis=0)

    @property
    def calming(self) -> float:
        """The share of fine color that is taken back afterwards, as amplified noise."""
        slope = max((curve.slope for curve in self.curves), default=1) * 2 ** (self.stops / 2.2)
        is_finished = self.under_tone_curve and not self.curves
        return max(
            noise.amount_for_slope(slope), noise.amount_for(self.mean_light) if is_finished else 0
        )

    @property
    def bends(self) -> tuple[tone.Bend, ...]:
        """The functions that lead from each of sRGB's channels to sensed light."""
        return tuple(curve.to_sensed for curve in self.curves) or (tone.to_sensed,) * 3

    def white_in(self, space: ColorSpace) -> np.ndarray:
        """Return the white that is aimed at, in the linear RGB of `space`."""
        return self._around(space, None)[1] @ self.white

    def retouching(self, small: np.ndarray, space: ColorSpace, size: tuple[int, int]) -> Retouching:
        """Return the last step for a picture of `size`, from planes of a corrected `small` copy."""
        to_srgb = _to_srgb(space)
        white = np.maximum(self.white_in(LINEAR_SRGB), 0.05)
        to_srgb = to_srgb * (white.max() / white)[:, None]
        return Retouching.of(small, to_srgb, size, self.evening, self.stops)

    def chain(self, space: ColorSpace, output: ColorSpace | None, size: tuple[int, int]) -> Chain:
        """Return the steps that correct a picture of `size`, from `space` into `output`."""
        finish, srgb, exposure = None, None, self.exposure
        if self.under_tone_curve and space.to_xyz is not None:
            finish = Finish.of(self.mean_light, self.white)
        if finish or self.curves:
            if not isinstance(space.curves[0], tone.UnderCurve):
                enter, leave = (_to_srgb(each) for each in (space, output or space))
                srgb = np.array([exposure * enter, np.linalg.inv(leave)], np.float32)
            space, output, exposure = LINEAR_SRGB, None, finish.exposure if finish else 1.0
        before, after = self._around(space, output)
        if self.varies:
            gains, division = self.exposure * after, self._division(space, before, size)
        else:
            gains, division = exposure * after @ (before / self.light[:, None]), None
        return Chain(
            gains.astype(np.float32),
            division,
            finish,
            clipping_ramp(finish is not None) if self.holds_clipped else None,
            srgb,
            self.bends,
            None if self.border is None else Upsampled(self.border, size),
        )

    def _around(
        self, space: ColorSpace, output: ColorSpace | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the matrix from `space` into the light's RGB, and the one from there out."""
        before = np.eye(3)
        if self.xyz_to_rgb is not None and space.to_xyz is not None:
            before = self.xyz_to_rgb @ space.to_xyz
        after = np.linalg.inv(before)
        if output is not None and output.to_xyz is not None and space.to_xyz is not None:
            after = np.linalg.solve(output.to_xyz, space.to_xyz) @ after
        return before, after

    def _division(self, space: ColorSpace, before: np.ndarray, size: tuple[int, int]) -> Division:
        luminance = None
        if self.keeps_luminance:
            to_xyz = SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
            luminance = (to_xyz[1:2] @ np.linalg.inv(before)).astype(np.float32)
        light = Upsampled(self.light, size)
        return Division(before.astype(np.float32), light, luminance, self.logarithm)


def _to_srgb(space: ColorSpace) -> np.ndarray:
    """Return the matrix into sRGB, where curves act whatever a file's own primaries are."""
    return np.eye(3) if space.to_xyz is None else XYZ_TO_SRGB @ space.to_xyz
