"""Choose the constants of `auto`'s verdict, and store them in ccwb/data/auto-rendered.npz.

They are chosen on the validation pictures, so run this after either network was trained. Only the
models of what seems faded, and of what is indoors, are fitted to training photographs. It takes
about five minutes.
"""

from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import minimize

from benchmarks.scoring import VISIBLE
from calibration import logistic
from calibration.fading import film
from calibration.rendered import casts, photographs, validation
from calibration.rendered.examples import whole_view
from calibration.rendered.validation import Case
from ccwb.color.chroma import light_of
from ccwb.color.difference import angle
from ccwb.digests import digest_of
from ccwb.estimators import auto
from ccwb.estimators.auto import rendered
from ccwb.estimators.auto.rendered import second_opinion
from ccwb.estimators.auto.rendered.features import SRGB_TO_WORKING
from ccwb.estimators.auto.rendered.opinions import outputs_for
from ccwb.estimators.auto.rendered.verdict import Constants, Evidence, logit, logit_of
from ccwb.estimators.base import Estimate, Tables
from ccwb.matrices.shipped import shipped_tables

# These are the aims, from which the constants follow.
# The share of each group that may be visibly changed. The threshold is the boldest that keeps them.
_MOST_HARM = {"should stay": 0.115, "the rest": 0.008, "everyday fine": 0.02, "everyday mood": 0.07}
# What a picture with a cast weighs against one without. The developed raws are coarse and unusual.
_CAST_WEIGHTS = {"judged cast": 1, "everyday cast": 0.5, "wrong preset": 0.06, "own white": 0.1}
# What each whole group weighs in the choice of the light.
_SAY_IN_LIGHT = {"everyday cast": 3, "wrong preset": 1, "added preset": 1, "own white": 1}
_TOO_BLUE = 1.6  # lamplight that is made too blue is so much worse than any other error
_UNLIMITED = 0.95  # the share of the real casts to whose first light all may be added
_HARDLY = 2  # ΔE2000; so small a change is not worth a new file
_UNASKED = 0.02, 0.015  # the shares of the casts, and of the plain casts, that go without asking
_CLOSE_ERRORS = 0.5  # the share of the wrong verdicts that are to be marked as close calls
_NEGATIVES_KEPT, _INSIDE_RADIUS = 0.9, 0.93

_DEFAULT = auto.Settings().cast


def chosen(cases: list[Case], tables: Tables, **models: np.ndarray) -> Constants:
    """Return all the constants. Each step builds on those before."""

    def among(*groups: str) -> list[Case]:
        return [case for case in cases if case.group in groups]

    constants = Constants._make([np.zeros(())] * len(Constants._fields))._replace(**models)
    constants = constants._replace(most_added=np.array(np.inf))
    # An added preset leaves out its photograph's own cast, so it has no say on the tint of whites.
    constants = _with_light(constants, among("everyday cast", "wrong preset", "own white"))
    added = [np.hypot(*case.opinions.full.added(constants)) for case in among("everyday cast")]
    constants = constants._replace(most_added=np.quantile(added, _UNLIMITED))
    constants = _with_light(constants, among(*_SAY_IN_LIGHT), only_gains=True)
    photos = among(*_MOST_HARM, *_CAST_WEIGHTS)
    constants = _with_verdict(constants, photos, tables["judge"])
    constants = _with_negative(constants, among("negative"), photos)
    return _with_radius(constants, among("everyday cast"), tables)


