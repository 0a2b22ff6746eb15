"""Everything that a matrix is built from, and the cache of matrices by that."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccwb.errors import UsageError
from ccwb.estimators.base import Progress
from ccwb.estimators.registry import get_method
from ccwb.matrices.matrix import FORMAT_VERSION, Matrix
from ccwb.matrices.world import Sources, describe, read_prior, with_prior
from ccwb.spectra.grid import Spectra
from ccwb.spectra.library import fit_matrix
from ccwb.version import __version__


@dataclass(frozen=True, eq=False)
class MatrixSpec:
    """A method with its settings, and the spectra that its matrix is built from."""

    method: str
    settings: Any
    camera: Spectra
    sources: Sources

    @classmethod
    def of(cls, method: str, settings: Any, camera: Spectra) -> "MatrixSpec":
        return cls(method, settings, camera, Sources.of(settings))

    @property
    def built_from(self) -> dict[str, Any]:
        """A description of the inputs, with a hash of each, for the matrix's header."""
        inputs = {"camera": describe(self.camera)} | self.sources.describe()
        if prior := getattr(self.settings, "prior", ""):
            inputs["prior"] = {"origin": prior, "sha256": _digest(read_prior(prior))}
        return {"ccwb": __version__} | inputs

    @property
    def key(self) -> str:
        """The matrix's name in the cache: a hash of the inputs, settings and ccwb's version."""
        contents = {
            name: source["sha256"] if isinstance(source, dict) else source
            for name, source in self.built_from.items()
        }
        values = vars(self.settings) | contents
        return _digest([FORMAT_VERSION, self.method, self.camera.label, values])[:24]

    def build(self, progress: Progress = iter) -> Matrix:
        build, settings = get_method(self.method).build, self.settings
        assert build is not None
        with np.errstate(all="ignore"):
            xyz_to_camera = fit_matrix(self.camera.values)
        if not np.isfinite(xyz_to_camera).all() or np.linalg.cond(xyz_to_camera) > 1e4:
            raise UsageError(f"{self.camera.origin}: the three channels do not tell colors apart")
        tables = with_prior(build(self.sources.seen_by(self.camera, progress), settings), settings)
        if hasattr(settings, "prior"):  # the tables hold it now, so its file is not needed again
            settings = replace(settings, prior="")
        return Matrix(
            self.method, settings, self.camera.label, xyz_to_camera, self.built_from, tables
        )


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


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
