"""Learn a method's tables from the user's own photographs."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ccwb.color.spaces import XYZ_TO_WORKING
from ccwb.errors import Skipped, UsageError
from ccwb.estimators.base import Learner
from ccwb.estimators.registry import get_method
from ccwb.matrices.matrix import ANY_CAMERA, Matrix
from ccwb.matrices.shipped import shipped_tables
from ccwb.pipeline.files import open_scene
from ccwb.pipeline.lighting import positive, to_working
from ccwb.pipeline.plan import Plan
from ccwb.record import Record
from ccwb.version import __version__


class _Studied(NamedTuple):
    example: Any
    camera: str
    has_color: bool
    digest: bytes


def study_file(path: str, light: np.ndarray | None, plan: Plan) -> Record:
    """The record's `details` hold what the photograph teaches."""
    learner = _learner(plan)
    with open_scene(path, plan, full=False) as (_, scene):
        scene.check_usable()
    has_color = scene.space.to_xyz is not None
    if learner.one_camera and not has_color:
        raise Skipped("it has no color matrix")
    sample = scene.sample.transformed(to_working(scene))
    light = None if light is None else positive(to_working(scene) @ light)
    camera = scene.camera if learner.one_camera else ANY_CAMERA
    digest = hashlib.sha256(sample.pixels.tobytes() + str(light).encode()).digest()
    studied = _Studied(learner.study(sample, light), camera, has_color, digest)
    return Record(path=path, details={"studied": studied})


def learn_matrix(records: Iterable[Record], plan: Plan) -> Matrix:
    photographs = ((r.path, r.details["studied"]) for r in records if r.status == "ok")
    first_path, first = next(photographs, ("", None))
    if first is None:
        raise UsageError("no photograph to learn from")
    choice, digest, count = plan.choice, hashlib.sha256(), 0

    def examples() -> Iterator[Any]:
        nonlocal count
        for path, studied in itertools.chain([(first_path, first)], photographs):
            if (studied.camera, studied.has_color) != (first.camera, first.has_color):
                raise UsageError(f"{first_path} and {path} are from different cameras; give one's")
            digest.update(studied.digest)
            count += 1
            yield studied.example

    tables = _learner(plan).learn(examples(), choice.settings, shipped_tables(choice.method, False))
    source = {"count": count, "measured": bool(plan.options.truth), "sha256": digest.hexdigest()}
    xyz_to_camera = XYZ_TO_WORKING if first.has_color else None
    built_from = {"ccwb": __version__, "photographs": source}
    return Matrix(choice.method, choice.settings, first.camera, xyz_to_camera, built_from, tables)


def _learner(plan: Plan) -> Learner:
    learner = get_method(plan.choice.method).learner
    assert learner is not None
    return learner
