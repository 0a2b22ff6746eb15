"""One file in, one record out.

path → open → small linear sample → estimate → [ correct at full size → write ] → record
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ccwb.atomic import atomic_write
from ccwb.balancing import Lighting, balance, find_lighting
from ccwb.corrections.upsampling import Upsampled
from ccwb.errors import PhotoError, Skipped, cause
from ccwb.images.picture import Picture
from ccwb.images.reading import open_photo
from ccwb.lighting import Finding, find_light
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


def estimate_file(path: str, plan: Plan, plot: str | None = None) -> Record:
    with open_scene(path, plan, full=False) as (photo, scene):
        finding = find_light(scene, plan.choice)
    if plot:
        _write_plot(plot, f"{os.path.basename(path)}: {finding.method}", scene, finding)
    return _with_notes(replace(finding.record(path, scene), output=plot), photo)


def correct_file(path: str, destination: Destination, plan: Plan) -> Record:
    options = plan.options
    for target in (destination.picture, *[destination.light_map] * options.save_map):
        _check_target(path, target, options.force)
    with open_scene(path, plan, full=True) as (photo, scene):
        lighting = find_lighting(scene, plan)
        picture = balance(photo, scene, lighting, plan)
        try:
            _write(path, picture, lighting, destination, plan)
        except OSError as error:
            raise PhotoError(f"cannot write {destination.picture}: {cause(error)}") from error
    record = replace(lighting.finding.record(path, scene), output=destination.picture)
    return _with_notes(record, picture)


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
        return Record(path=path, status="skipped", message=str(reason))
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


def _write(
    path: str, picture: Picture, lighting: Lighting, destination: Destination, plan: Plan
) -> None:
    with ExitStack() as files:
        picture.write(files.enter_context(atomic_write(destination.picture)), None)
        if plan.options.save_map:
            from ccwb.images.light_map import write_light_map

            size = picture.frames[0].size
            file = files.enter_context(atomic_write(destination.light_map))
            write_light_map(file, Upsampled(lighting.map, size).at, size, picture.orientation)


def _write_plot(target: str, title: str, scene: Scene, finding: Finding) -> None:
    from ccwb.report.plots import draw_plot

    try:
        if os.path.lexists(target):
            with open(target, "rb") as file:
                if b"Software\0ccwb" not in file.read(256):
                    raise Skipped(f"{target} exists, and is not a plot of ccwb's")
        with atomic_write(target) as file:
            draw_plot(
                file, title, scene.sample, finding.light, finding.candidates, scene.space.to_xyz
            )
    except OSError as error:
        raise PhotoError(f"cannot write {target}: {cause(error)}") from error


def _with_notes(record: Record, photo: "Picture | Raw") -> Record:
    notes = [record.message, *(photo.notes if isinstance(photo, Picture) else ())]
    return replace(record, message="; ".join(dict.fromkeys(filter(None, notes))) or None)
