"""Remove a photograph's light from the full-size picture."""

import logging
import math
from dataclasses import replace

import numpy as np

from ccwb.color import tone
from ccwb.color.spaces import ColorSpace
from ccwb.corrections import hdr, noise
from ccwb.corrections.correction import Chain, Correction
from ccwb.formats.base import Format
from ccwb.formats.converted import Converted
from ccwb.formats.reading import Opened
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Frame, Picture
from ccwb.images.pixels import recolor, to_standard_planes
from ccwb.images.reducing import reduced_to
from ccwb.pipeline import compiled
from ccwb.pipeline.decision import Assessment
from ccwb.pipeline.developing import develop
from ccwb.pipeline.sampling import override_space
from ccwb.pipeline.setup import Setup
from ccwb.sample import LONG_SIDE

_log = logging.getLogger(__name__)


def is_converted(opened: Opened, target: Format, setup: Setup) -> bool:
    """Return whether a picture needs a new file, for another format or a smaller size."""
    if not isinstance(opened.photo, Picture) or not target.create:
        return False
    limit = setup.options.output.max_size or math.inf
    return target is not opened.format or max(opened.photo.size) > limit


def correct_photo(
    path: str, opened: Opened, assessed: Assessment, setup: Setup, target: Format
) -> Picture:
    """Decode a picture in full and correct it, or develop a raw, for writing as `target`."""
    _log.debug("correcting at full size")
    if not isinstance(opened.photo, Picture):
        return develop(path, opened.photo, assessed, setup, target)
    if is_converted(opened, target, setup):
        is_smooth = assessed.found.verdict not in ("graphic", "mood")
        return convert_picture(opened, assessed.correction, setup, target, is_smooth=is_smooth)
    picture = opened.in_full()
    override_space(picture, setup.options.estimation.input_space, setup.choice.given_matrix())
    correct_picture(picture, assessed.correction)
    return picture


def convert_picture(
    opened: Opened,
    correction: Correction | None,
    setup: Setup,
    target: Format,
    *,
    is_smooth: bool = False,
) -> Picture:
    """Return a picture's photograph alone, with any correction, and no larger than is asked.

    Unless it `is_smooth`, it may have fine lines or stars, which a halving decoder would darken.
    """
    picture = opened.photo
    assert isinstance(picture, Picture)
    max_size = setup.options.output.max_size
    frame = opened.main_frame(max_size if is_smooth else None)
    # A map lies on the whole frame. One light is removed last, from fewer pixels.
    if correction and (correction.varies or correction.border is not None):
        correct_frame(frame, _as_stored(correction, picture.orientation))
        correction = None
    frame = replace(frame, pixels=np.ascontiguousarray(frame.pixels[picture.embedded().crop]))
    frame = reduced_to(frame, max_size)
    if correction:
        correct_frame(frame, correction)
    return Converted.of(picture, frame, target, max_size)


def correct_picture(picture: Picture, correction: Correction) -> None:
    """Apply an upright correction to every frame of a picture, in place."""
    correction = _as_stored(correction, picture.orientation)
    for frame in picture.frames:
        correct_frame(frame, correction)


def _as_stored(correction: Correction, orientation: int) -> Correction:
    if correction.varies:
        correction = replace(correction, light=as_stored(correction.light, orientation))
    if correction.border is not None:
        correction = replace(correction, border=as_stored(correction.border, orientation))
    return correction


def correct_frame(frame: Frame, correction: Correction) -> None:
    """Change the frame's pixels in place."""
    if not (correction.is_neutral and frame.output_space is None):
        _remove_light(frame, correction)
    if correction.retouches:  # in a pass of its own, so that the first does each color only once
        _retouch(replace(frame, space=frame.output_space or frame.space), correction)
    if (amount := correction.calming) and not frame.space.is_hdr:
        compiled.calm(frame, noise.Calming.of(amount, frame.top))


def _remove_light(frame: Frame, correction: Correction) -> None:
    if frame.space.is_hdr:
        recolor(frame, hdr.recoloring(correction, frame.space, frame.size))
        return
    if frame.is_float:
        correction = replace(correction, holds_clipped=False)
    elif _fits_in_tables(frame, correction):
        frame = replace(
            frame,
            space=_under_curve(frame.space, correction.bends),
            output_space=_under_curve(frame.space, (tone.to_sensed,) * 3),
        )
    compiled.recolor(frame, correction.chain(frame.space, frame.output_space, frame.size))


def _retouch(frame: Frame, correction: Correction) -> None:
    step = math.ceil(max(frame.size) / LONG_SIDE)
    small = to_standard_planes(frame, frame.pixels[::step, ::step])
    retouching = correction.retouching(small, frame.space, frame.size)
    if frame.space.is_hdr:
        recolor(frame, hdr.as_standard(retouching, frame.space))
    else:
        compiled.recolor(frame, Chain(retouching=retouching))


def _fits_in_tables(frame: Frame, correction: Correction) -> bool:
    """Return whether the bends can be part of decoding. A border needs the values before them."""
    is_finished = correction.under_tone_curve and frame.space.has_srgb_primaries
    return is_finished and not (correction.curves and correction.border is not None)


def _under_curve(space: ColorSpace, bends: tuple[tone.Bend, ...]) -> ColorSpace:
    red, green, blue = map(tone.UnderCurve, space.curves, bends)
    return replace(space, curves=(red, green, blue))
