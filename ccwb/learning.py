"""Learn a method's tables from the user's own photographs."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ccwb.color.spaces import XYZ_TO_WORKING
from ccwb.errors import UsageError
from ccwb.estimators import kl, white_patch
from ccwb.lighting import positive, to_working
from ccwb.matrices.matrix import Matrix
from ccwb.pipeline import open_scene
from ccwb.plan import Plan
from ccwb.record import Record
from ccwb.version import __version__


def study_file(path: str, light: np.ndarray | None, plan: Plan) -> Record:
    """The record's `details` hold the example. With no `light`, white patch stands in for it."""
    with open_scene(path, plan, full=False) as (_, scene):
        scene.check_usable()
        sample = scene.sample.transformed(to_working(scene))
    if light is None:
        light = white_patch.estimate(sample, white_patch.Settings(), {}).light
    else:
        light = positive(to_working(scene) @ light)
    details = {"example": kl.Example.of(sample, light), "known": scene.space.to_xyz is not None}
    return Record(path=path, details=details)


def learn_matrix(records: Iterable[Record], plan: Plan) -> Matrix:
    studied = (record for record in records if record.status == "ok")
    if (first := next(studied, None)) is None:
        raise UsageError("no photograph to learn from")
    known, digest, count = first.details["known"], hashlib.sha256(), 0

    def examples() -> Iterator[kl.Example]:
        nonlocal count
        for record in itertools.chain([first], studied):
            if record.details["known"] != known:
                raise UsageError(f"only one of {first.path} and {record.path} has a color matrix")
            example = record.details["example"]
            digest.update(example.canonical.tobytes())
            count += 1
            yield example

    measured = plan.options.truth is not None
    tables = kl.learn(examples(), plan.choice.settings, measured=measured)
    source = {"count": count, "measured": measured, "sha256": digest.hexdigest()}
    return Matrix(
        plan.choice.method,
        plan.choice.settings,
        "any camera" if known else "a camera of unknown color",
        XYZ_TO_WORKING if known else None,
        {"ccwb": __version__, "photographs": source},
        tables,
    )
