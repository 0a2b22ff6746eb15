"""Build the matrix that a setup asks for, from spectra or from photographs, and save it."""

import os
from collections.abc import Callable

from ccwb.errors import UsageError, cause
from ccwb.estimators.base import Progress
from ccwb.estimators.registry import get_method
from ccwb.matrices.cache import cache_path, cached_matrix
from ccwb.matrices.matrix import Matrix
from ccwb.matrices.spec import MatrixSpec
from ccwb.options.groups import OutputOptions
from ccwb.pipeline.setup import Setup
from ccwb.record import Record
from ccwb.spectra.library import load_spectra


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
    from ccwb.operations.calibrate import learn_matrix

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
