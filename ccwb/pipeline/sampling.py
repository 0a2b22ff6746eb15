"""A photograph as the estimators meet it: its sample, and what is known of its color."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.camera_profile import CameraProfile
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.hdr import as_middle_tone
from ccwb.errors import PhotoError, Skipped
from ccwb.estimators.registry import get_method
from ccwb.formats.memory import InMemory
from ccwb.images.borders import without_border
from ccwb.images.orientation import upright
from ccwb.images.picture import Picture, nothing_to_balance
from ccwb.images.sampling import is_monochrome, sample_frame
from ccwb.images.shots import Shot
from ccwb.matrices.matrix import Matrix
from ccwb.record import Source
from ccwb.sample import Sample

if TYPE_CHECKING:
    from ccwb.formats.raw.gain_table import GainTable
    from ccwb.formats.raw.sensor import Raw

_EDITORS = re.compile(rb"camera-raw-settings|darktable")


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


def sample_photo(photo: "Picture | Raw", input_space: str, matrix: Matrix | None) -> Sampled:
    """Take the sample. Where `input_space` overrides a picture's own, its frames are told."""
    if not isinstance(photo, Picture):
        return Sampled(
            photo.sample(),
            photo.space,
            "raw",
            True,
            camera=photo.metadata.camera,
            taken=photo.metadata.taken,
            shot=photo.metadata.shot,
            as_shot=photo.as_shot(),
            profile=photo.color.profile,
            baseline_gain=photo.baseline_gain,
            gain_table=photo.gain_table,
            adobe_profile=photo.color.adobe_profile,
        )
    override_space(photo, input_space, matrix)
    frame = photo.frames[0]
    source: Source = "linear" if frame.space.is_linear else "rendered"
    sample, in_camera_rgb = sample_frame(frame), input_space == "camera"
    # An array is what its caller asked about, gray or not; a black file is a failure.
    judged = not (in_camera_rgb or isinstance(photo, InMemory))
    if judged and sample.visible.any() and sample.pixels.max() > 0.005 and is_monochrome(sample):
        raise nothing_to_balance("monochrome")
    parts = (upright(a, photo.orientation) for a in (sample.pixels, sample.usable, sample.visible))
    pixels, usable, visible = map(np.ascontiguousarray, parts)
    rendered = source == "rendered"
    framed = Sample(pixels, usable, visible, rendered, finished=rendered and _is_finished(photo))
    return Sampled(
        without_border(framed),
        frame.space.standard,
        source,
        in_camera_rgb,
        taken=photo.taken,
        shot=photo.shot,
        framed=framed,
        stored_pixels=sample.pixels,
        is_hdr=frame.space.is_hdr,
    )


def _is_finished(picture: Picture) -> bool:
    packet = bytes(picture.xmp or b"")
    if not _EDITORS.search(packet.replace(b"\0", b"")):  # most XMP need not be parsed
        return False
    from ccwb.sidecars.choices import shows_chosen_balance

    return shows_chosen_balance(packet)


def override_space(picture: Picture, input_space: str, matrix: Matrix | None) -> None:
    for number, frame in enumerate(picture.frames):
        if number == 0 or not frame.space.is_hdr:  # a gain map's rendition has ccwb's own coding
            frame.space = _overridden(frame.space, input_space, matrix)


def _overridden(space: ColorSpace, input_space: str, matrix: Matrix | None) -> ColorSpace:
    if input_space == "camera":
        if matrix is None or matrix.xyz_to_camera is None or get_method(matrix.method).learner:
            return ColorSpace(None)
        return ColorSpace(np.linalg.inv(matrix.xyz_to_camera))
    if input_space == "linear":
        return ColorSpace(space.to_xyz)
    return spaces.SRGB if input_space == "srgb" else space
