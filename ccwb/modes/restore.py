"""Restore a faded slide or print, by a curve for each of its dyes."""

from dataclasses import replace

import numpy as np

from ccwb.color import spaces
from ccwb.color.curves import SRGB
from ccwb.corrections.dyes import DyeCurve
from ccwb.estimators import fading
from ccwb.estimators.auto import rendered
from ccwb.estimators.auto.rendered import view
from ccwb.estimators.base import HANDS_OFF
from ccwb.images.sampled import Sampled
from ccwb.matrices.shipped import shipped_file, shipped_tables
from ccwb.modes.base import Answer, Found, Mode, NoSettings, Request, removing
from ccwb.sample import Sample

_MIDDLE_GRAY = 0.46


def find(request: Request[NoSettings]) -> Answer:
    """Return the answer with the curves. The light stays, and gray is reported as it has faded."""
    found, curves = _curves(request)
    correction = removing(request, found, spaces.XYZ_TO_WORKING, stays=True).correction
    strength = request.mood.strength
    weakened = tuple(curve.weakened(strength) for curve in curves if strength)
    return Answer(found, replace(correction, curves=weakened))


MODE = Mode(NoSettings, find, has_map=False, sets_tones=True, instead_of_light="restored")


def _curves(request: Request[NoSettings]) -> tuple[Found, list[DyeCurve]]:
    (sampled := request.sampled).check_usable(even_if_clipped=True)
    sample, network = _as_shown(sampled, request.exposure), shipped_tables("auto", rendered=True)
    found = replace(request.found, under_tone_curve=sampled.source != "raw")
    verdict = None if request.is_pinned else rendered.estimate(sample, 0, network).verdict
    if verdict in HANDS_OFF:
        return replace(found, verdict=verdict), []
    square = view.view_of(view.picture_of(sample)[0])
    if (knots := fading.find_curves(square, shipped_file("restore"), network)) is None:
        return found, []
    curves = [DyeCurve(tuple(a.tolist()), tuple(b.tolist())) for a, b in zip(*knots, strict=True)]
    if sampled.source == "raw":
        return found, curves
    gray = SRGB.decode(np.array([curve.faded_form_of(_MIDDLE_GRAY) for curve in curves]))
    return replace(found, gray=np.linalg.solve(sampled.to_rgb(spaces.XYZ_TO_SRGB), gray)), curves


def _as_shown(sampled: Sampled, exposure: float | None) -> Sample:
    """Return the sample in the working space. A raw is developed as its camera was set."""
    space, gains = sampled.space, np.eye(3)
    if sampled.source == "raw":
        light = sampled.light_as_it_is
        space, gains = sampled.balanced_space(light), np.diag(sampled.gains_for(light))
        gains *= sampled.raw_exposure(light, exposure)
    to_xyz = spaces.SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
    return sampled.sample.transformed(spaces.XYZ_TO_WORKING @ to_xyz @ gains)
