"""Find a photograph's light: bring the sample and the matrix into one RGB, and run the method."""

import functools
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from ccwb.color import spaces
from ccwb.color.difference import angle
from ccwb.corrections.local import local_light
from ccwb.corrections.mixed import mixed_light
from ccwb.corrections.retinex import Lightness, lightness
from ccwb.errors import PhotoError
from ccwb.estimators import registry
from ccwb.estimators.base import HANDS_OFF, Candidates, Tables
from ccwb.matrices.fit import another_camera, channel_gains
from ccwb.matrices.matrix import ANY_CAMERA, Matrix
from ccwb.matrices.shipped import shipped_tables
from ccwb.options.layers import MAP_MODES
from ccwb.pipeline.choices import Choice
from ccwb.pipeline.sampling import Sampled
from ccwb.pipeline.scene_light import SceneLight
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.stated import GIVEN

_log = logging.getLogger(__name__)


def estimate_light(sampled: Sampled, setup: Setup) -> SceneLight:
    """Return a photograph's light in the setup's mode: one color, a map, or restoring curves."""
    mode = setup.options.output.mode
    if mode == "restore":
        from ccwb.pipeline.restoring import restoring_light

        return restoring_light(sampled, setup)
    to_gains = sampled.to_rgb(gain_space(sampled, mode))
    if mode in MAP_MODES:
        sampled.check_usable()
        sample, settings = sampled.sample.transformed(to_gains), setup.mode_settings
        found = (
            Lightness(local_light(sample, settings))
            if mode == "local"
            else lightness(sample, settings)
        )
        return _with_map(
            SceneLight(np.ones(3), mode, log_range=found.log_range), found.light, to_gains
        )
    light = single_light(sampled, setup)
    _log.debug("estimated by %s: %s %s", light.method, light.rgb.round(4), light.details)
    if mode != "mixed" or light.verdict in HANDS_OFF or not sampled.sample.usable.any():
        return light
    middle = positive(to_gains @ light.rgb)
    middle = middle / middle[1]
    sample = sampled.sample.transformed(to_gains)
    varying = mixed_light(sample, middle, setup.mode_settings, trusted=not light.fell_back)
    if light.fell_back or np.abs(varying - middle).max() > 1e-6:
        return _with_map(replace(light, method=mode, notes=[], fell_back=False), varying, to_gains)
    return light


def gain_space(sampled: Sampled, mode: str) -> np.ndarray | None:
    """Return the matrix from XYZ to the RGB in which gains apply, or None for the camera's own."""
    if sampled.in_camera_rgb or sampled.space.to_xyz is None:
        return None
    return spaces.XYZ_TO_SRGB if mode in MAP_MODES else spaces.XYZ_TO_WORKING


def _with_map(light: SceneLight, varying: np.ndarray, to_gains: np.ndarray) -> SceneLight:
    own = varying @ np.linalg.inv(to_gains).T
    mean = positive(own.mean(axis=(0, 1)))
    return replace(light, rgb=mean, kelvin=None, map=own, gray=None)


def single_light(sampled: Sampled, setup: Setup) -> SceneLight:
    """Return the one light that the setup states, or that the setup's method finds."""
    if setup.pin and setup.pin.as_is:
        return SceneLight(sampled.light_as_it_is, GIVEN)
    if setup.patch:
        return light_of_gray(sampled, setup.patch.light_in(sampled))
    if (stated := setup.light) is None:
        return run_method(sampled, setup.choice)
    rendered, notes = sampled.sample.rendered, []
    if stated.of_rendering not in (None, rendered):
        notes.append("only one of it and its reference was balanced by a camera; check the result")
    rgb = positive(stated.in_rgb_of(sampled))
    if stated.gray_luminance:
        gray = rgb * (stated.gray_luminance / sampled.luminance_of(rgb))
        light = replace(light_of_gray(sampled, gray), notes=notes)
    else:
        under_tone_curve = rendered and stated.is_under_tone_curve
        light = SceneLight(rgb, stated.method, notes, under_tone_curve=under_tone_curve)
    if judged := stated.of_scene:
        details = {"scene": judged.name}
        return replace(light, details=details, radius=judged.radius, verdict=judged.verdict)
    return light


