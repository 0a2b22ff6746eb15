"""Take one photograph through the steps."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from ccwb.errors import Skipped
from ccwb.formats.reading import Opened, open_photo
from ccwb.images.identity import identity_of
from ccwb.images.limits import limited_to
from ccwb.pipeline import writing
from ccwb.pipeline.correcting import correct_photo
from ccwb.pipeline.deciding import decide
from ccwb.pipeline.estimating import estimate_light
from ccwb.pipeline.pin import Pins
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.recording import make_record
from ccwb.pipeline.sampling import Scene, sample_scene
from ccwb.pipeline.writing import Destination, Outputs
from ccwb.record import Record, record_of, with_error, with_notes

_log = logging.getLogger(__name__)


class Corrected(NamedTuple):
    record: Record
    identity: str = ""  # of the photograph, whatever its tags; empty if it was not decoded
    pin: str = ""  # the fingerprint of the pin that was applied


@contextmanager
def open_scene(path: str, plan: Plan, held: bytes | None = None) -> Iterator[tuple[Opened, Scene]]:
    matrix = next(filter(None, (choice.given_matrix() for choice in plan.choices)), None)
    with limited_to(plan.options.running.pixel_limit), open_photo(path, held) as opened:
        _log.debug("opened as %s", opened.format.name)
        yield opened, sample_scene(opened.photo, plan.options.estimation.input_space, matrix)


def estimate_file(
    path: str, plan: Plan, plot: str | None = None, pins: Pins | None = None
) -> Record:
    with open_scene(path, plan) as (opened, scene):
        plan = plan.with_pin(pins.pin_for(_identity(opened, scene))) if pins else plan
        light = estimate_light(scene, plan)
        decision = decide(scene, light, plan)
    record = with_notes(make_record(path, scene, light, decision, plan), opened.photo.notes)
    options = plan.options.output
    try:
        if plot:
            writing.write_plot(path, plot, scene, light, options)
        sidecar = options.sidecar and writing.write_sidecar(path, opened, scene, decision, options)
    except Skipped as reason:
        return with_error(record, reason)
    return replace(record, output=sidecar or plot)


def record_with_identity(path: str, opened: Opened, scene: Scene, plan: Plan) -> tuple[Record, str]:
    """What `correct` would do with an open photograph, and which one it is."""
    light = estimate_light(scene, plan)
    return make_record(path, scene, light, decide(scene, light, plan), plan), _identity(
        opened, scene
    )


def correct_file(
    path: str,
    plan: Plan,
    destination: Destination,
    outputs: Outputs,
    pins: Pins | None = None,
    held: bytes | None = None,
) -> Corrected:
    identity = ""
    try:
        with open_scene(path, plan, held) as (opened, scene):
            identity = _identity(opened, scene)
            plan = plan.with_pin(pins.pin_for(identity)) if pins else plan
            record = _correct(path, opened, scene, plan, destination, outputs)
    except Skipped as reason:
        record = record_of(path, reason)
    if record.status == "skipped" and plan.copies_skipped:
        record = writing.copy_skipped(record, destination, outputs)
    return Corrected(record, identity, plan.pin.fingerprint if plan.pin else "")


def _correct(
    path: str, opened: Opened, scene: Scene, plan: Plan, destination: Destination, outputs: Outputs
) -> Record:
    light = estimate_light(scene, plan)
    decision = decide(scene, light, plan)
    record = make_record(path, scene, light, decision, plan)
    if decision.refusal:
        return with_error(record, decision.refusal)
    if decision.action == "unchanged" and plan.options.archive.only_changed:
        return record
    target = destination.format or opened.format
    needs_pixels = decision.action == "corrected" or target is not opened.format
    picture = correct_photo(path, opened, scene, decision, plan, target) if needs_pixels else None
    notes = writing.write_outputs(path, opened, picture, light, plan, destination, outputs)
    return with_notes(replace(record, output=destination.picture), notes)


def _identity(opened: Opened, scene: Scene) -> str:
    return identity_of(opened.photo.content, scene.stored_pixels, scene.taken)
