"""The one place where a photograph's light becomes an action, for every command."""

import logging
import math
from dataclasses import replace

import numpy as np

from ccwb.color.difference import from_white
from ccwb.corrections.brightness import automatic_stops
from ccwb.corrections.correction import Correction
from ccwb.corrections.mood import Mood
from ccwb.errors import Skipped
from ccwb.estimators.base import HANDS_OFF
from ccwb.images.sampled import Sampled
from ccwb.modes.base import Found, Request
from ccwb.pipeline.decision import AS_IS, Assessment, Decision, as_it_is
from ccwb.pipeline.estimating import light_under_look, verdict_on
from ccwb.pipeline.setup import Setup

_VISIBLE = 1.0  # ΔE2000 on white, where a cast shows most
_COARSE = 140  # pixels, which are enough to judge a picture's whites and brightness
_log = logging.getLogger(__name__)


def assess(sampled: Sampled, setup: Setup) -> Assessment:
    """Return what `correct` does with a photograph under a setup, which `estimate` reports."""
    wanted, start = setup.decision, light_under_look(sampled, setup)
    _log.debug("estimated by %s: %s %s", start.method, start.light.round(4), start.details)
    exposure = setup.options.raws.exposure_gain

    def shown(correction: Correction) -> np.ndarray:
        return _coarse(Assessment(sampled, start, wanted, correction, None, ""), setup)

    request = Request(
        sampled, start, wanted.settings, wanted.mood, exposure, setup.is_pinned, shown
    )
    found, correction = setup.mode.find(request)
    stated = "stated" if setup.states_light else "fallback" if found.fell_back else None
    reason = stated or ("cast" if sampled.source != "raw" else found.verdict or "raw")
    decision = replace(decision_to_remove(sampled, start, setup), brighten=0)
    result = Assessment(sampled, found, decision, correction, "corrected", reason)
    if found.verdict in HANDS_OFF or _is_invisible(sampled, correction, setup):
        reason = "balanced" if found.verdict in (None, "cast") else str(found.verdict)
        result = Assessment(sampled, found, AS_IS, Correction(np.ones(3)), "unchanged", reason)
    elif refusal := _doubt(found, setup):
        result = replace(result, action=None, reason=refusal.reason, refusal=refusal)
    if wanted.brighten and not result.refusal:
        result = _brightened(result, setup)
    if setup.is_pinned:
        result = replace(result, decision=wanted, reason="pinned")
    _log.debug("decided: %s, %s", result.action, result.reason)
    return result


def with_stops_settled(decision: Decision, sampled: Sampled, setup: Setup) -> Decision:
    """Return a decision that can be pinned: `--brighten auto` becomes this photograph's stops."""
    if decision.brighten != "auto":
        return decision
    return replace(decision, brighten=assess(sampled, setup.with_pin(decision)).correction.stops)


def _brightened(assessed: Assessment, setup: Setup) -> Assessment:
    """Return an assessment with the stops that the setup asks for, or that the picture needs."""
    stops = setup.decision.brighten
    stops = _stops_needed(assessed, setup) if stops == "auto" else stops
    decision = replace(assessed.decision, brighten=stops)
    assessed = replace(
        assessed, decision=decision, correction=replace(assessed.correction, stops=stops)
    )
    is_only = stops and assessed.action == "unchanged"
    return replace(assessed, action="corrected", reason="brightened") if is_only else assessed


def _stops_needed(assessed: Assessment, setup: Setup) -> float:
    """Return the stops of `--brighten auto`. A picture whose darkness is its point needs none."""
    from ccwb.pipeline.previews import shown

    sample, verdict = assessed.sampled.sample, assessed.found.verdict
    verdict = verdict or verdict_on(shown(as_it_is(assessed.sampled), setup), sample, setup.choice)
    if verdict == "mood" or verdict in HANDS_OFF:
        return 0.0
    step = _step_for(assessed.sampled)
    counted = (sample.visible & sample.inside_outline())[::step, ::step]
    return automatic_stops(_coarse(assessed, setup), counted, is_balanced=verdict != "cast")


def _coarse(assessed: Assessment, setup: Setup) -> np.ndarray:
    from ccwb.pipeline.previews import shown

    return shown(assessed, setup, _step_for(assessed.sampled))


def _step_for(sampled: Sampled) -> int:
    return math.ceil(max(sampled.sample.visible.shape) / _COARSE)


def decision_to_remove(sampled: Sampled, found: Found, setup: Setup) -> Decision:
    """Return the setup's decision with the one light that was found, however faint that is."""
    decision = replace(setup.decision, light=None)
    if not setup.mode.takes_light:
        return decision
    light, luminance = found.light, None
    # Where a card is to get a color, that color depends on how bright the card is.
    if found.gray is not None and decision.mood != Mood(decision.mood.strength):
        light, luminance = found.gray, sampled.luminance_of(found.gray)
    return decision.with_light(
        rgb=tuple((light / light[1]).tolist()),
        under_tone_curve=found.under_tone_curve,
        gray_luminance=luminance,
    )


def _doubt(found: Found, setup: Setup) -> Skipped | None:
    """Return the refusal of a light that would be removed, and is less sure than --max-radius."""
    limit = setup.options.output.max_radius
    is_left_in = found.verdict not in (None, "cast") and found.map is None
    if limit is None or setup.states_light or is_left_in or not setup.mode.has_radius:
        return None
    if (found.radius or math.inf) <= limit:
        return None
    radius = "unknown" if found.radius is None else f"{found.radius:.1f}°"
    return Skipped(f"doubtful: its radius is {radius}, and --max-radius is {limit:g}", "doubtful")


def _is_invisible(sampled: Sampled, correction: Correction, setup: Setup) -> bool:
    """Return whether the change is too faint to see. A stated light applies however faint."""
    if sampled.source == "raw" or correction.varies or correction.curves or correction.evening:
        return False
    if correction.xyz_to_rgb is None or setup.states_light:
        return correction.is_neutral
    return from_white(np.linalg.solve(correction.xyz_to_rgb, correction.light)) < _VISIBLE
