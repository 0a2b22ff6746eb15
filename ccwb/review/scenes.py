"""Find the photos that share a photograph's scene, to give them its decision."""

import os
from bisect import bisect
from dataclasses import replace

import numpy as np

from ccwb.batch.discovery import Input
from ccwb.color import spaces
from ccwb.color.chroma import light_of
from ccwb.corrections.scenes import LONGEST_PAUSE
from ccwb.images.identity import taken_in
from ccwb.images.shots import seconds_of
from ccwb.operations.series import scenes_in, studied_folders
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.review.catalog import Photo

_REACH = 200  # photos on each side, which may all have to be read while a person waits


def scene_of(
    model: Photo, photos: list[Photo], setup: Setup, cache: str
) -> dict[Photo, np.ndarray]:
    """Return the photos in the scene of `model`, each with its cast's offset in log chroma.

    The offsets count from the cast of `model`. `cache` is the file that keeps studies.
    """
    folder = os.path.dirname(model.path)
    near = [photo for photo in photos if os.path.dirname(photo.path) == folder]
    if not (is_the_runs := setup.options.known.series == "scenes"):
        near = _taken_around(model, near)
        options = setup.with_options(series="scenes", force=False).options
        setup = replace(make_setup({}), options=options)
    by_path = {photo.path: photo for photo in near}
    inputs = [Input(photo.path, photo.name) for photo in near]
    for studies in list(studied_folders(inputs, setup, cache, keeps=is_the_runs)):
        for scene in (each for each in scenes_in(studies) if model.path in each.jumps):
            own = scene.jumps[model.path]
            return {by_path[path]: jump - own for path, jump in scene.jumps.items()}
    return {model: np.zeros(2)}


def shifted(decision: Decision, jump: np.ndarray) -> Decision:
    """Return a decision with its light moved by `jump`, which is in log chroma."""
    if not jump.any() or (light := decision.light) is None:
        return decision
    if light.xy is None:
        return decision.with_light(rgb=tuple((light_of(jump) * light.rgb).tolist()))
    moved = light_of(jump) * (spaces.XYZ_TO_WORKING @ spaces.xy_to_xyz(light.xy))
    return decision.with_light(xy=spaces.xyz_to_xy(spaces.WORKING_TO_XYZ @ moved))


def _taken_around(model: Photo, photos: list[Photo]) -> list[Photo]:
    """Return the photographs taken before and after `model`, up to a long pause either way."""
    times = {photo: seconds_of(taken_in(photo.entry.identity)) for photo in photos}
    timed = sorted((p for p in photos if times[p] is not None), key=lambda p: times[p] or 0)
    if model not in timed:
        return [model]
    pauses = np.diff([times[photo] or 0 for photo in timed]) > LONGEST_PAUSE
    starts, place = [0, *(np.flatnonzero(pauses) + 1).tolist(), len(timed)], timed.index(model)
    run = bisect(starts, place)
    return timed[max(starts[run - 1], place - _REACH) : min(starts[run], place + _REACH)]
