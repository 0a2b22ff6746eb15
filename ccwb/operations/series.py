"""Study the photographs of each folder, and find their lights together."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ccwb.archive.recipes import recipe_of
from ccwb.archive.staleness import failure_stamp
from ccwb.archive.studies import Studies, open_studies
from ccwb.batch.discovery import Input
from ccwb.batch.spread import Finished, spread
from ccwb.color import spaces
from ccwb.color.chroma import light_of
from ccwb.corrections import scenes, series
from ccwb.corrections.brightness import MOST_STOPS
from ccwb.corrections.camera_look import Look
from ccwb.digests import stamp_of, version_with_models
from ccwb.errors import Transient
from ccwb.images.shots import seconds_of
from ccwb.pipeline.lights import Light, OfScene
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.studying import Study, packed, study_photo, unpacked
from ccwb.text.file_lists import natural_order

Folder = dict[str, Study]
"""The photos of one folder that can be pooled, by path."""
_UNKNOWN_RADIUS = 8.0
_LEAST_VOTE = 0.4  # the share of a scene's photos that must show its cast
_FRAMES_FOR_LOOK = 25


class _Task(NamedTuple):
    path: str
    setup: Setup
    name: str
    key: str
    # For a photograph that gave no study. It holds what may cure a failure, such as --max-pixels.
    key_if_none: str


def studied_folders(
    inputs: Iterable[Input], setup: Setup, cache: str | None, *, keeps: bool
) -> Iterator[Folder]:
    """Yield, for each folder of the inputs, the studies of its photographs by path.

    `cache` is the file of earlier studies, if there is one. With `keeps`, it gets the new ones.
    """
    options = setup.options
    # Studies by two models must not be pooled, so a new model makes them all again.
    parts = recipe_of(setup, of_raw=False), setup.look, options.mood.stops, version_with_models()
    recipe = " ".join(map(str, parts))
    photos = sorted((i for i in inputs if i.kind == "photo" and not i.problem), key=_folder_of)
    tasks = list(filter(None, (_task_for(item, setup, recipe) for item in photos)))
    archive = options.archive
    rereads = options.output.force or archive.checksum or archive.refresh or archive.retry_failed
    with open_studies(cache, options.known.series or "", may_write=keeps) as studies:
        is_new = [_stored(task, studies) is None or rereads for task in tasks]
        unknown = (task for task, new in zip(tasks, is_new, strict=True) if new)
        with closing(spread(unknown, lambda task: task, _study, options.running)) as fresh:
            for _, group in groupby(zip(tasks, is_new, strict=True), lambda t: _folder_of(t[0])):
                found = {
                    task.path: _kept(next(fresh), studies) if new else _recalled(task, studies)
                    for task, new in group
                }
                yield {path: study for path, study in found.items() if study}
        studies.forget_what_is_gone()


def _task_for(item: Input, setup: Setup, recipe: str) -> _Task | None:
    try:
        info = os.stat(item.path)
    except (OSError, ValueError):  # the run will report it
        return None
    keys = (f"{stamp} {recipe}" for stamp in (stamp_of(info), failure_stamp(info, setup)))
    return _Task(item.path, setup, item.relative, *keys)


def _folder_of(item: Input | _Task) -> str:
    return os.path.abspath(os.path.dirname(item.path))


def _study(task: _Task) -> Study | None:
    return study_photo(task.path, task.setup)


def _stored(task: _Task, studies: Studies) -> bytes | None:
    return studies.get(task.name, task.key) or studies.get(task.name, task.key_if_none)


def _kept(done: object, studies: Studies) -> Study | None:
    """Store a worker's study in the cache, and return the study.

    A file that cannot be pooled gives None. That is stored too, unless the failure may pass.
    """
    if not isinstance(done, Finished) or isinstance(done.result, Transient):
        return None
    task, study = done.task, done.result if isinstance(done.result, Study) else None
    studies.put(task.name, task.key if study else task.key_if_none, task.path, packed(study))
    return study


def _recalled(task: _Task, studies: Studies) -> Study | None:
    """Return a photograph's study from the cache, or study it again if that copy is unusable."""
    with suppress(ValueError):
        if (data := _stored(task, studies)) is not None:
            return unpacked(data)
    (done,) = spread([task], lambda task: task, _study, task.setup.options.running)
    return _kept(done, studies)


class FoundScene(NamedTuple):
    """A group of photos that share a light, which is given as log chroma.

    `jumps` holds, by path and in order of time, how far each photo's cast lies from `light`.
    """

    jumps: dict[str, np.ndarray]
    light: np.ndarray


class Pooled(NamedTuple):
    """What a series gives its photos, each by path. Graphics and failures get nothing."""

    lights: dict[str, Light]
    looks: dict[str, Look]
    stops: dict[str, float]


