"""Find a scene's light: bring the sample and the matrix into one RGB, and run the method."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.estimators import registry
from ccwb.estimators.base import Tables
from ccwb.matrices.cache import cached_matrix
from ccwb.matrices.fit import channel_gains
from ccwb.matrices.recipe import Recipe
from ccwb.plan import Choice
from ccwb.record import Record
from ccwb.scene import Scene
from ccwb.spectra.cameras import camera_from_matrix


@dataclass(frozen=True, eq=False)
class Finding:
    """`light` is in the scene's own RGB."""

    light: np.ndarray
    method: str
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    kelvin: float | None = None

    def record(self, path: str, scene: Scene) -> Record:
        r, g, b = (self.light / self.light[1]).tolist()
        x = y = cct = tint = None
        if self.kelvin is not None:
            x, y = temperature.chromaticity(self.kelvin)
            cct, tint = self.kelvin, 0.0
        elif scene.space.to_xyz is not None:
            x, y = spaces.xyz_to_xy(scene.space.to_xyz @ self.light)
            cct, tint = temperature.temperature_and_tint((x, y))
        return Record(
            path=path, method=self.method, source=scene.source, r=r, g=g, b=b, x=x, y=y,
            cct=cct, tint=tint, message="; ".join(self.notes) or None, details=self.details,
        )  # fmt: skip


def find_light(scene: Scene, choice: Choice) -> Finding:
    scene.check_usable()
    notes: list[str] = []
    if _needs_colorimetry(choice) and scene.space.to_xyz is None:
        notes.append(f"{choice.method} needs the camera's color matrix, and there is none")
        fallback = registry.WITHOUT_COLORIMETRY
        choice = Choice(fallback, registry.get_method(fallback).settings())
    to_method, tables = _meeting_ground(scene, choice, notes)
    sample = scene.sample if to_method is None else scene.sample.transformed(to_method)
    estimate = registry.get_method(choice.method).estimate(sample, choice.settings, tables)
    light = estimate.light if to_method is None else np.linalg.solve(to_method, estimate.light)
    kelvin = estimate.kelvin if _is_planckian(choice) else None
    return Finding(positive(light), choice.method, notes, estimate.details, kelvin)


def positive(light: np.ndarray) -> np.ndarray:
    """A light beyond the source's gamut has no gains that undo it; take one on the rim."""
    return np.maximum(light, 1e-3 * np.abs(light).max())


def _needs_colorimetry(choice: Choice) -> bool:
    return choice.matrix is None and registry.get_method(choice.method).build is not None


def _is_planckian(choice: Choice) -> bool:
    return str(getattr(choice.settings, "illuminants", "")).startswith("blackbody")


def _meeting_ground(
    scene: Scene, choice: Choice, notes: list[str]
) -> tuple[np.ndarray | None, Tables]:
    """The transform from the scene's RGB to the method's, if any, and the method's tables."""
    to_xyz = scene.space.to_xyz
    if matrix := choice.given_matrix():
        if to_xyz is None:
            return None, matrix.tables
        if scene.source == "raw":
            gains = channel_gains(matrix, np.linalg.inv(to_xyz), scene.camera, notes)
            return np.diag(gains), matrix.tables
        if scene.source == "linear" and not scene.in_camera_rgb:
            notes.append("converted to the matrix's camera; if it is in that camera's RGB "
                         "already, use --input-space camera")  # fmt: skip
        return matrix.xyz_to_camera @ to_xyz, matrix.tables
    if to_xyz is None:
        return None, {}
    # Pictures all meet in one space, so that the answer does not depend on their primaries.
    xyz_to_rgb = np.linalg.inv(to_xyz) if scene.in_camera_rgb else spaces.XYZ_TO_WORKING
    tables: Tables = {}
    if _needs_colorimetry(choice):
        tables = _own_tables(choice.method, choice.settings, tuple(xyz_to_rgb.round(6).flat))
    return None if scene.in_camera_rgb else xyz_to_rgb @ to_xyz, tables


@functools.lru_cache(maxsize=16)
def _own_tables(method: str, settings: Any, xyz_to_rgb: tuple[float, ...]) -> Tables:
    camera = camera_from_matrix(np.reshape(xyz_to_rgb, (3, 3)), "a file's own color matrix")
    return cached_matrix(Recipe.of(method, settings, camera)).tables
