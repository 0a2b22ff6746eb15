"""Everything that a matrix is built from."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccwb.errors import UsageError
from ccwb.estimators.registry import get_method
from ccwb.matrices.matrix import FORMAT_VERSION, Matrix
from ccwb.matrices.world import see_world
from ccwb.spectra.cameras import fit_matrix
from ccwb.spectra.grid import Spectra
from ccwb.spectra.library import load_spectra
from ccwb.version import __version__


@dataclass(frozen=True, eq=False)
class Recipe:
    method: str
    settings: Any
    camera: Spectra
    illuminants: Spectra
    reflectances: Spectra

    @classmethod
    def of(cls, method: str, settings: Any, camera: Spectra) -> "Recipe":
        """Read the spectra that `settings` name."""
        illuminants = load_spectra("illuminants", settings.illuminants)
        reflectances = load_spectra("reflectances", settings.reflectances)
        return cls(method, settings, camera, illuminants, reflectances)

    @property
    def built_from(self) -> dict[str, Any]:
        sources = {
            "camera": self.camera,
            "illuminants": self.illuminants,
            "reflectances": self.reflectances,
        }
        return {"ccwb": __version__} | {name: _describe(s) for name, s in sources.items()}

    @property
    def key(self) -> str:
        """Changes with the content of any input, with any setting, and with ccwb's version."""
        contents = {
            name: source["sha256"] if isinstance(source, dict) else source
            for name, source in self.built_from.items()
        }
        identity = [FORMAT_VERSION, self.method, self.camera.label, vars(self.settings) | contents]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]

    def build(self, progress: Callable[[range], Iterable[int]] = iter) -> Matrix:
        build = get_method(self.method).build
        assert build is not None
        xyz_to_camera = fit_matrix(self.camera.values)
        if not np.isfinite(xyz_to_camera).all() or np.linalg.cond(xyz_to_camera) > 1e4:
            raise UsageError(f"{self.camera.origin}: the three channels do not tell colors apart")
        world = see_world(self.camera, self.illuminants, self.reflectances, progress)
        tables = build(world, self.settings)
        return Matrix(
            self.method, self.settings, self.camera.label, xyz_to_camera, self.built_from, tables
        )


def _describe(spectra: Spectra) -> dict[str, Any]:
    digest = hashlib.sha256(json.dumps(spectra.names).encode())
    digest.update(spectra.values.astype("<f8").tobytes())
    return {"origin": spectra.origin, "spectra": len(spectra.names), "sha256": digest.hexdigest()}
