"""Find the cast that a camera left in a rendered file, and judge whether it should go."""

import numpy as np
from PIL import Image

from ccwb.color.chroma import light_of
from ccwb.color.curves import SRGB
from ccwb.estimators.auto.one_color import share_of_one_color
from ccwb.estimators.auto.radius import rim_of
from ccwb.estimators.auto.rendered import features, network, view
from ccwb.estimators.auto.rendered.opinions import Opinions
from ccwb.estimators.auto.rendered.verdict import Constants, chance, linear, logit, logit_of
from ccwb.estimators.base import Candidates, Cast, Estimate, Tables, Verdict
from ccwb.sample import Sample

# The flatter a picture, the less the network need suspect a graphic.
_FLATNESS, _GRAPHIC_FROM = (0.02, 0.15, 0.4), (0.9, 0.3, 0.08)
_RED_UNDER_WATER = 0.5  # against green


def estimate(sample: Sample, least_chance: float, tables: Tables) -> Estimate:
    """Return the cast to remove from a rendered sample, with the verdict on the picture.

    All of the cast is removed if its chance is over `least_chance`, and otherwise none of it. A
    `least_chance` of 0 asks for every photograph to be balanced, also a finished one or a negative.
    """
    if sample.finished and least_chance:
        return Estimate(np.ones(3), verdict="finished", under_tone_curve=True)
    image, flatness = view.picture_of(sample)
    return judged(Opinions(view.view_of(image), tables), flatness, least_chance, tables)


def judged(opinions: Opinions, flatness: float, least_chance: float, tables: Tables) -> Estimate:
    """Return the estimate for a view, for which the second opinion is asked only in doubt."""
    constants, judge, threshold = Constants.of(tables), tables["judge"], logit(least_chance)
    evidence, (low, high) = opinions.quick, threshold + constants.in_doubt
    is_faint = least_chance and evidence.size(constants) < constants.least_size
    in_doubt = not is_faint and low < evidence.logit_of_cast(constants, judge) < high
    may_be_negative = least_chance and logit_of(evidence.first, "negative") > constants.negative[0]
    if (in_doubt or may_be_negative) and not _is_graphic(evidence.first, flatness):
        evidence = opinions.full
    square, first, second = evidence
    logits = {
        "cast": evidence.logit_of_cast(constants, judge),
        "mood": logit_of(first, "mood", "toned"),
        "graphic": logit_of(first, "graphic"),
        "negative": evidence.logit_of_negative(),
        "faded": linear(first, constants.faded),
        "indoors": linear(first, constants.indoors),
    }
    details = {kind: round(chance(value), 4) for kind, value in logits.items()}
    if _is_graphic(first, flatness):
        return Estimate(np.ones(3), details, verdict="graphic", under_tone_curve=True)
    if may_be_negative and logits["negative"] > constants.negative[1]:
        return Estimate(np.ones(3), details, verdict="negative", under_tone_curve=True)

    lead = -np.inf if is_faint else logits["cast"] - threshold
    if lead > 0 and not second:
        first = (evidence := opinions.steady).first
    cast = evidence.cast(constants)
    verdict: Verdict = "mood" if logits["mood"] > logit_of(first, "balanced") else "balanced"
    # Paper in the shade has the color of a sky.
    if lead > 0 and (not _is_one_color(square) or logit_of(second or first, "paper") > 0):
        verdict = "underwater" if _stays_under_water(square, light_of(cast)) else "cast"
    removed, spread = cast * (verdict == "cast"), _spread(first)
    missed = details["cast"] * np.outer(cast - removed, cast - removed)
    return Estimate(
        light_of(removed),
        details | {"close_call": bool(abs(lead) < constants.close)},
        Candidates(light_of(first.centers), np.log(first.shares + 1e-12)),
        rim=rim_of(removed, spread + missed, constants.radius),
        verdict=verdict,
        under_tone_curve=True,
        cast=Cast(light_of(cast), verdict == "cast", float(np.sqrt(np.trace(spread)))),
    )


def _is_graphic(first: network.Outputs, flatness: float) -> bool:
    return bool(chance(logit_of(first, "graphic")) > np.interp(flatness, _FLATNESS, _GRAPHIC_FROM))


def _spread(found: network.Outputs) -> np.ndarray:
    """Return the covariance of the mixture."""
    within = np.diag(found.shares @ found.scales**2)
    return within + np.cov(found.centers.T, aweights=found.shares + 1e-9, bias=True)


def _is_one_color(square: np.ndarray) -> bool:
    blocks = SRGB.decode(np.asarray(Image.fromarray(square).reduce(7)).reshape(-1, 3) / 255)
    return share_of_one_color(blocks @ features.SRGB_TO_WORKING.T, np.zeros(2)) > 0.5


def _stays_under_water(square: np.ndarray, light: np.ndarray) -> bool:
    """Return whether a picture is as short of red as under water, even with `light` removed.

    Such a correction only turns blue water green, which is worse than none.
    """
    red, green, blue = before = features.sensed_table().take(square[::2, ::2]).mean(axis=(0, 1))
    if not (red < _RED_UNDER_WATER * green < blue):
        return False
    after = np.linalg.solve(features.SRGB_TO_WORKING, features.SRGB_TO_WORKING @ before / light)
    return bool(after[0] < _RED_UNDER_WATER * after[1])
