"""Remove a photograph's light from the full-size picture."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import icc, spaces, tone
from ccwb.color.spaces import ColorSpace
from ccwb.corrections import hdr, noise
from ccwb.corrections.correction import Correction
from ccwb.formats.base import Format
from ccwb.formats.converted import Converted
from ccwb.formats.reading import Opened
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Frame, Picture, strips
from ccwb.images.pixels import recolor
from ccwb.images.sampled import Sampled
from ccwb.matrices.shipped import release_tables
from ccwb.options.groups import RawOptions
from ccwb.pipeline import compiled
from ccwb.pipeline.deciding import Assessment
from ccwb.pipeline.sampling import override_space
from ccwb.pipeline.setup import Setup
from ccwb.sidecars.reading import descriptive_xmp

if TYPE_CHECKING:
    from ccwb.formats.raw.gain_table import GainTable
    from ccwb.formats.raw.sensor import Raw

_log = logging.getLogger(__name__)


def correct_photo(
    path: str, opened: Opened, assessed: Assessment, setup: Setup, target: Format
) -> Picture:
    """Decode a picture in full and correct it, or develop a raw, for writing as `target`."""
    _log.debug("correcting at full size")
    if not isinstance(opened.photo, Picture):
        return _developed(path, opened.photo, assessed, setup.options.raws, target)
    picture = opened.in_full()
    override_space(picture, setup.options.estimation.input_space, setup.choice.given_matrix())
    correct_picture(picture, assessed.correction)
    return picture if target is opened.format else Converted.of(picture, target)


def correct_picture(picture: Picture, correction: Correction) -> None:
    """Apply an upright correction to every frame of a picture, in place."""
    if correction.varies:
        correction = replace(correction, light=as_stored(correction.light, picture.orientation))
    if correction.border is not None:
        correction = replace(correction, border=as_stored(correction.border, picture.orientation))
    for frame in picture.frames:
        correct_frame(frame, correction)


def _developed(
    path: str, raw: "Raw", assessed: Assessment, options: RawOptions, target: Format
) -> Picture:
    sampled, light = assessed.sampled, assessed.removed_light
    name, space = spaces.OUTPUT_SPACES[options.output_space]
    rest = after_development(
        sampled, assessed.correction, raw.scaling(light), options.exposure_gain
    )
    balanced = sampled.balanced_space(light)
    if sampled.gain_table and not _gain_table(sampled, rest):
        raw.notes.append("not applied: ProfileGainTableMap (this mode sets the tones itself)")
    release_tables()  # development is the peak of a worker's memory
    is_plain = not (rest.varies or rest.curves or sampled.gain_table)
    if not is_plain or space is not spaces.SRGB or not raw.can_finish(balanced):
        frame = raw.develop(light, balanced, options)
        frame.output_space = space
        correct_developed(frame, sampled, rest)
    else:  # LibRaw passes over every pixel anyway, and can finish the job as it does
        frame = raw.develop(light, balanced, options, rest.exposure)
    tags = replace(raw.metadata, xmp=descriptive_xmp(path, raw.metadata.xmp, raw.notes))
    return Converted(frame, target, icc.write_profile(space, name), tags, raw.notes)


def after_development(
    sampled: Sampled, correction: Correction, to_frame: np.ndarray, exposure: float | None
) -> Correction:
    """Return the part of a correction that is left after a raw was scaled by `to_frame`."""
    varies = correction.varies
    if exposure or correction.keeps_luminance or not varies:
        exposure = sampled.raw_exposure(to_frame, exposure, _gain_table(sampled, correction))
    return replace(
        correction,
        light=correction.light @ to_frame.T if varies else np.ones(3),
        exposure=exposure or 1.0,
        holds_clipped=correction.holds_clipped and varies,
    )


def correct_developed(frame: Frame, sampled: Sampled, rest: Correction) -> None:
    """Finish a developed raw in place, with any gain table that it has."""
    if table := _gain_table(sampled, rest):
        # In one pass, so that nothing clips between the two.
        chain = rest.chain(frame.space, frame.output_space, frame.size)
        gains = table.gains_over(frame.space, frame.size)
        recolor(frame, lambda planes, rows: gains(planes, rows) * chain(planes, rows))
    else:
        correct_frame(frame, rest)


def _gain_table(sampled: Sampled, correction: Correction) -> "GainTable | None":
    """Return a DNG's own tone mapping, unless the correction lifts the shadows in its own way."""
    sets_tones = correction.curves or (correction.varies and not correction.keeps_luminance)
    return None if sets_tones else sampled.gain_table


def correct_frame(frame: Frame, correction: Correction) -> None:
    """Change the frame's pixels in place."""
    if correction.is_neutral and frame.output_space is None:
        return
    if frame.space.is_hdr:
        recolor(frame, hdr.recoloring(correction, frame.space, frame.size))
        return
    if frame.is_float:
        correction = replace(correction, holds_clipped=False)
    elif _fits_in_tables(frame, correction):
        frame = replace(
            frame,
            space=_under_curve(frame.space, correction.bends),
            output_space=_under_curve(frame.space, (tone.to_scene,) * 3),
        )
    chain = correction.chain(frame.space, frame.output_space, frame.size)
    if frame.suits_kernel:
        compiled.recolor(frame, chain)
    else:
        recolor(frame, chain, is_uniform=chain.is_uniform)
    if amount := correction.calming:
        _calm(frame, amount)


def _fits_in_tables(frame: Frame, correction: Correction) -> bool:
    """Return whether the bends can be part of decoding. A border needs the values before them."""
    is_finished = correction.under_tone_curve and frame.space.has_srgb_primaries
    return is_finished and not (correction.curves and correction.border is not None)


def _under_curve(space: ColorSpace, bends: tuple[tone.Bend, ...]) -> ColorSpace:
    red, green, blue = map(tone.UnderCurve, space.curves, bends)
    return replace(space, curves=(red, green, blue))


def _calm(frame: Frame, amount: float) -> None:
    if frame.has_palette or frame.alpha == "premultiplied" or min(frame.size) < 2 * noise.CELL:
        return
    calming = noise.Calming.of(amount, frame.top)
    if frame.suits_kernel:
        compiled.calm(frame, calming)
        return
    with np.errstate(invalid="ignore", over="ignore"):  # float files may hold NaN and infinity
        cells = np.nan_to_num(noise.cell_colors(frame.pixels), posinf=0, neginf=0)
        for rows in strips(*frame.size):
            noise.calm(frame.pixels, rows, cells, calming)