def _with_light(constants: Constants, cases: list[Case], only_gains: bool = False) -> Constants:
    """Choose the light that is nearest the truth.

    A picture counts only if it is taken for a cast, since only then is its light removed.
    """
    groups = [case.group for case in cases]
    weights = np.array([logit_of(case.opinions.quick.first, "cast") > 0 for case in cases], float)
    weights *= [_SAY_IN_LIGHT[group] / groups.count(group) for group in groups]
    truth = np.array([case.light for case in cases])

    def with_values(values: np.ndarray) -> Constants:
        shares = {} if only_gains else {"to_whites": values[0], "to_second": values[1]}
        return constants._replace(gains=values[2:], **shares)

    def cost_of(evidence: list[Evidence], tried: Constants) -> float:
        left = truth - [each.cast(tried) for each in evidence]
        left[(left[:, 0] < 0) & (truth[:, 0] > 0), 0] *= _TOO_BLUE
        return float(weights @ np.linalg.norm(left, axis=1))

    both = [case.opinions.steady for case in cases], [case.opinions.full for case in cases]
    start = 0.3, 0.3, 1, 1, 1, 1
    best = minimize(lambda v: sum(cost_of(e, with_values(v)) for e in both), start, tol=1e-3)
    return with_values(best.x)


def _with_verdict(constants: Constants, cases: list[Case], judge: np.ndarray) -> Constants:
    """Choose the weights of the clues, the threshold, and the ranges around it."""
    quick, full = [case.opinions.quick for case in cases], [case.opinions.full for case in cases]
    groups = np.array([case.group for case in cases])
    have_cast = np.isin(groups, list(_CAST_WEIGHTS))
    weights = np.array([_CAST_WEIGHTS.get(group, 1) for group in groups])
    changes = np.array([case.change_by(case.opinions.full.cast(constants)) for case in cases])
    sizes = np.array([each.size(constants) for each in quick])
    least_size = np.quantile(sizes[(changes > 0.75 * _HARDLY) & (changes < _HARDLY)], 0.9)
    shows = sizes >= least_size

    def slopes_for(evidence: list[Evidence]) -> np.ndarray:
        clues = np.array([each.clues(judge)[1:] for each in evidence])
        return np.roll(logistic.fitted(clues[shows], have_cast[shows], weights[shows], ridge=1), 1)

    def leads_of(evidence: list[Evidence]) -> np.ndarray:
        logits = [each.logit_of_cast(constants, judge) for each in evidence]
        return np.where(shows, np.subtract(logits, logit(_DEFAULT)), -np.inf)

    constants = constants._replace(alone=slopes_for(quick), together=slopes_for(full))
    while True:  # from too bold a threshold, step by step to the first that is harmless enough
        alone, together = leads_of(quick), leads_of(full)
        low = np.quantile(alone[(weights >= 0.5) & have_cast & (together > 0)], _UNASKED[0])
        ranked = np.argsort(-alone)
        overturned = np.cumsum((weights * (together < 0))[ranked]) / np.cumsum(weights[ranked])
        high = alone[ranked][overturned <= _UNASKED[1]].min()
        final = np.where((low < alone) & (alone < high), together, alone)
        harm = (final > 0) & (changes > VISIBLE)
        if all(harm[groups == group].mean() <= most for group, most in _MOST_HARM.items()):
            break
        constants.alone[0] -= 0.02
        constants.together[0] -= 0.02
    wrong = ((final > 0) != have_cast) & (weights >= 0.5)
    close = np.quantile(np.abs(final[wrong & shows]), _CLOSE_ERRORS)
    return constants._replace(least_size=least_size, in_doubt=np.array([low, high]), close=close)


def _with_negative(constants: Constants, negatives: list[Case], photos: list[Case]) -> Constants:
    """Choose limits that keep most of the simulated negatives, and that no photograph reaches."""
    first = np.array([case.opinions.quick.logit_of_negative() for case in negatives])
    together = np.array([case.opinions.full.logit_of_negative() for case in negatives])
    likest = max(case.opinions.full.logit_of_negative() for case in photos)
    sure = max(np.quantile(together, 1 - _NEGATIVES_KEPT), likest + 0.5)
    return constants._replace(negative=np.array([first[together > sure].min(), sure]))


