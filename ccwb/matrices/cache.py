"""Matrices kept in the user's cache folder, named by what they were built from."""

import os
from contextlib import suppress

from ccwb.errors import UsageError
from ccwb.estimators.base import Progress
from ccwb.matrices.matrix import Matrix
from ccwb.matrices.spec import MatrixSpec


def cache_path(method: str, key: str) -> str:
    folder = os.environ.get("CCWB_CACHE_DIR")
    if not folder:
        from platformdirs import user_cache_dir

        folder = user_cache_dir("ccwb", appauthor=False)
    return os.path.join(folder, "matrices", f"{method}-{key}.npz")


def cached_matrix(spec: MatrixSpec, progress: Progress = iter) -> Matrix:
    """Return a spec's matrix from the cache, or else build the matrix and cache it.

    A cache that is damaged or cannot be written costs only the time to build.
    """
    path = cache_path(spec.method, spec.key)
    with suppress(UsageError):
        return Matrix.load(path)
    matrix = spec.build(progress)
    if not path.startswith("~"):  # no home folder
        with suppress(OSError):
            matrix.save(path)
    return matrix
