"""The one place where a light becomes an action."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from ccwb.color import spaces
from ccwb.color.difference import from_white
from ccwb.corrections.correction import Correction
from ccwb.corrections.division import Logarithm
from ccwb.errors import Skipped
from ccwb.estimators.base import HANDS_OFF
from ccwb.options.layers import MAP_MODES
from ccwb.pipeline.estimating import gain_space, positive
from ccwb.pipeline.sampling import Sampled
from ccwb.pipeline.scene_light import SceneLight
from ccwb.pipeline.setup import Setup
from ccwb.record import Action
from ccwb.sample import Sample

_VISIBLE = 1.0  # ΔE2000 on white, where a cast shows most
_DARK = 0.05
_NO_CORRECTION = Correction(np.ones(3))
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Decision:
    """What is to be done with a photograph, and why.

    The `correction` is for the upright picture. If there is a `refusal`, nothing is written.
    """

    action: Action | None
    reason: str
    correction: Correction = _NO_CORRECTION
    refusal: Skipped | None = None

    def removed_light(self, sampled: Sampled) -> np.ndarray:
        """Return the single light that is nearest to the correction, in the photograph's RGB."""
        return np.linalg.solve(
            sampled.to_rgb(self.correction.xyz_to_rgb), self.correction.mean_light
        )


def decide(sampled: Sampled, light: SceneLight, setup: Setup) -> Decision:
    """Return the decision for a photograph, given the light that was found and the options."""
    correction = _correction(sampled, light, setup)
    is_stated = bool(setup.patch or (setup.light and not setup.light.of_scene))
    limit = setup.options.output.max_radius
    if light.verdict and light.verdict in HANDS_OFF:
        decision = Decision("unchanged", light.verdict)
    elif limit is not None and not is_stated and (light.radius or math.inf) > limit:
        radius = "unknown" if light.radius is None else f"{light.radius:.1f}°"
        message = f"doubtful: its radius is {radius}, and --max-radius is {limit:g}"
        decision = Decision(None, "doubtful", correction, Skipped(message, "doubtful"))
    elif _is_invisible(sampled, correction, is_stated):
        decision = Decision(
            "unchanged", "balanced" if light.verdict in (None, "cast") else light.verdict
        )
    else:
        found = "fallback" if light.fell_back else "raw" if sampled.source == "raw" else "cast"
        decision = Decision("corrected", "stated" if is_stated else found, correction)
    if setup.pin:
        decision = replace(decision, reason="pinned")
    _log.debug("decided: %s, %s", decision.action, decision.reason)
    return decision


def _correction(sampled: Sampled, light: SceneLight, setup: Setup) -> Correction:
    """Remove as much of the light as the mood asks."""
    mode, strength = setup.options.output.mode, setup.mood.strength
    xyz_to_rgb = gain_space(sampled, mode)
    to_gains = sampled.to_rgb(xyz_to_rgb)
    if light.map is None:
        found = positive(to_gains @ light.rgb)
        found = found / found[1]
    else:
        found = light.map @ to_gains.T
    to_xyz = sampled.space.to_xyz
    colorimetry = None if to_xyz is None else to_gains @ np.linalg.inv(to_xyz)
    unchanged = found if mode == "restore" else np.ones(3)
    if sampled.source == "raw" and colorimetry is not None and mode != "restore":
        unchanged = colorimetry @ spaces.D65
    white = setup.mood.white_for(found, colorimetry)
    if light.gray is not None:  # the card is to show this very color, once the curve is back
        shown = np.linalg.solve(to_gains, white) * sampled.luminance_of(light.gray)
        white = positive(to_gains @ sampled.under_tone_curve(shown))
        white = white / white[1]
    return Correction(
        setup.mood.removed(found, white, unchanged / unchanged[1]),
        xyz_to_rgb,
        holds_clipped=mode not in MAP_MODES,
        keeps_luminance=found.ndim == 3
        and (mode == "mixed" or setup.mode_settings.keeps_luminance),
        under_tone_curve=light.under_tone_curve,
        border=_pale_border(sampled.sample) if light.under_tone_curve else None,
        logarithm=Logarithm(light.log_range, sampled.source != "linear", strength)
        if light.log_range
        else None,
        white=white,
        curves=tuple(curve.weakened(strength) for curve in light.curves if strength),
    )


def _pale_border(sample: Sample) -> np.ndarray | None:
    """Return a mask of a print's border, or None if it has none or a black one.

    The mask reaches a little into the picture, because the sample is coarse.
    """
    if sample.outline is None or sample.pixels[~sample.inside_outline(-2)].max(initial=0) < _DARK:
        return None
    return ~sample.inside_outline(0.5)[..., None]


def _is_invisible(sampled: Sampled, correction: Correction, is_stated: bool) -> bool:
    """Return whether the change is too faint to see. A stated light applies however faint."""
    if sampled.source == "raw" or correction.varies or correction.curves:
        return False
    if correction.xyz_to_rgb is None or is_stated:
        return correction.is_neutral
    return from_white(np.linalg.solve(correction.xyz_to_rgb, correction.light)) < _VISIBLE