def _with_radius(constants: Constants, cases: list[Case], tables: Tables) -> Constants:
    """Choose the least radius that holds enough of the marked whites, in the angles of sRGB."""
    to_srgb = np.linalg.inv(SRGB_TO_WORKING).T
    whites = light_of(np.array([case.light for case in cases])) @ to_srgb
    for radius in np.arange(1, 4, 0.05):
        estimates = _estimates(cases, constants._replace(radius=radius), tables)
        lights = np.array([found.light for found in estimates]) @ to_srgb
        rims = np.array([found.rim for found in estimates]) @ to_srgb
        reaches = np.linalg.norm(angle(rims, lights[:, None]), axis=1)
        if np.mean(angle(whites, lights) <= reaches) >= _INSIDE_RADIUS:
            break
    return constants._replace(radius=radius)


def model_of_fading(photos: photographs.Photographs, tables: Tables) -> np.ndarray:
    """Return the weights of the network's clues that tell simulated slides from photographs."""
    random = np.random.default_rng(0)
    numbers = random.permutation(np.flatnonzero(~np.isin(photos.labels, ("toned", "graphic"))))
    views = [whole_view(photos, number) for number in numbers[:4000]]
    is_faded = np.arange(len(views)) < 1000
    for number in np.flatnonzero(is_faded):
        views[number] = (film.faded, film.shifted)[number % 2](views[number], random)
    clues = np.array([outputs_for(view, tables).clues for view in views])
    return logistic.fitted(clues, is_faded, np.ones(len(views)), ridge=200)


def model_of_indoors(photos: photographs.Photographs, tables: Tables) -> np.ndarray:
    """Return the weights of the network's clues that tell lamplit subjects, once they are balanced.

    Some of the other photographs are balanced too, lest the traces of that be the clue.
    """
    random, is_lit = np.random.default_rng(0), photos.are_lamplit & (photos.sets != "faces")
    others = np.flatnonzero(np.isin(photos.labels, ("likely-fine", "fine", "mood")))
    numbers, clues = np.append(np.flatnonzero(is_lit), random.permutation(others)[:3000]), []
    for number in numbers:
        found = outputs_for(view := whole_view(photos, number), tables)
        if is_lit[number] or random.uniform() < 0.3:
            found = outputs_for(casts.without_cast(view, found.light + found.whites / 2), tables)
        clues.append(found.clues)
    weights = np.where(truth := is_lit[numbers], 3000 / is_lit.sum(), 1)
    return logistic.fitted(np.array(clues), truth, weights, ridge=300)


def _estimates(cases: list[Case], constants: Constants, tables: Tables) -> list[Estimate]:
    tables = {**tables, **_as_tables(constants)}
    return [rendered.judged(case.opinions, case.flatness, _DEFAULT, tables) for case in cases]


def _as_tables(constants: Constants) -> dict[str, Any]:
    return {f"verdict_{k}": np.asarray(v, np.float32) for k, v in constants._asdict().items()}


def store(constants: Constants) -> None:
    """Store the constants with the first network, and the digest of the second that they suit."""
    with np.load(path := Path(second_opinion.PATH).with_name("auto-rendered.npz")) as arrays:
        weights = {name: arrays[name] for name in arrays if not name.startswith("verdict_")}
    digest = digest_of(second_opinion.PATH)
    np.savez(path, **weights, **_as_tables(constants), verdict_second=digest)


def report(constants: Constants, cases: list[Case], tables: Tables) -> None:
    """Print the constants, and how often each group is corrected or called a negative."""
    for name, value in constants._asdict().items():
        if np.size(value) < 10:
            click.echo(f"{name:16}{np.round(value, 2)}")
    verdicts = np.array([found.verdict for found in _estimates(cases, constants, tables)])
    groups = np.array([case.group for case in cases])
    for group in np.unique(groups):
        shares = (
            f"{np.mean(verdicts[groups == group] == k):6.1%} {k}" for k in ("cast", "negative")
        )
        click.echo(f"{group:16}{', '.join(shares)}")


@click.command(help=__doc__)
def main() -> None:
    tables = shipped_tables("auto", rendered=True)
    cases = list(validation.cases(tables))
    photos = photographs.load()
    faded, indoors = model_of_fading(photos, tables), model_of_indoors(photos, tables)
    store(constants := chosen(cases, tables, faded=faded, indoors=indoors))
    report(constants, cases, tables)


if __name__ == "__main__":
    main()