def pool_series(inputs: Iterable[Input], setup: Setup, cache: str | None, *, keeps: bool) -> Pooled:
    """Return the lights, the looks and the brightness that the photos get together."""
    method = setup.patch_name if setup.patch else setup.choice.method
    kind = setup.options.known.series
    lights, looks, stops = pooled = Pooled({}, {}, {})
    for folder in studied_folders(inputs, setup, cache, keeps=keeps):
        looks |= _looks_in(folder)
        for scene in scenes_in(folder) if kind == "scenes" else ():
            lights |= _lights_in_scene(scene, folder, method)
        for group in _grouped(folder, _kind_of):
            timed = all(folder[path].taken for path in group)
            group.sort(key=lambda path: (folder[path].taken * timed, natural_order(path)))
            photos = [folder[path] for path in group]
            if brightness := [photo.brightness for photo in photos if photo.brightness]:
                evened = series.evened_stops(*map(np.array, zip(*brightness, strict=True)))
                stops |= zip(
                    group, evened.clip(-MOST_STOPS, MOST_STOPS).round(2).tolist(), strict=True
                )
            if kind != "scenes":
                chromas = _pooled(photos) if kind == "same" else _smoothed(photos, setup)
                for path, chroma in zip(group, chromas, strict=True):
                    lights[path] = _stated(chroma, folder[path], method)
    return pooled


def _looks_in(folder: Folder) -> dict[str, Look]:
    """Return one look for all the raws of a kind, by path, unless none of them shows its own.

    Only the first frames count, so that a series that grows need not be written again.
    """
    looks: dict[str, Look] = {}
    for paths in _grouped(folder, lambda study: study.look and study.look[0]):
        paths.sort(key=lambda path: (folder[path].taken, natural_order(path)))
        known = filter(None, (folder[path].look for path in paths))
        if own := [Look(np.array(matrix), np.array(curve)) for _, matrix, curve in known if curve]:
            looks |= dict.fromkeys(paths, Look.pooled(own[:_FRAMES_FOR_LOOK]))
    return looks


def scenes_in(folder: Folder) -> Iterator[FoundScene]:
    """Yield the scenes into which a folder's photos fall.

    A scene never mixes cameras, or photos with and without flash. A photo with no time of capture
    is a scene of its own.
    """
    times = {path: seconds_of(study.taken) for path, study in folder.items()}
    for path in (path for path, seconds in times.items() if seconds is None):
        yield FoundScene({path: np.zeros(2)}, np.array(folder[path].whole_light))
    timed = {path: study for path, study in folder.items() if times[path] is not None}
    for paths in _grouped(
        timed, lambda s: (_kind_of(s), s.shot.body, s.shot.serial, s.shot.has_flash)
    ):
        paths.sort(key=lambda path: (times[path], natural_order(path)))
        photos = [
            scenes.Photo(
                times[path] or 0, s.shot.stops, np.array(s.whole_light), s.error, s.pattern
            )
            for path, s in ((path, folder[path]) for path in paths)
        ]
        for scene in scenes.find_scenes(photos):
            yield FoundScene({paths[n]: jump for n, jump in scene.jumps.items()}, scene.light)


def _lights_in_scene(scene: FoundScene, folder: Folder, method: str) -> dict[str, Light]:
    """Return the light of each photo in a scene, by path.

    The photos with the camera's usual balance decide whether the cast is removed, and the others
    follow them.
    """
    if all(folder[path].fell_back for path in scene.jumps):
        return {}
    usual = [folder[path] for path, jump in scene.jumps.items() if not jump.any()]
    votes, weights = zip(*((each.should_go, 1 / each.error) for each in usual), strict=True)
    should_go = np.average(votes, weights=weights) >= _LEAST_VOTE
    light = scene.light * should_go
    verdicts = Counter(each.verdict for each in usual if each.verdict != "cast")
    radii = [each.radius for each in usual if each.radius]
    judged = OfScene(
        os.path.basename(next(iter(scene.jumps))),
        verdicts.most_common(1)[0][0] if verdicts and not should_go else None,
        float(np.median(radii)) if radii else None,
    )
    return {
        path: replace(_stated(light + jump, folder[path], method), of_scene=judged)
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


def _smoothed(photos: list[Study], setup: Setup) -> np.ndarray:
    """Return the photos' lights smoothed over time, as a row of log chroma for each."""
    lights, signatures = map(np.array, zip(*((f.light, f.pattern) for f in photos), strict=True))
    spares_moods = photos[0].verdict and getattr(setup.choice.settings, "cast", 0) > 0
    return series.smoothed(
        lights, signatures, keeps_drift=photos[0].rendered and bool(spares_moods)
    )


def _stated(chroma: np.ndarray, study: Study, method: str) -> Light:
    """Return a photo's pooled log chroma as a light for its setup."""
    # Rounded, so that adding a photo makes stale only the outputs whose light visibly moves.
    light = light_of(chroma.round(3))
    is_known = study.unknown_camera is None
    return Light(
        rgb=None if is_known else tuple(light.tolist()),
        xy=spaces.xyz_to_xy(spaces.WORKING_TO_XYZ @ light) if is_known else None,
        method=method,
        under_tone_curve=study.under_tone_curve,
        gray_luminance=study.gray_luminance,
        both_matrices=False,
    )
