"""Find a photograph's light: bring the sample and the matrix into one RGB, and run the method."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ccwb.color import spaces
from ccwb.color.difference import angle
from ccwb.errors import PhotoError
from ccwb.estimators import registry
from ccwb.estimators.base import Candidates, Cast, Tables, Verdict
from ccwb.images.sampled import Sampled
from ccwb.matrices.matrix import ANY_CAMERA, Matrix, another_camera, channel_gains
from ccwb.matrices.shipped import shipped_tables
from ccwb.modes.base import Found, positive
from ccwb.pipeline.choices import Choice
from ccwb.pipeline.lights import GIVEN, light_of_gray
from ccwb.pipeline.setup import Setup
from ccwb.sample import Sample

_WHITE_WITHIN, _LEAST_WHITE = 5.0, 0.02  # in degrees, and as a share of the picture


def single_light(sampled: Sampled, setup: Setup) -> Found:
    """Return the one light that the setup states, or that its method finds.

    For a mode that takes no light, it is the one whose removal changes nothing.
    """
    decision = setup.decision
    if decision.as_is or not setup.mode.takes_light:
        return Found(sampled.light_as_it_is, method=GIVEN if decision.as_is else decision.mode)
    if setup.patch:
        return light_of_gray(sampled, setup.patch.light_in(sampled), setup.patch_name)
    return decision.light.found_in(sampled) if decision.light else run_method(sampled, setup.choice)


def light_under_look(sampled: Sampled, setup: Setup) -> Found:
    """Return `single_light`, but for a raw with a look name that look, and keep a sunset's color.

    The raw is judged as its camera's JPEG would be. If its color is its point, the camera's white
    stands.
    """
    found = single_light(sampled, setup)
    if sampled.source != "raw" or setup.look == "plain":
        return found
    look, choice = setup.look_for(sampled), setup.choice
    details = {"look": "camera" if look else "standard"}
    if setup.look == "camera" and not look:
        details["look_note"] = str(sampled.camera_look)
    found = replace(found, details=found.details | details)
    is_estimated = setup.mode.takes_light and not (setup.states_light or setup.decision.light)
    if not (is_estimated and registry.get_method(choice.method).judges_renderings):
        return found
    as_set = sampled.light_as_it_is
    shown = (look or sampled.standard_look(as_set, None))(sampled.as_camera_set).clip(0, 1)
    if verdict_on(shown, sampled.sample, choice) != "mood":
        return found
    whole = Cast(found.light, should_go=False, error=0)
    return Found(as_set, found.details, verdict="mood", cast=whole, method=choice.method)


def verdict_on(shown: np.ndarray, sample: Sample, choice: Choice) -> Verdict | None:
    """Return what a sample would be taken for, if it were a JPEG with these planes of linear sRGB.

    The default method judges for one that has no verdicts.
    """
    name = (
        choice.method if registry.get_method(choice.method).judges_renderings else registry.DEFAULT
    )
    settings = choice.settings if name == choice.method else registry.get_method(name).settings()
    sample = replace(sample, pixels=np.moveaxis(shown, 0, -1), rendered=True)
    as_jpeg = Sampled(sample, spaces.SRGB, "rendered", in_camera_rgb=False)
    return run_method(as_jpeg, Choice(name, settings)).verdict


def run_method(sampled: Sampled, choice: Choice) -> Found:
    """Return the light that a method finds, or that the fallback finds if it cannot."""
    method, sample = registry.get_method(choice.method), sampled.sample
    sampled.check_usable(even_if_clipped=method.judges_renderings and sample.rendered)
    if sampled.space.to_xyz is None and _needs_colorimetry(choice):
        return _fall_back(sampled, f"{choice.method} needs a color matrix, and there is none")
    notes: list[str] = []
    to_method, tables = _transform_and_tables(sampled, choice, notes)
    if method.uses_spectra(choice.settings):
        from ccwb.matrices.world import with_prior

        tables = with_prior(tables, choice.settings)
    estimate = method.estimate(sample.transformed(to_method), choice.settings, tables)
    if estimate.verdict == "underwater":
        notes.append("it seems to be under water; --preset underwater gives it its red back")
    if estimate.objection and sampled.as_shot is not None and _shows_white(sample, sampled.as_shot):
        note = f"fell back to the camera's white: {estimate.objection}"
        return Found(sampled.as_shot, method=GIVEN, notes=(note,), fell_back=True)
    if estimate.objection:
        return _fall_back(sampled, estimate.objection)

    to_own = np.linalg.inv(to_method)
    light = positive(to_own @ estimate.light)
    rim = None if estimate.rim is None else estimate.rim @ to_own.T
    if candidates := estimate.candidates:
        candidates = Candidates(candidates.lights @ to_own.T, candidates.scores)
    cast = estimate.cast and estimate.cast._replace(light=to_own @ estimate.cast.light)
    in_own_rgb = replace(estimate, light=light, rim=rim, candidates=candidates, cast=cast)
    radius = None if rim is None else float(np.linalg.norm(angle(rim, light)))
    return Found(**vars(in_own_rgb), method=choice.method, notes=tuple(notes), radius=radius)


def whole_light(sampled: Sampled, found: Found, choice: Choice) -> Found:
    """Return all the light that a method found, also where its verdict leaves that light in."""
    if found.verdict == "finished":  # the method has not estimated it
        found = run_method(replace(sampled, sample=replace(sampled.sample, finished=False)), choice)
    return replace(found, light=positive(found.cast.light)) if found.cast else found


def _shows_white(sample: Sample, light: np.ndarray) -> bool:
    """Return whether enough of a sample is white or gray under a light to bear that light out."""
    return bool(np.mean(angle(sample.colors[::7], light) < _WHITE_WITHIN) > _LEAST_WHITE)


def _fall_back(sampled: Sampled, reason: str) -> Found:
    fallback = registry.WITHOUT_PRIOR
    found = run_method(sampled, Choice(fallback, registry.get_method(fallback).settings()))
    return replace(found, notes=(f"fell back to {fallback}: {reason}",), fell_back=True)


def _needs_colorimetry(choice: Choice) -> bool:
    method, matrix = registry.get_method(choice.method), choice.given_matrix()
    if matrix:
        return bool(method.learner) and matrix.xyz_to_camera is not None
    return bool(method.learner) or method.uses_spectra(choice.settings)


def _transform_and_tables(
    sampled: Sampled, choice: Choice, notes: list[str]
) -> tuple[np.ndarray, Tables]:
    """Return the matrix from the photograph's RGB to the method's, and the method's tables."""
    method, to_xyz = registry.get_method(choice.method), sampled.space.to_xyz
    shipped = shipped_tables(choice.method, sampled.sample.rendered)
    if matrix := choice.given_matrix():
        return _to_matrix(sampled, matrix, notes), {**shipped, **matrix.tables}
    if method.learner:
        return sampled.to_working, shipped
    # Pictures all meet in one space, so that the answer does not depend on their primaries.
    in_camera_rgb = sampled.in_camera_rgb and not method.in_working_space_if(choice.settings)
    to_method = np.eye(3) if in_camera_rgb else sampled.to_working
    if to_xyz is None or not method.uses_spectra(choice.settings):
        return to_method, {}
    xyz_to_rgb = np.linalg.inv(to_xyz) if in_camera_rgb else spaces.XYZ_TO_WORKING
    return to_method, _own_tables(choice.method, choice.settings, tuple(xyz_to_rgb.round(6).flat))


