"""A method's matrix for one camera, and its `.npz` file (docs/matrices.md)."""

import json
import os
import re
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccwb.atomic import atomic_write
from ccwb.color.spaces import D65, balanced
from ccwb.errors import PhotoError, UsageError, cause
from ccwb.estimators.base import Tables
from ccwb.estimators.registry import METHODS, get_method
from ccwb.matrices.shipped import shipped_tables
from ccwb.sample import Sample
from ccwb.settings import updated

FORMAT = "ccwb-matrix"
FORMAT_VERSION = 1
ANY_CAMERA = "any camera"
MAX_BYTES = 1 << 30
# Two correct matrices of one camera differ by up to 0.25, and those of similar cameras by no more.
_OTHER_CAMERA = 0.35
_BRANDS = {"apple", "canon", "fujifilm", "hasselblad", "kodak", "leica", "nikon", "olympus"}


@dataclass(frozen=True, eq=False)
class Matrix:
    """The tables with which one method estimates the light for one camera.

    Get one from `build_matrix` or `Matrix.load`, and pass it as the `matrix` option, which then
    also chooses the method.

    `method`, `settings` and `camera` say what it was built for, and `built_from` describes the
    spectra or photographs that went in. `xyz_to_camera` is the camera's 3×3 color matrix, and
    `tables` holds the method's arrays by name.
    """

    method: str
    settings: Any
    camera: str
    xyz_to_camera: np.ndarray | None  # None if learned from a camera of unknown color
    built_from: dict[str, Any]
    tables: Tables

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the matrix to an `.npz` file, replacing any file at `path`."""
        header = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "method": self.method,
            "settings": vars(self.settings),
            "camera": self.camera,
            "xyz_to_camera": None if self.xyz_to_camera is None else self.xyz_to_camera.tolist(),
            "built_from": self.built_from,
        }
        arrays: dict[str, Any] = {"header": np.array(json.dumps(header)), **self.tables}
        with atomic_write(os.fspath(path)) as file:
            np.savez_compressed(file, **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Matrix":
        """Read a matrix from a file that `save` or `ccwb build-matrix` wrote.

        Raises `UsageError` if the file is missing, damaged, or from a newer ccwb.
        """
        try:
            return _parse(_read_arrays(path))
        except UsageError as error:
            raise UsageError(f"{path}: {error}") from error
        except Exception as error:  # zipfile, json and numpy each have their own
            if isinstance(error, OSError) and error.errno:
                raise UsageError(f"{path}: {cause(error)}") from error
            raise UsageError(f"{path}: damaged, or not a ccwb matrix ({cause(error)})") from error


def _read_arrays(path: str | os.PathLike[str]) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise UsageError(f"larger than the limit of {MAX_BYTES >> 30} GB for a matrix")
        arrays = {}
        for name in archive.namelist():
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(
                    member, allow_pickle=False
                )
        return arrays


def _parse(tables: dict[str, np.ndarray]) -> Matrix:
    header = json.loads(str(tables.pop("header", "{}")))
    if header.get("format") != FORMAT:
        raise UsageError("not a ccwb matrix")
    if header["version"] > FORMAT_VERSION or header["method"] not in METHODS:
        raise UsageError("made by a newer ccwb; upgrade, or build the matrix again")
    xyz_to_camera = header["xyz_to_camera"]
    matrix = Matrix(
        header["method"],
        updated(get_method(header["method"]).settings(), header["settings"]),
        str(header["camera"]),
        None if xyz_to_camera is None else np.array(xyz_to_camera, float).reshape(3, 3),
        header["built_from"],
        tables,
    )
    _try_out(matrix)
    return matrix


def _try_out(matrix: Matrix) -> None:
    """Run a matrix on a tiny chart, and raise an error if it does not give a light.

    Tables that do not fit their method must stop the run now, and not fail every file.
    """
    if matrix.xyz_to_camera is not None:
        np.linalg.inv(matrix.xyz_to_camera)
    if not all(np.isfinite(t).all() for t in matrix.tables.values() if t.dtype.kind == "f"):
        raise ValueError("it holds values that are not numbers")
    chart = Sample.of(0.2 + np.indices((2, 2, 2)).reshape(3, 2, 4).transpose(1, 2, 0) / 4)
    if not matrix.tables:
        raise ValueError("it holds no tables")
    tables = {**shipped_tables(matrix.method, False), **matrix.tables}
    light = get_method(matrix.method).estimate(chart, matrix.settings, tables).light
    if light.shape != (3,) or not (light > 0).all():
        raise ValueError("it gives no light")


_BRANDS |= {"panasonic", "pentax", "ricoh", "samsung", "sigma", "sony"}


def channel_gains(
    matrix: Matrix, xyz_to_raw: np.ndarray, camera: str, notes: list[str]
) -> np.ndarray:
    """Return the gains that put a raw's channels on the matrix's scale.

    Published sensitivities often have each channel scaled by itself, so the gains make the two
    agree on daylight.

    Raises `PhotoError` if the matrix is for another camera. A mere doubt is added to `notes`.
    """
    assert matrix.xyz_to_camera is not None
    mixing = balanced(matrix.xyz_to_camera) @ np.linalg.inv(balanced(xyz_to_raw))
    ours, theirs = _words(matrix.camera), _words(camera)
    brands = [words & _BRANDS for words in (ours, theirs)]
    models = [{word for word in words if word.isdigit()} for words in (ours, theirs)]
    same_name = all(brands) and all(models) and brands[0] == brands[1] and models[0] == models[1]
    other_brand = all(brands) and not brands[0] & brands[1]
    if other_brand or (not same_name and np.abs(mixing - np.eye(3)).max() > _OTHER_CAMERA):
        raise another_camera(matrix, camera)
    if all(brands) and not same_name:  # one body has several names, so this is no proof
        notes.append(f"the matrix was built for {matrix.camera}, and this is from {camera}")
    return (matrix.xyz_to_camera @ D65) / (xyz_to_raw @ D65)


def another_camera(matrix: Matrix, camera: str) -> PhotoError:
    built_for, this = matrix.camera or "unnamed", camera or "this one"
    return PhotoError(f"the matrix was built for another camera ({built_for}), not for {this}")


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+|\d+", name.lower()))
