"""Every method on Gehler-Shi, with its defaults and as published."""

from typing import Any

import numpy as np

from benchmarks.tables import print_table
from calibration import thumbnails
from ccwb.estimators.registry import METHODS
from ccwb.evaluation.errors import Error, Summary
from ccwb.pipeline.estimating import run_method
from ccwb.pipeline.setup import make_setup

_PUBLISHED: dict[str, dict[str, Any]] = {
    "`finlayson-2001`": {"preset": "finlayson-2001"},
    "`barnard-2000`": {"preset": "barnard-2000"},
    "`tominaga-2002`": {"preset": "tominaga-2002"},
    "`ebner-2009`, `gray-edge`": {"preset": "ebner-2009", "method": "gray-edge"},
    "`rosenberg-2001`": {"preset": "rosenberg-2001"},
    "`rosenberg-2001`, likelihood": {
        "preset": "rosenberg-2001",
        "settings": {"scoring": "likelihood"},
    },
    "`kl`, likelihood": {"method": "kl", "settings": {"scoring": "likelihood"}},
}


def _best_constant(lights: np.ndarray) -> np.ndarray:
    """Return the direction with the least mean angle to the lights: their geometric median."""
    units = lights / np.linalg.norm(lights, axis=1, keepdims=True)
    best = units.mean(axis=0)
    for _ in range(50):
        best = np.average(units, axis=0, weights=1 / (np.linalg.norm(units - best, axis=1) + 1e-6))
    return best


def _row(name: str, errors: list[Error]) -> list[str]:
    summary = Summary.of(name, errors)
    degrees = (summary.mean, summary.median, summary.worst25)
    return [name, *(f"{value:.2f}" for value in degrees), f"{summary.mired:.0f}"]


def run() -> None:
    photos = thumbnails.load(thumbnails.TEST_SET)
    cases = [(photo, photo.scene()) for photo in photos]
    constants = {
        camera: _best_constant(np.array([p.light for p in photos if p.camera == camera]))
        for camera in {photo.camera for photo in photos}
    }
    errors = [Error.between(constants[p.camera], p.light, s.space.to_xyz, None) for p, s in cases]
    rows = [_row("the best constant for each camera", errors)]
    for name, options in ({f"`{m}`": {"method": m} for m in METHODS} | _PUBLISHED).items():
        choice, errors = make_setup(options).choice, []
        for photo, scene in cases:
            found = run_method(scene, choice)
            errors.append(Error.between(found.light, photo.light, scene.space.to_xyz, found.kelvin))
        rows.append(_row(name, errors))
    print_table("Gehler-Shi, in degrees", ["method", "mean", "median", "worst 25%", "mired"], rows)
