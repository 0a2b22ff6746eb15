"""Run several methods on scenes whose light is known."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.batch.spread import Finished, spread
from ccwb.color.spaces import ColorSpace
from ccwb.errors import UsageError
from ccwb.estimators.base import WorldSettings
from ccwb.estimators.registry import get_method
from ccwb.evaluation.errors import Error, Evaluation, PhotoResult, Summary
from ccwb.evaluation.known import Mondrian, Truth, draw_mondrians, read_truth
from ccwb.images.sampled import Sampled
from ccwb.matrices.spec import MatrixSpec, cached_matrix
from ccwb.pipeline.choices import Choice
from ccwb.pipeline.estimating import run_method, whole_light
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of
from ccwb.sample import Sample
from ccwb.settings import fields_of
from ccwb.spectra.grid import Spectra
from ccwb.spectra.library import fit_matrix, load_spectra

_DEFAULT_CAMERA = "nikon-5100"


class Comparison(NamedTuple):
    """The error of each method on one scene, with the scene's record."""

    record: Record
    errors: dict[str, Error]  # by method; empty where the file failed


class _Task(NamedTuple):
    path: str
    light: np.ndarray
    setup: Setup


def comparisons(setup: Setup) -> tuple[int, Iterator[Comparison]]:
    """Return the number of scenes, and an iterator that compares the methods on each."""
    options = setup.options.world
    if options.synthetic == (options.truth is not None):
        raise UsageError("give either --truth FILE or --synthetic")
    if options.truth is None:
        return options.scenes, _compare_synthetic(setup)
    truths = read_truth(options.truth)
    return len(truths), _compare_files(truths, setup)


def _compare_files(truths: list[Truth], setup: Setup) -> Iterator[Comparison]:
    for done in spread(
        truths, lambda truth: _Task(*truth, setup), _compare_file, setup.options.running
    ):
        assert isinstance(done, Finished)
        result = done.result
        yield (
            result
            if isinstance(result, Comparison)
            else Comparison(record_of(done.task.path, result), {})
        )


def _compare_file(task: _Task) -> Comparison:
    with open_sampled(task.path, task.setup) as (_, sampled):
        return _compare(task.path, sampled, task.light, task.setup.choices)


def _compare_synthetic(setup: Setup) -> Iterator[Comparison]:
    options = setup.options.world
    camera = load_spectra("cameras", options.camera or _DEFAULT_CAMERA, options.wavelengths or "")
    flags = {name: getattr(options, name, None) for name in fields_of(WorldSettings)}
    world = WorldSettings(**{name: value for name, value in flags.items() if value is not None})
    mondrians = draw_mondrians(
        camera, world, scenes=options.scenes, surfaces=options.surfaces, seed=options.seed
    )
    return compare_mondrians(mondrians, camera, setup.choices)


def compare_mondrians(
    mondrians: Iterable[Mondrian], camera: Spectra, choices: Iterable[Choice]
) -> Iterator[Comparison]:
    """Yield the methods' errors on each synthetic scene that `camera` saw."""
    space = ColorSpace(np.linalg.inv(fit_matrix(camera.values)))
    ready = [for_camera(choice, camera) for choice in choices]
    for number, (pixels, light) in enumerate(mondrians, 1):
        yield _compare(
            f"scene {number}", Sampled(Sample.of(pixels), space, "linear", True), light, ready
        )


def for_camera(choice: Choice, camera: Spectra) -> Choice:
    """Return `choice` with a matrix built from the camera's sensitivities, if it needs one."""
    if choice.matrix is not None or not get_method(choice.method).uses_spectra(choice.settings):
        return choice
    return replace(
        choice, matrix=cached_matrix(MatrixSpec.of(choice.method, choice.settings, camera))
    )


def summarize(compared: Iterable[Comparison]) -> list[Summary]:
    """Return the statistics of each method's errors over all the scenes."""
    errors: dict[str, list[Error]] = {}
    for comparison in compared:
        for method, error in comparison.errors.items():
            errors.setdefault(method, []).append(error)
    return [Summary.of(method, values) for method, values in errors.items()]


def evaluation_of(compared: Iterable[Comparison]) -> Evaluation:
    """Return the methods' statistics, together with each of the errors that they are made of."""
    compared = list(compared)
    return Evaluation(
        {summary.method: summary for summary in summarize(compared)},
        [
            PhotoResult(record.path, method, *error)
            for record, errors in compared
            for method, error in errors.items()
        ],
        [record for record, errors in compared if not errors],
    )


def _compare(
    path: str, sampled: Sampled, light: np.ndarray, choices: Iterable[Choice]
) -> Comparison:
    errors, notes = {}, list[str]()
    for choice in choices:
        found = whole_light(sampled, run_method(sampled, choice), choice)
        errors[choice.method] = Error.between(
            found.light, light, sampled.space.to_xyz, found.kelvin
        )
        notes += found.notes
    return Comparison(Record(path=path, message="; ".join(notes) or None), errors)
