"""Build the matrix that a plan asks for, and save it for the user."""

import os
from collections.abc import Callable, Iterable

from ccwb.errors import UsageError, cause
from ccwb.estimators.registry import get_method
from ccwb.matrices.cache import cache_path, cached_matrix
from ccwb.matrices.matrix import Matrix
from ccwb.matrices.recipe import Recipe
from ccwb.plan import Plan
from ccwb.spectra.library import load_spectra


def build_for(plan: Plan, progress: Callable[[range], Iterable[int]] = iter) -> tuple[Matrix, str]:
    """The matrix, and its path in the cache."""
    choice = plan.choice
    if get_method(choice.method).build is None:
        raise UsageError(f"{choice.method} needs no matrix")
    if plan.options.camera is None:
        raise UsageError("give --camera: a file of sensitivities, or one of `ccwb list cameras`")
    recipe = Recipe.of(choice.method, choice.settings, load_spectra("cameras", plan.options.camera))
    return cached_matrix(recipe, progress), cache_path(recipe)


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
