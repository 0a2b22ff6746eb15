"""Build the matrix that a plan asks for, from spectra or from photographs, and save it."""

import os
from collections.abc import Callable, Iterable

from ccwb.batch.run import Records
from ccwb.errors import UsageError, cause
from ccwb.estimators.base import Progress
from ccwb.estimators.registry import get_method
from ccwb.matrices.cache import cache_path, cached_matrix
from ccwb.matrices.matrix import Matrix
from ccwb.matrices.recipe import Recipe
from ccwb.pipeline.plan import Plan
from ccwb.record import Record
from ccwb.spectra.library import load_spectra


def build_for(
    plan: Plan, progress: Progress = iter, watch: Callable[[Records], Iterable[Record]] = iter
) -> tuple[Matrix, str]:
    """The matrix, and its path in the cache. `watch` sees the photographs' records go by."""
    choice, options = plan.choice, plan.options
    if get_method(choice.method).learner:
        return _learn(plan, watch)
    if options.from_images:
        raise UsageError(f"{choice.method} is not learned from photographs; try --method kl")
    if not get_method(choice.method).uses_spectra(choice.settings):
        raise UsageError(f"{choice.method} needs no matrix")
    if options.camera is None:
        raise UsageError("give --camera: a file of sensitivities, or one of `ccwb list cameras`")
    camera = load_spectra("cameras", options.camera, choice.settings.wavelengths)
    recipe = Recipe.of(choice.method, choice.settings, camera)
    return cached_matrix(recipe, progress), cache_path(recipe.method, recipe.key)


def _learn(plan: Plan, watch: Callable[[Records], Iterable[Record]]) -> tuple[Matrix, str]:
    from ccwb.batch.studies import study_all
    from ccwb.pipeline.learning import learn_matrix

    if not plan.options.from_images:
        raise UsageError(f"{plan.choice.method} is learned from photographs: give --from-images")
    matrix = learn_matrix(watch(study_all(plan.options.from_images, plan)), plan)
    return matrix, cache_path(matrix.method, matrix.built_from["photographs"]["sha256"][:24])


def save_matrix(matrix: Matrix, path: str, force: bool) -> str:
    """Without `force`, only a matrix is replaced: a slip of the hand must not cost a photograph."""
    if os.path.lexists(path) and not force:
        try:
            existing = Matrix.load(path)
        except UsageError as error:
            raise UsageError(f"{path} exists and is no matrix; --force overwrites it") from error
        if (existing.built_from, existing.settings) == (matrix.built_from, matrix.settings):
            return path
    try:
        matrix.save(path)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {cause(error)}") from error
    return path
