"""Record decisions about photographs, for every later `correct` into a folder."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Literal, NamedTuple

from ccwb.archive.folder import OutputFolder
from ccwb.archive.pin_file import Pinned
from ccwb.archive.pins import change_pins, load_pins
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Records, spread
from ccwb.digests import digest_of, stamp_at
from ccwb.errors import CcwbError, PhotoError
from ccwb.operations.lights import Plans
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.photograph import open_scene, record_with_identity
from ccwb.pipeline.pin import AS_IS, Pin
from ccwb.pipeline.plan import Plan
from ccwb.record import Record, record_of

Change = Literal["as-is", "light", "clear"]
_SAVE_EVERY = 500


class _Task(NamedTuple):
    path: str
    plan: Plan
    change: Change


def pin_files(
    paths: Sequence[str], listed: Iterable[str], output: str, plan: Plan, change: Change
) -> Records:
    """A record is given only once its pin is saved."""
    folder, plans = OutputFolder(output, paths), Plans(plan)
    load_pins(folder.pins)  # a damaged file stops the run before any work

    def task_for(item: Input) -> _Task:
        if item.problem:
            raise PhotoError(item.problem)
        return _Task(item.path, plans.of(item), change)

    inputs = find_inputs(chain(paths, listed), plan.options.files, output)
    batch: list[tuple[Record, Pinned | None]] = []
    for done in spread(inputs, task_for, _make_pin, plans.running):
        if isinstance(done, Record):
            batch.append((done, None))
        elif isinstance(done.result, CcwbError):
            batch.append((record_of(done.task.path, done.result), None))
        else:
            batch.append(done.result)
        if len(batch) >= _SAVE_EVERY:
            yield from _saved(folder, batch, change)
            batch = []
    yield from _saved(folder, batch, change)
    plans.check_used()


def note_on(pin: Pin, light: tuple[float, float] | None) -> str:
    """`light` is its kelvin and tint, if it has them."""
    if pin.as_is:
        return "as it is"
    words = f"{light[0]:.0f} K, tint {light[1]:+z.0f}" if light else "a light of its own"
    strength, warmth = pin.mood.strength, pin.mood.warmth
    return (
        words
        + f", strength {strength:g}" * (strength != 1)
        + f", warmth {warmth:+g}" * (warmth != 0)
    )


def _make_pin(task: _Task) -> tuple[Record, Pinned | None]:
    path, plan, change = task
    stamp, pin = stamp_at(path, follow_links=True), AS_IS
    with open_scene(path, plan) as (opened, scene):
        if change == "light":
            light = single_light(scene, plan)
            rgb = tuple((light.rgb / light.rgb[1]).tolist())
            pin = Pin(rgb=rgb, under_tone_curve=light.under_tone_curve, mood=plan.mood)
        record, identity = record_with_identity(path, opened, scene, plan.with_pin(pin))
    real, note = (
        os.path.realpath(path),
        note_on(pin, (record.cct, record.tint or 0) if record.cct else None),
    )
    pinned = Pinned(
        path=real, stamp=stamp, digest=digest_of(path), identity=identity, pin=pin, note=note
    )
    return replace(record, message=f"pinned: {note}"), pinned


def _saved(
    folder: OutputFolder, batch: list[tuple[Record, Pinned | None]], change: Change
) -> list[Record]:
    pins, records, removed = load_pins(folder.pins), [], []
    for record, new in batch:
        old = [found] if new and (found := pins.find(new.path, new.digest, new.identity)) else []
        if change == "clear":
            if not new:  # its file is gone or damaged
                old = pins.at(record.path)
            if new or old:
                record = Record(
                    path=record.path, message="its pin is cleared" if old else "it had no pin"
                )
        removed += old
        records.append(record)
    added = {new.path: new for _, new in batch if new and change != "clear"}
    if removed or added:
        change_pins(folder, removed, added.values())
    return records
