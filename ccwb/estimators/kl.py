"""The shift of log-chromaticity that brings the picture's colors closest to a canonical set.

C. Rosenberg, M. Hebert and S. Thrun, "Color constancy using KL-divergence", ICCV 2001.

It departs from the paper in these ways.

- The shipped distribution and bias were learned in the working space, from photographs with
  measured lights. The paper learned from JPEGs on the web.
- Without measured lights, learning takes the brightest 1% of a photograph as white, and not its
  brightest value. It then learns no bias.
- The histogram has 128 bins a side, and each is 0.05 wide.
- Only the 600 likeliest lights are kept. That does not affect the preset, which takes the peak.
- The shipped bias was learned with `blur=1`, although the preset has no blur. A matrix that is
  built with the preset and `--truth` has a bias of its own.
"""

import itertools
import typing
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ccwb.estimators import white_patch
from ccwb.estimators.base import Candidates, Estimate, Learner, Method, Tables, thinned
from ccwb.estimators.histograms import blurred
from ccwb.estimators.posterior import Solution, normalized, solve
from ccwb.sample import Sample
from ccwb.settings import setting

BINS, STEP = 128, 0.05
_AXIS = (np.arange(BINS) - BINS // 2) * STEP
_LIGHTS = np.exp(np.stack([*np.meshgrid(_AXIS, _AXIS, indexing="ij"), np.zeros((BINS, BINS))], -1))
_LIGHTS = (_LIGHTS / _LIGHTS.sum(axis=-1, keepdims=True)).reshape(-1, 3)
_CANONICAL_FLOOR = 1e-7
_BIAS_EXAMPLES = 400

Scoring = Literal["kl", "likelihood"]
Prior = Literal["learned", "uniform"]
# Each way of scoring and solving has a bias of its own.
_VARIANTS = list(itertools.product(*map(typing.get_args, (Scoring, Prior, Solution))))


@dataclass(frozen=True)
class Settings:
    scoring: Scoring = setting("kl", "KL divergence, or the likelihood of the pixels")
    prior: Prior = setting("learned", "how likely each light is")
    solution: Solution = setting("mmse", "how the answer is picked from the posterior")
    compensate: bool = setting(True, "remove the mean error found while learning")
    blur: float = setting(1.0, "σ of the smoothing of the picture's histogram", within=(0, 20))
    floor: float = setting(1e-5, "the probability of an unseen color", within=(1e-30, 1))
    sharpness: float = setting(2.0, "multiplies the score", within=(1e-3, 1e6))


@dataclass(frozen=True, eq=False)
class Example:
    """What one photograph teaches: its colors as seen and under a white light, and its light."""

    seen: np.ndarray
    canonical: np.ndarray
    light: np.ndarray
    measured: bool


def study(sample: Sample, light: np.ndarray | None) -> Example:
    """Return the example that one photograph gives.

    Without a measured `light`, white patch estimates one, as in Rosenberg's bootstrap.
    """
    used = (
        white_patch.estimate(sample, white_patch.Settings(), {}).light if light is None else light
    )
    seen, canonical = histogram(sample.colors), histogram(sample.colors / used)
    return Example(seen, canonical, used / used.sum(), light is not None)


def histogram(colors: np.ndarray) -> np.ndarray:
    """Return the colors' histogram over log(R/B) and log(G/B), each weighted by R·G·B."""
    red, green, blue = colors.T.astype(float)
    row, column = (
        np.clip(np.rint(np.log(channel / blue) / STEP) + BINS // 2, 0, BINS - 1).astype(np.intp)
        for channel in (red, green)
    )
    counts = np.bincount(row * BINS + column, red * green * blue, BINS**2)
    return (counts / counts.sum()).reshape(BINS, BINS).astype(np.float32)


def shift_scores(seen: np.ndarray, canonical: np.ndarray, settings: Settings) -> np.ndarray:
    """Return, as a flat array, how well each light's shift maps `canonical` onto `seen`.

    Beyond the grid, each histogram is taken to be at its floor.
    """
    seen = blurred(seen, settings.blur, settings.blur)
    if settings.scoring == "likelihood":
        logs = np.log1p(canonical / _CANONICAL_FLOOR)
        return _correlation(seen, logs) + np.log(_CANONICAL_FLOOR)
    negative_entropy = (canonical * np.log(canonical + _CANONICAL_FLOOR)).sum()
    logs = np.log1p(seen / settings.floor)
    return _correlation(logs, canonical) + np.log(settings.floor) - negative_entropy


def _correlation(seen: np.ndarray, canonical: np.ndarray) -> np.ndarray:
    """Return Σ seen[j + shift] · canonical[j] for every shift, padded so that none wraps round."""
    size = (BINS * 3 // 2,) * 2
    first, second = (np.fft.rfft2(values.astype(float), size) for values in (seen, canonical))
    cyclic = np.fft.irfft2(first * second.conj(), size)
    return np.roll(cyclic, BINS // 2, axis=(0, 1))[:BINS, :BINS].ravel()


def _solved(
    scores: np.ndarray, settings: Settings, tables: Tables
) -> tuple[np.ndarray, Candidates]:
    prior = tables["log_prior"].ravel() if settings.prior == "learned" else 0
    logs = settings.sharpness * scores + prior
    best = np.argpartition(logs, -600)[-600:]
    light = solve(_LIGHTS[best], normalized(logs[best]), settings.solution)
    return light, Candidates(_LIGHTS[best], logs[best])


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    scores = shift_scores(histogram(sample.colors), tables["canonical"], settings)
    light, candidates = _solved(scores, settings, tables)
    if settings.compensate:
        variant = _VARIANTS.index((settings.scoring, settings.prior, settings.solution))
        light = np.maximum(light + tables["bias"][variant], 1e-3)
    spread = normalized(scores)
    details = {"entropy": float(-spread @ np.log(spread + 1e-300)), "score": float(scores.max())}
    return Estimate(light, details, candidates)


def learn(examples: Iterable[Example], settings: Settings, shipped: Tables) -> Tables:
    """Return the canonical histogram, the prior and the biases that the examples give.

    Biases are learned only from measured lights, since a bootstrap's guesses are biased too.
    """
    canonical, lights = np.zeros((BINS, BINS)), np.zeros((BINS, BINS))

    def counted() -> Iterator[Example]:
        for example in examples:
            canonical[...] += example.canonical
            lights[...] += histogram(example.light[None])
            yield example

    kept = [example for example in thinned(counted(), _BIAS_EXAMPLES) if example.measured]
    count = lights.sum()
    width = max(1.0, 4 * count ** (-1 / 6))  # few photographs say little of where lights lie
    tables = {
        "canonical": (blurred(canonical, 0.5, 0.5) / count).astype(np.float32),
        "log_prior": np.log(blurred(lights, width, width) / count + 1e-9).astype(np.float32),
        "bias": np.zeros((len(_VARIANTS), 3)),
    }
    for example in kept:
        for scoring, variants in itertools.groupby(enumerate(_VARIANTS), lambda item: item[1][0]):
            scores = shift_scores(
                example.seen, tables["canonical"], replace(settings, scoring=scoring)
            )
            for number, (_, prior, solution) in variants:
                found, _ = _solved(
                    scores, replace(settings, prior=prior, solution=solution), tables
                )
                tables["bias"][number] += (example.light - found) / len(kept)
    return tables


METHOD = Method(Settings, estimate, learner=Learner(study, learn))
