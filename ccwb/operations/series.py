"""Find the lights of each folder's photos together."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.batch.discovery import Input
from ccwb.color import spaces
from ccwb.color.chroma import light_of
from ccwb.corrections import scenes, series
from ccwb.images.shots import seconds_of
from ccwb.operations.frames import Folder, studied_folders
from ccwb.options.groups import RunOptions
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.stated import OfScene, StatedLight
from ccwb.pipeline.studying import Study

_UNKNOWN_RADIUS = 8.0
# A scene's correction begins where the mean of its photos' shares reaches the first value, and is
# complete at the second.
_VOTES = 0.25, 0.55


class FoundScene(NamedTuple):
    """A group of photos that share a light, which is given as log chroma.

    `jumps` holds, by path and in order of time, how far each photo's cast lies from `light`.
    """

    jumps: dict[str, np.ndarray]
    light: np.ndarray


def series_lights(
    inputs: Iterable[Input], setup: Setup, running: RunOptions, cache: str | None
) -> dict[str, StatedLight]:
    """Return each photo's light, by its path. Graphics, and files that fail, have none."""
    method, kind = "patch" if setup.patch else setup.choice.method, setup.options.known.series
    lights: dict[str, StatedLight] = {}
    for folder in studied_folders(inputs, setup, running, cache):
        if kind == "scenes":
            for scene in scenes_in(folder):
                lights |= _lights_in_scene(scene, folder, method)
            continue
        for group in _grouped(folder, _kind_of):
            timed = all(folder[path].taken for path in group)
            group.sort(key=lambda path: (folder[path].taken * timed, _natural_order(path)))
            photos = [folder[path] for path in group]
            chromas = _pooled(photos) if kind == "same" else _smoothed(photos)
            for path, chroma in zip(group, chromas, strict=True):
                lights[path] = _stated(chroma, folder[path], method)
    return lights


def scenes_in(folder: Folder) -> Iterator[FoundScene]:
    """Yield the scenes into which a folder's photos fall.

    A scene never mixes cameras, or photos with and without flash. A photo with no time of capture
    is a scene of its own.
    """
    times = {path: seconds_of(study.taken) for path, study in folder.items()}
    for path in (path for path, seconds in times.items() if seconds is None):
        yield FoundScene({path: np.zeros(2)}, np.array(folder[path].whole_light))
    timed = {path: study for path, study in folder.items() if times[path] is not None}
    for paths in _grouped(timed, lambda s: (_kind_of(s), s.shot.body, s.shot.has_flash)):
        paths.sort(key=lambda path: (times[path], _natural_order(path)))
        photos = [
            scenes.Photo(
                times[path] or 0, s.shot.stops, np.array(s.whole_light), s.error, s.pattern
            )
            for path, s in ((path, folder[path]) for path in paths)
        ]
        for scene in scenes.find_scenes(photos):
            yield FoundScene({paths[n]: jump for n, jump in scene.jumps.items()}, scene.light)


def _lights_in_scene(scene: FoundScene, folder: Folder, method: str) -> dict[str, StatedLight]:
    """Return the light of each photo in a scene, by path.

    The photos with the camera's usual balance decide how much is corrected, and the others follow
    them.
    """
    if all(folder[path].fell_back for path in scene.jumps):
        return {}
    usual = [folder[path] for path, jump in scene.jumps.items() if not jump.any()]
    share = np.average([each.share for each in usual], weights=[1 / each.error for each in usual])
    if len(usual) > 1:
        share = np.interp(share, _VOTES, (0, 1))
    verdicts = Counter(each.verdict for each in usual if each.verdict != "cast")
    radii = [each.radius for each in usual if each.radius]
    judged = OfScene(
        os.path.basename(next(iter(scene.jumps))),
        verdicts.most_common(1)[0][0] if verdicts and not share else None,
        float(np.median(radii)) if radii else None,
    )
    return {
        path: replace(_stated(share * scene.light + jump, folder[path], method), of_scene=judged)
        for path, jump in scene.jumps.items()
    }


def _kind_of(study: Study) -> Hashable:
    """Return a key that photos must share to be pooled.

    It keeps raws apart from rendered files, and each camera of unknown color by itself.
    """
    return study.rendered, study.unknown_camera


def _grouped(folder: Folder, key: Callable[[Study], Hashable]) -> Iterable[list[str]]:
    groups = defaultdict(list)
    for path, study in folder.items():
        groups[key(study)].append(path)
    return groups.values()


def _pooled(photos: list[Study]) -> np.ndarray:
    """Return one light for all the photos, as a row of log chroma for each."""
    weights = np.array([1 / max(photo.radius or _UNKNOWN_RADIUS, 1) for photo in photos])
    return np.tile(series.pooled(np.array([f.light for f in photos]), weights), (len(photos), 1))


def _smoothed(photos: list[Study]) -> np.ndarray:
    """Return the photos' lights smoothed over time, as a row of log chroma for each."""
    return series.smoothed(
        *map(np.array, zip(*((f.light, f.pattern) for f in photos), strict=True))
    )


def _stated(chroma: np.ndarray, study: Study, method: str) -> StatedLight:
    """Return a photo's pooled log chroma as a light for its setup."""
    # Rounded, so that adding a photo makes stale only the outputs whose light visibly moves.
    light = light_of(chroma.round(3))
    is_known = study.unknown_camera is None
    return StatedLight(
        rgb=None if is_known else tuple(light.tolist()),
        xy=spaces.xyz_to_xy(spaces.WORKING_TO_XYZ @ light) if is_known else None,
        method=method,
        under_tone_curve=study.under_tone_curve,
        gray_luminance=study.gray_luminance,
        both_matrices=False,
    )


def _natural_order(path: str) -> list[tuple[str, int]]:
    """Return a sort key by which frame9 comes before frame10.

    Unlike the review's order, this one heeds case: a change would alter the lights of a series.
    """
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,30})", path)]
