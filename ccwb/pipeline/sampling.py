"""Take the sample of an opened photograph."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.estimators.registry import get_method
from ccwb.formats.memory import InMemory
from ccwb.images.borders import without_border
from ccwb.images.orientation import upright
from ccwb.images.picture import Picture, nothing_to_balance
from ccwb.images.sampled import Sampled
from ccwb.images.sampling import is_monochrome, sample_frame
from ccwb.matrices.matrix import Matrix
from ccwb.record import Source
from ccwb.sample import Sample

if TYPE_CHECKING:
    from ccwb.formats.raw.sensor import Raw

_EDITORS = re.compile(rb"camera-raw-settings|darktable")


def sample_photo(
    photo: "Picture | Raw", input_space: str, matrix: Matrix | None, look: str = "plain"
) -> Sampled:
    """Take the sample, and read what a raw's `look` will need.

    Where `input_space` overrides a picture's own, its frames are told.
    """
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
            clipping=photo.clipping,
            to_sensor=photo.to_sensor,
            noise=0 if look == "plain" else photo.noise(),
            preview=photo.preview() if look == "camera" else None,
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
    rendered, packets = source == "rendered", photo.xmp_packets()
    finished = rendered and any(map(_is_finished, packets))
    framed = Sample(pixels, usable, visible, rendered, finished=finished)
    return Sampled(
        without_border(framed),
        frame.space.standard,
        source,
        in_camera_rgb,
        taken=photo.taken,
        shot=photo.shot.with_serial_in(packets),
        framed=framed,
        stored_pixels=sample.pixels,
        is_hdr=frame.space.is_hdr,
    )


def _is_finished(packet: bytes) -> bool:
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
