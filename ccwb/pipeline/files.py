"""Take one file through the pipeline."""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from ccwb.color.spaces import xyz_to_xy
from ccwb.corrections.upsampling import Upsampled
from ccwb.errors import CcwbError, Skipped, cause
from ccwb.images.limits import limited_to
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Picture
from ccwb.images.reading import open_photo
from ccwb.pipeline.balancing import Lighting, balance, find_lighting, is_invisible, removed_light
from ccwb.pipeline.lighting import Finding
from ccwb.pipeline.outputs import Destination, DirectOutputs, Outputs
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.scene import Scene, read_scene
from ccwb.record import Record

if TYPE_CHECKING:
    from ccwb.images.raw import Raw


def estimate_file(path: str, plan: Plan, plot: str | None = None) -> Record:
    with open_scene(path, plan, full=False) as (photo, scene):
        lighting = find_lighting(scene, plan)
    record = with_notes(
        _record(path, scene, lighting, plan), photo.notes if isinstance(photo, Picture) else []
    )
    try:
        if plot:
            _write_plot(path, plot, scene, lighting.finding)
        sidecar = plan.options.sidecar and _write_sidecar(path, scene, lighting, plan)
    except Skipped as reason:
        raise Skipped(str(reason), record) from reason
    return replace(record, output=sidecar or plot)


def correct_file(path: str, destination: Destination, plan: Plan, outputs: Outputs) -> Record:
    try:
        return _correct(path, destination, plan, outputs)
    except Skipped as reason:
        if not plan.options.copy_skipped:
            raise
        with outputs.open(destination.copy) as file:
            _copy(path, file)
        record = replace(record_of(path, reason), output=destination.copy)
        return with_notes(record, ["copied as it is"])


def _correct(path: str, destination: Destination, plan: Plan, outputs: Outputs) -> Record:
    options = plan.options
    with open_scene(path, plan, full=True) as (photo, scene), ExitStack() as files:
        lighting = find_lighting(scene, plan)
        record = _record(path, scene, lighting, plan)
        _check_radius(record, lighting.finding.radius, plan)
        file = files.enter_context(outputs.open(destination.picture))
        if isinstance(photo, Picture) and is_invisible(scene, lighting, plan):
            picture = photo
            picture.notes.append("no visible change; copied byte for byte")
            _copy(path, file)
        else:
            picture = balance(photo, scene, lighting, plan)
            picture.write(file, options.quality)
        if options.save_map:
            from ccwb.images.light_map import write_light_map

            size = picture.frames[0].size
            light = Upsampled(as_stored(lighting.found, picture.orientation), size)
            file = files.enter_context(outputs.open(destination.light_map))
            write_light_map(file, light.at, size, picture.orientation)
    return with_notes(replace(record, output=destination.picture), picture.notes)


def _record(path: str, scene: Scene, lighting: Lighting, plan: Plan) -> Record:
    record = lighting.finding.record(path, scene)
    if lighting.correction.varies:  # it was measured for one light, not for a map
        record = replace(record, radius=None)
    if not plan.options.report:
        return record
    from ccwb.pipeline.thumbnails import before_and_after

    return replace(record, thumbnail=before_and_after(scene, lighting, plan))


def _write_sidecar(path: str, scene: Scene, lighting: Lighting, plan: Plan) -> str:
    from ccwb.sidecars.writing import write_sidecar

    if scene.source != "raw" or scene.space.to_xyz is None:
        raise Skipped("a sidecar is only for a raw that has a color matrix")
    _check_radius(None, lighting.finding.radius, plan)
    xy = xyz_to_xy(scene.space.to_xyz @ removed_light(scene, lighting))
    return write_sidecar(path, plan.options.sidecar or "", xy, plan.options.force)


def _check_radius(record: Record | None, radius: float | None, plan: Plan) -> None:
    limit = plan.options.max_radius
    if limit is None or plan.light or plan.patch or (radius or math.inf) <= limit:
        return
    stated = "unknown" if radius is None else f"{radius:.1f}°"
    raise Skipped(f"doubtful: its radius is {stated}, and --max-radius is {limit:g}", record)


@contextmanager
def open_scene(path: str, plan: Plan, *, full: bool) -> Iterator[tuple["Picture | Raw", Scene]]:
    matrix = next(filter(None, (choice.given_matrix() for choice in plan.choices)), None)
    with limited_to(plan.options.pixel_limit), open_photo(path, full=full) as photo:
        yield photo, read_scene(photo, plan.options.input_space, matrix)


def record_of(path: str, error: Exception) -> Record:
    """The record of a file whose work ended in `error`."""
    if isinstance(error, Skipped):
        return with_notes(
            replace(error.record or Record(path=path), status="skipped"), [str(error)]
        )
    message = (
        str(error) if isinstance(error, CcwbError) else f"{type(error).__name__}: {cause(error)}"
    )
    if isinstance(error, MemoryError):
        message = "not enough memory; try fewer --jobs"
    return Record(path=path, status="failed", message=message)


def _copy(path: str, file: BinaryIO) -> None:
    with open(path, "rb") as original:
        shutil.copyfileobj(original, file)


def _write_plot(path: str, target: str, scene: Scene, finding: Finding) -> None:
    from ccwb.report.plots import draw_plot

    with DirectOutputs(path, force=True).open(target) as file:
        if os.path.lexists(target):
            with open(target, "rb") as existing:
                if b"Software\0ccwb" not in existing.read(256):
                    raise Skipped(f"{target} exists, and is not a plot of ccwb's")
        title = f"{os.path.basename(path)}: {finding.method}"
        draw_plot(file, title, scene.sample, finding.light, finding.candidates, scene.space.to_xyz)


def with_notes(record: Record, notes: list[str]) -> Record:
    message = "; ".join(dict.fromkeys(filter(None, [record.message, *notes])))
    return replace(record, message=message or None)