def light_of_gray(sampled: Sampled, gray: np.ndarray) -> SceneLight:
    """Return the light whose removal makes this color, in the photograph's RGB, gray."""
    gray = positive(gray)
    if not sampled.sample.rendered:
        return SceneLight(gray, "patch")
    light = positive(sampled.under_tone_curve(gray))
    return SceneLight(light, "patch", under_tone_curve=True, gray=gray)


def run_method(sampled: Sampled, choice: Choice) -> SceneLight:
    """Return the light that a method finds, or that the fallback finds if it cannot."""
    method, sample = registry.get_method(choice.method), sampled.sample
    sampled.check_usable(even_if_clipped=method.judges_renderings and sample.rendered)
    if sampled.space.to_xyz is None and _needs_colorimetry(choice):
        return _fall_back(sampled, f"{choice.method} needs a color matrix, and there is none")
    notes: list[str] = []
    to_method, tables = _transform_and_tables(sampled, choice, notes)
    if method.uses_spectra(choice.settings):
        from ccwb.matrices.priors import with_prior

        tables = with_prior(tables, choice.settings)
    estimate = method.estimate(sampled.sample.transformed(to_method), choice.settings, tables)
    if estimate.verdict == "underwater":
        notes.append("it seems to be under water; --preset underwater removes that cast")
    if estimate.objection:
        return _fall_back(sampled, estimate.objection)

    to_own = np.linalg.inv(to_method)
    light, radius = positive(to_own @ estimate.light), None
    if estimate.rim is not None:
        radius = float(np.linalg.norm(angle(estimate.rim @ to_own.T, light)))
    if candidates := estimate.candidates:
        candidates = Candidates(candidates.lights @ to_own.T, candidates.scores)
    return SceneLight(
        rgb=light,
        method=choice.method,
        notes=notes,
        details=estimate.details,
        kelvin=estimate.kelvin,
        candidates=candidates,
        radius=radius,
        verdict=estimate.verdict,
        under_tone_curve=estimate.under_tone_curve,
        cast=estimate.cast and estimate.cast._replace(light=to_own @ estimate.cast.light),
    )


def _fall_back(sampled: Sampled, reason: str) -> SceneLight:
    fallback = registry.WITHOUT_PRIOR
    light = run_method(sampled, Choice(fallback, registry.get_method(fallback).settings()))
    return replace(light, notes=[f"fell back to {fallback}: {reason}"], fell_back=True)


def positive(light: np.ndarray) -> np.ndarray:
    """Return a light with every channel above zero, so that there are gains that undo it."""
    return np.maximum(light, 1e-3 * np.abs(light).max())


def to_working(sampled: Sampled) -> np.ndarray:
    return sampled.to_rgb(spaces.XYZ_TO_WORKING)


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
        return to_working(sampled), shipped
    # Pictures all meet in one space, so that the answer does not depend on their primaries.
    to_method = np.eye(3) if sampled.in_camera_rgb else to_working(sampled)
    if to_xyz is None or not method.uses_spectra(choice.settings):
        return to_method, {}
    xyz_to_rgb = np.linalg.inv(to_xyz) if sampled.in_camera_rgb else spaces.XYZ_TO_WORKING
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
        return to_working(sampled)
    if sampled.source == "raw":
        return np.diag(channel_gains(matrix, np.linalg.inv(to_xyz), sampled.camera, notes))
    if sampled.source == "linear" and not sampled.in_camera_rgb:
        notes.append(
            "converted to the matrix's camera; if it is in that RGB, say --input-space camera"
        )
    return matrix.xyz_to_camera @ to_xyz


@functools.lru_cache(maxsize=16)
def _own_tables(method: str, settings: Any, xyz_to_rgb: tuple[float, ...]) -> Tables:
    from ccwb.matrices.cache import cached_matrix
    from ccwb.matrices.spec import MatrixSpec
    from ccwb.spectra.cameras import camera_from_matrix

    camera = camera_from_matrix(np.reshape(xyz_to_rgb, (3, 3)), "a file's own color matrix")
    if getattr(settings, "prior", ""):
        settings = replace(settings, prior="")
    return cached_matrix(MatrixSpec.of(method, settings, camera)).tables
