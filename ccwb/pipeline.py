"""One file in, one record out.

path → open → small linear sample → estimate → [ correct at full size → write ] → record
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, BinaryIO

from ccwb.atomic import atomic_write
from ccwb.balancing import balance, find_lighting
from ccwb.corrections.upsampling import Upsampled
from ccwb.errors import PhotoError, Skipped, cause
from ccwb.images.picture import Picture
from ccwb.images.reading import open_photo
from ccwb.lighting import Finding, planned_light
from ccwb.plan import Plan
from ccwb.record import Record
from ccwb.scene import Scene, read_scene

if TYPE_CHECKING:
    from ccwb.images.raw import Raw


@dataclass(frozen=True)
class Destination:
    """Where one photograph's corrected copy and its map go."""

    picture: str
    light_map: str
    copy: str  # for the file as it is


def estimate_file(path: str, plan: Plan, plot: str | None = None) -> Record:
    with open_scene(path, plan, full=False) as (photo, scene):
        finding = planned_light(scene, plan)
    if plot:
        _write_plot(path, plot, scene, finding)
    notes = photo.notes if isinstance(photo, Picture) else []
    return _with_notes(replace(finding.record(path, scene), output=plot), notes)


def correct_file(path: str, destination: Destination, plan: Plan) -> Record:
    options = plan.options
    for target in (destination.picture, *[destination.light_map] * options.save_map):
        _check_target(path, target, options.force)
    try:
        return _correct(path, destination, plan)
    except Skipped as reason:
        if not options.copy_skipped:
            raise
        _check_target(path, destination.copy, options.force)
        with _output(destination.copy, path) as file:
            _copy(path, file)
        record = replace(skipped_record(path, reason), output=destination.copy)
        return _with_notes(record, ["copied as it is"])


def _correct(path: str, destination: Destination, plan: Plan) -> Record:
    options = plan.options
    with open_scene(path, plan, full=True) as (photo, scene), ExitStack() as outputs:
        lighting = find_lighting(scene, plan)
        record = lighting.finding.record(path, scene)
        _check_radius(record, options.max_radius)
        file = outputs.enter_context(_output(destination.picture, path))
        if isinstance(photo, Picture) and lighting.is_invisible(scene):
            picture = photo
            picture.notes.append("no visible change; copied byte for byte")
            _copy(path, file)
        else:
            picture = balance(photo, scene, lighting, plan)
            picture.write(file, options.quality)
        if options.save_map:
            from ccwb.images.light_map import write_light_map

            size = picture.frames[0].size
            light = Upsampled(lighting.stored_map(scene), size)
            file = outputs.enter_context(_output(destination.light_map, path))
            write_light_map(file, light.at, size, picture.orientation)
    return _with_notes(replace(record, output=destination.picture), picture.notes)


def _check_radius(record: Record, limit: float | None) -> None:
    if limit is None or (record.radius is not None and record.radius <= limit):
        return
    radius = "unknown" if record.radius is None else f"{record.radius:.1f}°"
    raise Skipped(f"doubtful: its radius is {radius}, and --max-radius is {limit:g}", record)


@contextmanager
def open_scene(path: str, plan: Plan, *, full: bool) -> Iterator[tuple["Picture | Raw", Scene]]:
    matrix = next(filter(None, (choice.given_matrix() for choice in plan.choices)), None)
    with open_photo(path, full=full) as photo:
        yield photo, read_scene(photo, plan.options.input_space, matrix)


def as_record(path: str, work: Callable[[], Record]) -> Record:
    """Do one file's work; whatever goes wrong costs one record, never the run."""
    try:
        return work()
    except Skipped as reason:
        return skipped_record(path, reason)
    except PhotoError as error:
        message = str(error)
    except MemoryError:
        message = "not enough memory; try fewer --jobs"
    except Exception as error:
        message = f"{type(error).__name__}: {cause(error)}"
    return Record(path=path, status="failed", message=message)


def _check_target(path: str, target: str, force: bool) -> None:
    if not os.path.lexists(target):
        return
    if os.path.exists(target) and os.path.exists(path) and os.path.samefile(path, target):
        raise PhotoError("the output would replace the input")
    if not force:
        raise Skipped(f"{target} exists; --force overwrites it")


@contextmanager
def _output(target: str, source: str) -> Iterator[BinaryIO]:
    """A file that appears whole, with the modification time of `source`, or not at all."""
    try:
        with atomic_write(target, os.stat(source).st_mtime_ns) as file:
            yield file
    except OSError as error:
        raise PhotoError(f"cannot write {target}: {cause(error)}") from error


def _copy(path: str, file: BinaryIO) -> None:
    with open(path, "rb") as original:
        shutil.copyfileobj(original, file)


def _write_plot(path: str, target: str, scene: Scene, finding: Finding) -> None:
    from ccwb.report.plots import draw_plot

    with _output(target, path) as file:
        if os.path.lexists(target):
            with open(target, "rb") as existing:
                if b"Software\0ccwb" not in existing.read(256):
                    raise Skipped(f"{target} exists, and is not a plot of ccwb's")
        title = f"{os.path.basename(path)}: {finding.method}"
        draw_plot(file, title, scene.sample, finding.light, finding.candidates, scene.space.to_xyz)


def skipped_record(path: str, reason: Skipped) -> Record:
    return _with_notes(replace(reason.record or Record(path=path), status="skipped"), [str(reason)])


def _with_notes(record: Record, notes: list[str]) -> Record:
    message = "; ".join(dict.fromkeys(filter(None, [record.message, *notes])))
    return replace(record, message=message or None)
