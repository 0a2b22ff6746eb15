"""The Python API (docs/python.md).

Keyword options are the command line's, with `_` for `-`; `settings` is `--set` as a mapping.
"""

import os
from collections.abc import Callable
from typing import Any, overload

import numpy as np

from ccwb.batch.building import build_for, save_matrix
from ccwb.batch.lights import planner
from ccwb.errors import PhotoError, Skipped, UsageError
from ccwb.estimators import registry
from ccwb.images.arrays import ArrayPicture
from ccwb.images.formats import MAP_SUFFIX, PLOT_SUFFIX
from ccwb.matrices.matrix import Matrix
from ccwb.pipeline.balancing import balance, find_lighting
from ccwb.pipeline.files import correct_file, estimate_file, record_of
from ccwb.pipeline.lighting import planned_light
from ccwb.pipeline.outputs import Destination, DirectOutputs
from ccwb.pipeline.plan import Plan, make_plan
from ccwb.pipeline.scene import Scene, read_scene
from ccwb.record import Record

Path = str | os.PathLike[str]
_ARRAY = "<array>"


def estimate(image: Path | np.ndarray, **options: Any) -> Record:
    """Find the light of one file or array.

    Raises `PhotoError` if it cannot be read, and `UsageError` for a wrong option.
    """
    return _estimate(image, make_plan(options).for_estimate())


def classify_cct(image: Path | np.ndarray, **options: Any) -> Record:
    """As `estimate`, by the best method for temperature. See `Record.cct_class` and `.mired`."""
    return _estimate(image, make_plan(options, registry.DEFAULT_FOR_TEMPERATURE).for_estimate())


@overload
def correct(image: np.ndarray, **options: Any) -> np.ndarray: ...
@overload
def correct(image: Path, output: Path, **options: Any) -> Record: ...
def correct(
    image: Path | np.ndarray, output: Path | None = None, **options: Any
) -> Record | np.ndarray:
    """Remove the light.

    An array gives a new array of its shape and type. A file is written to `output`, which is a
    folder, or a file's name if it has a suffix; its record is returned.
    """
    plan = make_plan(options)
    if isinstance(image, np.ndarray):
        if output is not None:
            raise UsageError("an array is returned, not written: leave out `output`")
        picture = ArrayPicture(image.copy())
        plan = _own_plan(_ARRAY, plan)
        scene = _array_scene(picture, plan)
        try:
            return balance(picture, scene, find_lighting(scene, plan), plan).frames[0].pixels
        except Skipped:
            return picture.frames[0].pixels
    if output is None:
        raise UsageError("give `output`: a folder or a file name")
    path = os.fspath(image)
    return _named(path, lambda: _correct_file(path, os.fspath(output), _own_plan(path, plan)))


def build_matrix(camera: Path | None = None, output: Path | None = None, **options: Any) -> Matrix:
    """Build a matrix, or take it from the cache, for the `matrix` option of the other functions."""
    plan = make_plan({"camera": camera, **options}, registry.DEFAULT_FOR_MATRIX)
    matrix, _ = build_for(plan)
    if output is not None:
        save_matrix(matrix, os.fspath(output), plan.options.force)
    return matrix


def _estimate(image: Path | np.ndarray, plan: Plan) -> Record:
    if isinstance(image, np.ndarray):
        scene = _array_scene(ArrayPicture(image), plan)
        return _named(
            _ARRAY, lambda: planned_light(scene, _own_plan(_ARRAY, plan)).record(_ARRAY, scene)
        )
    path, folder = os.fspath(image), plan.options.plot
    plot = folder and os.path.join(folder, os.path.basename(path) + PLOT_SUFFIX)
    return _named(path, lambda: estimate_file(path, _own_plan(path, plan), plot))


def _own_plan(path: str, plan: Plan) -> Plan:
    if plan.options.series or plan.options.report:
        raise UsageError("series and report are for many files; use the command line")
    return planner([], plan)[1](path)


def _array_scene(picture: ArrayPicture, plan: Plan) -> Scene:
    return read_scene(picture, plan.options.input_space, plan.choice.given_matrix())


def _correct_file(path: str, output: str, plan: Plan) -> Record:
    destination, outputs = _destination(path, output, plan), DirectOutputs(path, plan.options.force)
    for target in destination.targets(plan.options):
        outputs.check(target)
    return correct_file(path, destination, plan, outputs)


def _destination(path: str, output: str, plan: Plan) -> Destination:
    if os.path.splitext(output)[1] and not os.path.isdir(output):
        return Destination(output, output + MAP_SUFFIX, output)
    mirrored = os.path.join(output, os.path.basename(path))
    return Destination.of(path, mirrored, plan.options)


def _named(path: str, work: Callable[[], Record]) -> Record:
    try:
        return work()
    except Skipped as reason:
        return record_of(path, reason)
    except PhotoError as error:
        raise PhotoError(f"{path}: {error}") from error
