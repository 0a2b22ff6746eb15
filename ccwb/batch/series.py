"""Find the lights of each folder's frames together."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ccwb.batch.discovery import Input
from ccwb.batch.run import Job, run
from ccwb.color import spaces, tone
from ccwb.color.chroma import chroma_of, light_of
from ccwb.corrections import series
from ccwb.pipeline.files import open_scene
from ccwb.pipeline.lighting import planned_light, positive, to_working
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.stated import StatedLight
from ccwb.record import Record

_UNKNOWN_RADIUS = 8.0


class _Frame(NamedTuple):
    kind: tuple[bool, str | None]  # whether rendered; and the camera, if its color is unknown
    taken: str
    chroma: np.ndarray
    weight: float
    signature: np.ndarray
    under_tone_curve: bool


def series_lights(inputs: list[Input], plan: Plan) -> dict[str, StatedLight]:
    """Files that give no light are left out; their own turn will say why."""
    groups: dict[object, list[tuple[str, _Frame]]] = defaultdict(list)
    for record in run(inputs, lambda item: Job(partial(_study, item.path, plan)), plan.options):
        if frame := record.details.get("frame"):
            groups[os.path.abspath(os.path.dirname(record.path)), frame.kind].append(
                (record.path, frame)
            )
    method, lights = "patch" if plan.patch else plan.choice.method, {}
    for group in groups.values():
        timed = all(frame.taken for _, frame in group)
        group.sort(key=lambda item: (item[1].taken * timed, _natural_order(item[0])))
        frames = [frame for _, frame in group]
        chroma = np.array([frame.chroma for frame in frames])
        if plan.options.series == "same":
            chroma[:] = series.pooled(chroma, np.array([frame.weight for frame in frames]))
        else:
            chroma = series.smoothed(chroma, np.array([frame.signature for frame in frames]))
        # Rounded, so that a new frame redoes only those that it visibly moves.
        for (path, frame), light in zip(group, light_of(chroma.round(3)), strict=True):
            known = frame.kind[1] is None
            xy = spaces.xyz_to_xy(spaces.WORKING_TO_XYZ @ light) if known else None
            rgb = None if known else tuple(light.tolist())
            lights[path] = StatedLight(rgb, xy, None, method, frame.under_tone_curve)
    return lights


def _natural_order(path: str) -> list[tuple[str, int]]:
    """frame9 comes before frame10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,30})", path)]


def _study(path: str, plan: Plan) -> Record:
    with open_scene(path, plan, full=False) as (_, scene):
        finding = planned_light(scene, plan)
    sample, to_xyz = scene.sample, scene.space.to_xyz
    if finding.under_tone_curve and to_xyz is not None:
        sample = sample.transformed(spaces.XYZ_TO_SRGB @ to_xyz)
        sample = replace(sample, pixels=tone.by_table(tone.to_scene, sample.pixels))
        sample = sample.transformed(spaces.XYZ_TO_WORKING @ spaces.SRGB_TO_XYZ)
    else:
        sample = sample.transformed(to_working(scene))
    frame = _Frame(
        (sample.rendered, scene.camera if to_xyz is None else None),
        scene.taken,
        chroma_of(positive(to_working(scene) @ finding.light)),
        1 / max(finding.radius or _UNKNOWN_RADIUS, 1),
        series.signature(sample),
        finding.under_tone_curve,
    )
    return Record(path=path, details={"frame": frame})
