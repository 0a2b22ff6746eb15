"""Find a scene's light: bring the sample and the matrix into one RGB, and run the method."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.color.difference import angle
from ccwb.errors import PhotoError
from ccwb.estimators import registry
from ccwb.estimators.base import Candidates, Tables
from ccwb.matrices.fit import another_camera, channel_gains
from ccwb.matrices.matrix import ANY_CAMERA, Matrix
from ccwb.matrices.shipped import shipped_tables
from ccwb.pipeline.plan import Choice, Plan
from ccwb.pipeline.scene import Scene
from ccwb.record import Record


@dataclass(frozen=True, eq=False)
class Finding:
    """`light` is in the scene's own RGB."""

    light: np.ndarray
    method: str
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    kelvin: float | None = None
    candidates: Candidates | None = None
    radius: float | None = None
    under_tone_curve: bool = False
    fell_back: bool = False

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
            cct=cct, tint=tint, radius=self.radius, taken=scene.taken,
            message="; ".join(self.notes) or None, details=self.details,
        )  # fmt: skip


def planned_light(scene: Scene, plan: Plan) -> Finding:
    if plan.patch:
        return Finding(positive(plan.patch.light_in(scene)), "patch")
    if (stated := plan.light) is None:
        return find_light(scene, plan.choice)
    rendered, notes = scene.sample.rendered, []
    if stated.of_rendering not in (None, rendered):
        notes.append("only one of it and its reference was balanced by a camera; check the result")
    under_tone_curve = stated.under_tone_curve and rendered
    return Finding(
        positive(stated.in_scene(scene)), stated.method, notes, under_tone_curve=under_tone_curve
    )


def find_light(scene: Scene, choice: Choice) -> Finding:
    scene.check_usable()
    if scene.space.to_xyz is None and _needs_colorimetry(choice):
        return _without_prior(scene, f"{choice.method} needs a color matrix, and there is none")
    notes: list[str] = []
    method = registry.get_method(choice.method)
    to_method, tables = _meeting_ground(scene, choice, notes)
    if method.uses_spectra(choice.settings):
        from ccwb.matrices.priors import with_prior

        tables = with_prior(tables, choice.settings)
    estimate = method.estimate(scene.sample.transformed(to_method), choice.settings, tables)
    if estimate.objection:
        return _without_prior(scene, estimate.objection)

    to_scene = np.linalg.inv(to_method)
    light, radius = positive(to_scene @ estimate.light), None
    if estimate.rim is not None:
        radius = float(np.linalg.norm(angle(estimate.rim @ to_scene.T, light)))
    if candidates := estimate.candidates:
        candidates = Candidates(candidates.lights @ to_scene.T, candidates.scores)
    return Finding(
        light, choice.method, notes, estimate.details, estimate.kelvin, candidates, radius,
        estimate.under_tone_curve,
    )  # fmt: skip


def _without_prior(scene: Scene, reason: str) -> Finding:
    fallback = registry.WITHOUT_PRIOR
    finding = find_light(scene, Choice(fallback, registry.get_method(fallback).settings()))
    return replace(finding, notes=[f"fell back to {fallback}: {reason}"], fell_back=True)


def positive(light: np.ndarray) -> np.ndarray:
    """A light beyond the source's gamut has no gains that undo it; take one on the rim."""
    return np.maximum(light, 1e-3 * np.abs(light).max())


def to_working(scene: Scene) -> np.ndarray:
    return scene.to_rgb(spaces.XYZ_TO_WORKING)


def _needs_colorimetry(choice: Choice) -> bool:
    method, matrix = registry.get_method(choice.method), choice.given_matrix()
    if matrix:
        return bool(method.learner) and matrix.xyz_to_camera is not None
    return bool(method.learner) or method.uses_spectra(choice.settings)


def _meeting_ground(scene: Scene, choice: Choice, notes: list[str]) -> tuple[np.ndarray, Tables]:
    """The transform from the scene's RGB to the method's, and the method's tables."""
    method, to_xyz = registry.get_method(choice.method), scene.space.to_xyz
    shipped = shipped_tables(choice.method, scene.sample.rendered)
    if matrix := choice.given_matrix():
        return _to_matrix(scene, matrix, notes), {**shipped, **matrix.tables}
    if method.learner:
        return to_working(scene), shipped
    # Pictures all meet in one space, so that the answer does not depend on their primaries.
    to_method = np.eye(3) if scene.in_camera_rgb else to_working(scene)
    if to_xyz is None or not method.uses_spectra(choice.settings):
        return to_method, {}
    xyz_to_rgb = np.linalg.inv(to_xyz) if scene.in_camera_rgb else spaces.XYZ_TO_WORKING
    return to_method, _own_tables(choice.method, choice.settings, tuple(xyz_to_rgb.round(6).flat))


def _to_matrix(scene: Scene, matrix: Matrix, notes: list[str]) -> np.ndarray:
    to_xyz = scene.space.to_xyz
    if to_xyz is None:
        return np.eye(3)
    if matrix.xyz_to_camera is None:
        raise PhotoError("the matrix was learned for another camera, one of unknown color")
    if registry.get_method(matrix.method).learner:
        if scene.source == "raw" and matrix.camera not in (ANY_CAMERA, scene.camera):
            raise another_camera(matrix, scene.camera)
        return to_working(scene)
    if scene.source == "raw":
        return np.diag(channel_gains(matrix, np.linalg.inv(to_xyz), scene.camera, notes))
    if scene.source == "linear" and not scene.in_camera_rgb:
        notes.append(
            "converted to the matrix's camera; if it is in that RGB, say --input-space camera"
        )
    return matrix.xyz_to_camera @ to_xyz


@functools.lru_cache(maxsize=16)
def _own_tables(method: str, settings: Any, xyz_to_rgb: tuple[float, ...]) -> Tables:
    from ccwb.matrices.cache import cached_matrix
    from ccwb.matrices.recipe import Recipe
    from ccwb.spectra.cameras import camera_from_matrix

    camera = camera_from_matrix(np.reshape(xyz_to_rgb, (3, 3)), "a file's own color matrix")
    if getattr(settings, "prior", ""):
        settings = replace(settings, prior="")
    return cached_matrix(Recipe.of(method, settings, camera)).tables