def _to_matrix(sampled: Sampled, matrix: Matrix, notes: list[str]) -> np.ndarray:
    to_xyz = sampled.space.to_xyz
    if to_xyz is None:
        return np.eye(3)
    if matrix.xyz_to_camera is None:
        raise PhotoError("the matrix was learned for another camera, one of unknown color")
    if registry.get_method(matrix.method).learner:
        if sampled.source == "raw" and matrix.camera not in (ANY_CAMERA, sampled.camera):
            raise another_camera(matrix, sampled.camera)
        return sampled.to_working
    if sampled.source == "raw":
        return np.diag(channel_gains(matrix, np.linalg.inv(to_xyz), sampled.camera, notes))
    if sampled.source == "linear" and not sampled.in_camera_rgb:
        notes.append(
            "converted to the matrix's camera; if it is in that RGB, say --input-space camera"
        )
    return matrix.xyz_to_camera @ to_xyz


@functools.lru_cache(maxsize=16)
def _own_tables(method: str, settings: Any, xyz_to_rgb: tuple[float, ...]) -> Tables:
    from ccwb.matrices.spec import MatrixSpec, cached_matrix
    from ccwb.spectra.library import camera_from_matrix

    camera = camera_from_matrix(np.reshape(xyz_to_rgb, (3, 3)), "a file's own color matrix")
    if getattr(settings, "prior", ""):
        settings = replace(settings, prior="")
    return cached_matrix(MatrixSpec.of(method, settings, camera)).tables
