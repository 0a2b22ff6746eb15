"""Run several methods on scenes whose light is known."""

from collections.abc import Generator, Iterable
from dataclasses import replace

import numpy as np

from ccwb.color.spaces import ColorSpace
from ccwb.estimators.base import WorldSettings
from ccwb.estimators.registry import get_method
from ccwb.evaluation.errors import Error, Summary
from ccwb.evaluation.mondrians import Mondrian, draw_mondrians
from ccwb.matrices.cache import cached_matrix
from ccwb.matrices.recipe import Recipe
from ccwb.pipeline.files import open_scene
from ccwb.pipeline.lighting import find_light
from ccwb.pipeline.plan import Choice, Plan
from ccwb.pipeline.scene import Scene
from ccwb.record import Record
from ccwb.sample import Sample
from ccwb.settings import fields_of
from ccwb.spectra.cameras import fit_matrix
from ccwb.spectra.grid import Spectra
from ccwb.spectra.library import load_spectra

_DEFAULT_CAMERA = "nikon-5100"


def compare_file(path: str, light: np.ndarray, plan: Plan) -> Record:
    """Decode once. The record's `details` hold each method's `Error`."""
    with open_scene(path, plan, full=False) as (_, scene):
        return _compare(path, scene, light, plan.choices)


def compare_synthetic(plan: Plan) -> Generator[Record, None, None]:
    options = plan.options
    camera = load_spectra("cameras", options.camera or _DEFAULT_CAMERA, options.wavelengths or "")
    flags = {name: getattr(options, name, None) for name in fields_of(WorldSettings)}
    world = WorldSettings(**{name: value for name, value in flags.items() if value is not None})
    mondrians = draw_mondrians(
        camera, world, scenes=options.scenes, surfaces=options.surfaces, seed=options.seed
    )
    return compare_mondrians(mondrians, camera, plan.choices)


def compare_mondrians(
    mondrians: Iterable[Mondrian], camera: Spectra, choices: Iterable[Choice]
) -> Generator[Record, None, None]:
    space = ColorSpace(np.linalg.inv(fit_matrix(camera.values)))
    ready = [for_camera(choice, camera) for choice in choices]
    for number, (pixels, light) in enumerate(mondrians, 1):
        yield _compare(
            f"scene {number}", Scene(Sample.of(pixels), space, "linear", True), light, ready
        )


def for_camera(choice: Choice, camera: Spectra) -> Choice:
    """Give a method the matrix of the camera's real sensitivities, if it needs one."""
    if choice.matrix is not None or not get_method(choice.method).uses_spectra(choice.settings):
        return choice
    return replace(choice, matrix=cached_matrix(Recipe.of(choice.method, choice.settings, camera)))


def summarize(records: Iterable[Record]) -> list[Summary]:
    errors: dict[str, list[Error]] = {}
    for record in records:
        for method, error in record.details.items():
            errors.setdefault(method, []).append(error)
    return [Summary.of(method, values) for method, values in errors.items()]


def _compare(path: str, scene: Scene, light: np.ndarray, choices: Iterable[Choice]) -> Record:
    errors, notes = {}, []
    for choice in choices:
        found = find_light(scene, choice)
        errors[choice.method] = Error.between(found.light, light, scene.space.to_xyz, found.kelvin)
        notes += found.notes
    return Record(path=path, message="; ".join(notes) or None, details=errors)
