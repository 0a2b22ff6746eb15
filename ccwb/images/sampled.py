"""A photograph as methods and modes meet it: its sample, and what is known of its color."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.camera_profile import CameraProfile
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.exposure import automatic_exposure
from ccwb.corrections.hdr import as_middle_tone
from ccwb.errors import PhotoError, Skipped
from ccwb.images.shots import Shot
from ccwb.record import Source
from ccwb.sample import Sample, apply_matrix

if TYPE_CHECKING:
    from ccwb.formats.raw.gain_table import GainTable


@dataclass(frozen=True, eq=False)
class Sampled:
    """A photograph's sample, with what is known of its color and of how it was taken.

    `in_camera_rgb` says that the channels are a sensor's, and not those of a standard space.
    """

    sample: Sample
    space: ColorSpace
    source: Source
    in_camera_rgb: bool
    camera: str = ""
    taken: str = ""
    shot: Shot = Shot()
    as_shot: np.ndarray | None = None
    framed: Sample | None = None  # the sample with any flat border still in it
    stored_pixels: np.ndarray | None = None  # the sample's, not yet turned upright
    profile: CameraProfile | None = None  # a DNG's, of which `space` is the part for daylight
    baseline_gain: float = 1.0  # by which a raw is meant to be brightened
    is_hdr: bool = False  # then the sample shows it as a standard display would
    gain_table: "GainTable | None" = None  # a DNG's tone mapping, which the sample is without
    adobe_profile: CameraProfile | None = None  # of a maker's raw; it gives only kelvin and tint

    @property
    def with_one_matrix(self) -> "Sampled":
        """The same, but a maker's raw relates lights to chromaticities by `space` alone."""
        return replace(self, adobe_profile=None)

    @property
    def light_as_it_is(self) -> np.ndarray:
        """The light whose removal changes nothing.

        For a raw that is the camera's setting, or daylight if the file has none.
        """
        if self.as_shot is not None:
            return self.as_shot
        to_xyz = self.space.to_xyz if self.source == "raw" else None
        return np.ones(3) if to_xyz is None else np.linalg.solve(to_xyz, spaces.D65)

    def chromaticity_of(self, light: np.ndarray) -> spaces.Chromaticity | None:
        """Return the x and y of a light in the photograph's RGB, or None for an unknown camera."""
        if profile := self.profile or self.adobe_profile:
            return profile.chromaticity_of(light)
        return None if self.space.to_xyz is None else spaces.xyz_to_xy(self.space.to_xyz @ light)

    def luminance_of(self, color: np.ndarray) -> float:
        return float(color[1] if self.space.to_xyz is None else self.space.to_xyz[1] @ color)

    def under_tone_curve(self, color: np.ndarray) -> np.ndarray:
        """Return a rendered picture's linear color as it was before the camera's tone curve."""
        to_srgb = self.to_rgb(spaces.XYZ_TO_SRGB)
        color = as_middle_tone(color) if self.is_hdr else color
        return np.linalg.solve(to_srgb, tone.to_scene(to_srgb @ color))

    def light_of(self, white: spaces.Chromaticity) -> np.ndarray:
        assert self.space.to_xyz is not None
        if profile := self.profile or self.adobe_profile:
            return profile.light_of(white)
        return np.linalg.solve(self.space.to_xyz, spaces.xy_to_xyz(white))

    def balanced_space(self, light: np.ndarray) -> ColorSpace:
        """Return the color space of a raw's channels after `light` has been made white."""
        return (
            self.profile.balanced_space(light)
            if self.profile
            else spaces.balanced_space(self.space)
        )

    def to_rgb(self, xyz_to_rgb: np.ndarray | None) -> np.ndarray:
        """Return the matrix from the photograph's RGB to the RGB that `xyz_to_rgb` leads to.

        It is the identity if that is None, or if the camera's color is unknown.
        """
        to_xyz = self.space.to_xyz
        return np.eye(3) if xyz_to_rgb is None or to_xyz is None else xyz_to_rgb @ to_xyz

    @property
    def to_working(self) -> np.ndarray:
        return self.to_rgb(spaces.XYZ_TO_WORKING)

    def gain_space(self, xyz_to_rgb: np.ndarray | None) -> np.ndarray | None:
        """Return `xyz_to_rgb`, or None where gains apply in the camera's own channels instead."""
        return None if self.in_camera_rgb or self.space.to_xyz is None else xyz_to_rgb

    def raw_exposure(
        self, to_frame: np.ndarray, asked: float | None, table: "GainTable | None" = None
    ) -> float:
        """Return the gain for a raw that `to_frame` balances. None asks for an automatic one."""
        if asked:
            return asked * self.baseline_gain
        pixels = apply_matrix(to_frame, self.sample.pixels)
        if table:
            space = self.balanced_space(1 / np.diag(to_frame))
            gains = table.gains_over(space, (pixels.shape[0], pixels.shape[1]))
            pixels = pixels * gains(np.moveaxis(pixels, -1, 0), slice(None))[..., None]
        return automatic_exposure(pixels, self.baseline_gain)

    def check_usable(self, *, even_if_clipped: bool = False) -> None:
        """Raise `Skipped` or `PhotoError` if the sample has no pixel that shows the light."""
        if self.sample.usable.any():
            return
        if not self.sample.visible.any():
            raise Skipped("the picture is wholly transparent")
        if self.sample.pixels.max() < 0.5:
            raise PhotoError("the picture is all black")
        if not even_if_clipped:
            raise Skipped("nothing to measure: every pixel is clipped or black")
