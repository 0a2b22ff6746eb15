"""A photograph as methods and modes meet it: its sample, and what is known of its color."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.camera_profile import CameraProfile
from ccwb.color.planes import mixed
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.camera_look import Look
from ccwb.corrections.exposure import automatic_exposure
from ccwb.corrections.hdr import as_middle_tone
from ccwb.errors import PhotoError, Skipped
from ccwb.images.shots import Shot
from ccwb.record import Source
from ccwb.sample import Sample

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
    clipping: np.ndarray = field(default_factory=lambda: np.ones(3))  # where a raw's channels clip
    to_sensor: np.ndarray | None = None  # from the sample's RGB, if the sensor has four colors
    noise: float = 0.0  # of a raw; this and the next are read only for a look
    preview: np.ndarray | None = None  # the camera's own picture
    chart_gray: np.ndarray | str = ""  # or why there is none; it is read only for --light chart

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
        return np.linalg.solve(to_srgb, tone.to_sensed(to_srgb @ color))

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

    def gains_for(self, light: np.ndarray) -> np.ndarray:
        """Return the gains that make a raw's light white. No color of its sensor is lowered."""
        return (light if self.to_sensor is None else self.to_sensor @ light).max() / light

    def raw_exposure(
        self, light: np.ndarray, asked: float | None, table: "GainTable | None" = None
    ) -> float:
        """Return the gain for a raw once `light` is white. None asks for an automatic one."""
        if asked:
            return asked * self.baseline_gain
        pixels = np.moveaxis(self._balanced(light, table), 0, -1)
        return automatic_exposure(pixels, self.baseline_gain)

    def in_srgb(self, planes: np.ndarray, light: np.ndarray) -> np.ndarray:
        """Return planes of a raw in which `light` is white as linear sRGB, by any color tables."""
        to_xyz, gain = self.balanced_space(light).to_xyz, self.baseline_gain
        assert to_xyz is not None
        to_wide = gain * np.linalg.solve(spaces.PROPHOTO_TO_XYZ, to_xyz)
        planes = mixed(to_wide.astype(np.float32), planes)
        for table in self.profile.tables_for(light) if self.profile else ():
            planes = table(planes)
        to_srgb = spaces.XYZ_TO_SRGB @ spaces.PROPHOTO_TO_XYZ / gain
        return mixed(to_srgb.astype(np.float32), planes)

    @cached_property
    def as_camera_set(self) -> np.ndarray:
        """A raw's sample under its camera's own white, as planes of linear sRGB."""
        light = self.light_as_it_is
        return self.in_srgb(np.minimum(self._balanced(light, self.gain_table), 1), light)

    @cached_property
    def camera_look(self) -> Look | str:
        """The look that a raw's preview shows, or else the reason why there is none."""
        from ccwb.corrections.look_fitting import UnfitPreview, fit_look

        if self.preview is None:
            return "the raw has no preview that ccwb can read"
        try:
            return fit_look(np.moveaxis(self.as_camera_set, 0, -1), self.preview)
        except UnfitPreview as reason:
            return str(reason)

    def standard_look(self, light: np.ndarray, asked: float | None) -> Look:
        """Return the standard look for a raw, with its exposure as `raw_exposure` takes it."""
        if self.profile and (curve := self.profile.tone_curve) is not None:
            # The curve was made for the exposure that the file states, and brightens by itself.
            stated = asked * self.baseline_gain if asked else max(self.baseline_gain, 1)
            return Look.standard(stated, curve)
        return Look.standard(self.raw_exposure(light, asked, self.gain_table))

    def _balanced(self, light: np.ndarray, table: "GainTable | None") -> np.ndarray:
        """Return planes of a raw's sample in which `light` is white, under a DNG's gain table."""
        gains = self.gains_for(light).astype(np.float32)
        planes = np.moveaxis(self.sample.pixels, -1, 0) * gains[:, None, None]
        if table:
            size = planes.shape[1], planes.shape[2]
            planes *= table.gains_over(self.balanced_space(light), size)(planes, slice(None))
        return planes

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
