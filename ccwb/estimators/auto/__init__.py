"""The default: correlation with learned patterns, in two ensembles (docs/accuracy.md).

One finds the light of a raw or linear file. The other finds the cast that a camera left in a
rendered file, and first whether there is one.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.color.chroma import light_of
from ccwb.estimators.auto import adaptation, network
from ccwb.estimators.auto.ensemble import Posterior, believe
from ccwb.estimators.auto.one_color import tempered
from ccwb.estimators.auto.views import views_of
from ccwb.estimators.base import Candidates, Estimate, Learner, Method, Tables
from ccwb.sample import Sample
from ccwb.settings import setting

_FADE = 0.25  # the correction sets in gradually, so that like pictures are treated alike
_LEAST_SPREAD = 0.012


@dataclass(frozen=True)
class Settings:
    cast: float = setting(
        0.25, "the chance of a cast below which a rendered file is left alone", within=(0, 1)
    )
    unusual: float = setting(
        0.7, "the chance of an unusual light from which to fall back; 1 never does", within=(0, 1)
    )


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    views = views_of(sample)
    if sample.rendered:
        return of_rendering(
            tempered(believe(views, tables), views, rendered=True), settings, tables
        )
    belief = believe(views, tables, tables.get("shift", 0.0))
    return of_raw(tempered(belief, views, rendered=False), settings, tables)


def of_raw(belief: Posterior, settings: Settings, tables: Tables) -> Estimate:
    unusual = _chance(belief.flag)
    chroma = belief.mean + tables.get("bias", 0)
    return Estimate(
        light_of(chroma),
        {"unusual": round(unusual, 4)},
        _candidates(belief),
        rim=_rim(chroma, belief.covariance, tables),
        objection="the light is not a usual one" if unusual > settings.unusual else None,
    )


def of_rendering(belief: Posterior, settings: Settings, tables: Tables) -> Estimate:
    cast = _chance(-belief.flag)
    # The mean is over both cases, and so falls short of a cast that is there.
    chroma = belief.mean / max(cast, 0.8) * np.clip((cast - settings.cast) / _FADE, 0, 1)
    spread = belief.covariance + np.outer(belief.mean - chroma, belief.mean - chroma)
    return Estimate(
        light_of(chroma),
        {"cast": round(cast, 4)},
        _candidates(belief),
        rim=_rim(chroma, spread, tables),
        under_tone_curve=True,
    )


def _rim(chroma: np.ndarray, covariance: np.ndarray, tables: Tables) -> np.ndarray:
    variances, axes = np.linalg.eigh(covariance + _LEAST_SPREAD**2 * np.eye(2))
    return light_of(chroma + tables["radius"] * (axes * np.sqrt(variances)).T)


def _candidates(belief: Posterior) -> Candidates:
    best = np.argsort(belief.posterior)[-60:]
    return Candidates(light_of(network.CENTERS.T[best]), np.log(belief.posterior[best] + 1e-12))


def _chance(logit: float) -> float:
    return float(0.5 + 0.5 * np.tanh(logit / 2))


METHOD = Method(
    Settings,
    estimate,
    learner=Learner(adaptation.study, adaptation.learn, one_camera=True),
    has_radius=True,
)
