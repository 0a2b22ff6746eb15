"""Find the curves that restore a faded photograph, for `--mode restore`."""

from dataclasses import replace

import numpy as np

from ccwb.color import spaces
from ccwb.color.curves import SRGB
from ccwb.corrections.dyes import DyeCurve
from ccwb.estimators import fading
from ccwb.estimators.auto import rendered
from ccwb.estimators.auto.rendered import view
from ccwb.estimators.base import HANDS_OFF
from ccwb.matrices.shipped import shipped_file, shipped_tables
from ccwb.pipeline.correcting import raw_exposure
from ccwb.pipeline.sampling import Sampled
from ccwb.pipeline.scene_light import SceneLight
from ccwb.pipeline.setup import Setup
from ccwb.sample import Sample

_METHOD = "restore"
_MIDDLE_GRAY = 0.46


def restoring_light(sampled: Sampled, setup: Setup) -> SceneLight:
    """Return the photograph's curves. Its light stays, and gray is reported as it has faded."""
    sampled.check_usable(even_if_clipped=True)
    sample, network = _as_shown(sampled, setup), shipped_tables("auto", rendered=True)
    light = SceneLight(sampled.light_as_it_is, _METHOD, under_tone_curve=sampled.source != "raw")
    if not setup.pin and (verdict := rendered.estimate(sample, 0, network).verdict) in HANDS_OFF:
        return replace(light, verdict=verdict)
    square = view.view_of(view.picture_of(sample)[0])
    if (knots := fading.find_curves(square, shipped_file("restore"), network)) is None:
        return light
    curves = tuple(
        DyeCurve(tuple(a.tolist()), tuple(b.tolist())) for a, b in zip(*knots, strict=True)
    )
    if sampled.source == "raw":
        return replace(light, curves=curves)
    gray = SRGB.decode(np.array([curve.faded_form_of(_MIDDLE_GRAY) for curve in curves]))
    return replace(
        light, curves=curves, gray=np.linalg.solve(sampled.to_rgb(spaces.XYZ_TO_SRGB), gray)
    )


def _as_shown(sampled: Sampled, setup: Setup) -> Sample:
    """Return the sample in the working space. A raw is developed as its camera was set."""
    space, gains = sampled.space, np.eye(3)
    if sampled.source == "raw":
        light = sampled.light_as_it_is
        space, gains = sampled.balanced_space(light), np.diag(light.max() / light)
        gains *= raw_exposure(sampled, gains, setup.options.raws.exposure_gain)
    to_xyz = spaces.SRGB_TO_XYZ if space.to_xyz is None else space.to_xyz
    return sampled.sample.transformed(spaces.XYZ_TO_WORKING @ to_xyz @ gains)
