"""Build the matrix that a setup asks for, from spectra or from photographs, and save it."""

import hashlib
import itertools
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import spread
from ccwb.color.spaces import XYZ_TO_WORKING
from ccwb.errors import PhotoError, Skipped, UsageError, cause
from ccwb.estimators.base import Learner, Progress
from ccwb.estimators.registry import get_method
from ccwb.evaluation.known import read_truth
from ccwb.matrices.matrix import ANY_CAMERA, Matrix
from ccwb.matrices.shipped import shipped_tables
from ccwb.matrices.spec import MatrixSpec, cache_path, cached_matrix
from ccwb.modes.base import positive
from ccwb.options.groups import OutputOptions
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of
from ccwb.spectra.library import load_spectra
from ccwb.version import __version__


def make_matrix(
    setup: Setup, progress: Progress = iter, report: Callable[[Record], None] = lambda record: None
) -> tuple[Matrix, str]:
    """Return the matrix that a setup asks for, and the path for it in the cache.

    `progress` wraps the slow loop of a build from spectra. `report` gets a record for each
    photograph that a method learns from.
    """
    choice, options = setup.choice, setup.options.world
    if get_method(choice.method).learner:
        return _learn(setup, report)
    if options.from_images:
        raise UsageError(f"{choice.method} is not learned from photographs; try --method kl")
    if not get_method(choice.method).uses_spectra(choice.settings):
        raise UsageError(f"{choice.method} needs no matrix")
    if options.camera is None:
        raise UsageError("give --camera: a file of sensitivities, or one of `ccwb list cameras`")
    camera = load_spectra("cameras", options.camera, choice.settings.wavelengths)
    spec = MatrixSpec.of(choice.method, choice.settings, camera)
    return cached_matrix(spec, progress), cache_path(spec.method, spec.key)


def _learn(setup: Setup, report: Callable[[Record], None]) -> tuple[Matrix, str]:
    if not setup.options.world.from_images:
        raise UsageError(f"{setup.choice.method} is learned from photographs: give --from-images")
    matrix = learn_matrix(setup, report)
    return matrix, cache_path(matrix.method, matrix.built_from["photographs"]["sha256"][:24])


def save_matrix(matrix: Matrix, path: str, options: OutputOptions) -> str:
    """Save a matrix at `path`, unless the same one is there already, and return the path.

    Without `force`, only another matrix is overwritten: a slip of the hand must not cost a
    photograph.
    """
    if os.path.lexists(path) and not options.force:
        try:
            existing = Matrix.load(path)
        except UsageError as error:
            raise UsageError(f"{path} exists and is no matrix; --force overwrites it") from error
        if (existing.built_from, existing.settings) == (matrix.built_from, matrix.settings):
            return path
    try:
        if not options.dry_run:
            matrix.save(path)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {cause(error)}") from error
    return path


class _Studied(NamedTuple):
    """What a worker took from one photograph for the learner."""

    example: Any
    camera: str
    has_color: bool
    digest: bytes


class _Task(NamedTuple):
    path: str
    light: np.ndarray | None
    setup: Setup


def learn_matrix(setup: Setup, report: Callable[[Record], None]) -> Matrix:
    """Return a matrix learned from the photographs that `--from-images` names.

    `report` gets a record for each photograph, which says whether it was used.
    """
    photographs = _studied(setup, report)
    first_path, first = next(photographs, ("", None))
    if first is None:
        raise UsageError("no photograph to learn from")
    choice, digest, count = setup.choice, hashlib.sha256(), 0

    def examples() -> Iterator[Any]:
        nonlocal count
        for path, studied in itertools.chain([(first_path, first)], photographs):
            if (studied.camera, studied.has_color) != (first.camera, first.has_color):
                raise UsageError(f"{first_path} and {path} are from different cameras; give one's")
            digest.update(studied.digest)
            count += 1
            yield studied.example

    tables = _learner(setup).learn(
        examples(), choice.settings, shipped_tables(choice.method, False)
    )
    source = {
        "count": count,
        "measured": bool(setup.options.world.truth),
        "sha256": digest.hexdigest(),
    }
    xyz_to_camera = XYZ_TO_WORKING if first.has_color else None
    built_from = {"ccwb": __version__, "photographs": source}
    return Matrix(choice.method, choice.settings, first.camera, xyz_to_camera, built_from, tables)


def _studied(setup: Setup, report: Callable[[Record], None]) -> Iterator[tuple[str, _Studied]]:
    """Yield the path and the example of each photograph that can be learned from.

    With a truth file, only the photographs that the file lists are used.
    """
    options = setup.options
    truth = options.world.truth
    lights = {os.path.realpath(path): light for path, light in read_truth(truth)} if truth else {}

    def task_for(item: Input) -> _Task:
        if item.problem:
            raise PhotoError(item.problem)
        if (light := lights.get(os.path.realpath(item.path))) is None and truth:
            raise Skipped(f"not in {truth}", "unlisted")
        return _Task(item.path, light, setup)

    inputs = find_inputs(options.world.from_images or (), options.files)
    for done in spread(inputs, task_for, _study, options.running):
        if isinstance(done, Record):
            report(done)
        elif isinstance(done.result, _Studied):
            report(Record(path=done.task.path))
            yield done.task.path, done.result
        else:
            report(record_of(done.task.path, done.result))


def _study(task: _Task) -> _Studied:
    path, light, setup = task
    learner = _learner(setup)
    with open_sampled(path, setup) as (_, sampled):
        sampled.check_usable()
    has_color = sampled.space.to_xyz is not None
    if learner.one_camera and not has_color:
        raise Skipped("it has no color matrix")
    sample = sampled.sample.transformed(sampled.to_working)
    light = None if light is None else positive(sampled.to_working @ light)
    camera = sampled.camera if learner.one_camera else ANY_CAMERA
    digest = hashlib.sha256(sample.pixels.tobytes() + str(light).encode()).digest()
    return _Studied(learner.study(sample, light), camera, has_color, digest)


def _learner(setup: Setup) -> Learner:
    learner = get_method(setup.choice.method).learner
    assert learner is not None
    return learner
