"""Take one photograph through the steps."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from ccwb.digests import Held
from ccwb.errors import Skipped
from ccwb.formats.reading import Opened, open_photo
from ccwb.images.identity import identity_of
from ccwb.images.limits import limited_to
from ccwb.pipeline import by_products, writing
from ccwb.pipeline.correcting import correct_photo
from ccwb.pipeline.deciding import Decision, decide
from ccwb.pipeline.destination import Destination
from ccwb.pipeline.estimating import estimate_light, single_light
from ccwb.pipeline.outputs import Outputs, Staged
from ccwb.pipeline.pin import Pin
from ccwb.pipeline.recording import make_pin, make_record, pin_of_light, pin_of_mode
from ccwb.pipeline.sampling import Sampled, sample_photo
from ccwb.pipeline.scene_light import SceneLight
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of, with_error, with_notes

_log = logging.getLogger(__name__)


class Result(NamedTuple):
    """What became of one file."""

    record: Record
    identity: str = ""  # of the photograph, whatever its tags; empty if it was not decoded
    decision: Pin | None = None  # the pin that would give the same picture
    staged: Mapping[str, Staged] = {}  # by target


@contextmanager
def open_sampled(path: str, setup: Setup) -> Iterator[tuple[Opened, Sampled]]:
    with _open(path, setup) as opened:
        yield opened, _sample(opened, setup)


def identify_file(path: str, setup: Setup) -> str:
    """Return the identity of the photograph in a file, also of one with nothing to balance."""
    with _open(path, setup) as opened:
        try:
            return _identity(opened, _sample(opened, setup))
        except Skipped:
            return _identity(opened, None)


def decide_file(path: str, setup: Setup) -> Result:
    """Return what `correct_file` would, without writing anything."""
    with open_sampled(path, setup) as (opened, sampled):
        light = estimate_light(sampled, setup)
        decision = decide(sampled, light, setup)
        record = make_record(path, sampled, light, decision, setup)
        return Result(record, _identity(opened, sampled), make_pin(sampled, light, decision, setup))


def pin_of_file(path: str, setup: Setup) -> Pin:
    """Return the pin that removes the light that the setup gives a file, however faint it is."""
    if pin := pin_of_mode(setup):
        return pin
    with open_sampled(path, setup) as (_, sampled):
        return pin_of_light(single_light(sampled, setup), setup)


def estimate_file(path: str, setup: Setup, plot: str | None = None) -> Record:
    with open_sampled(path, setup) as (opened, sampled):
        light = estimate_light(sampled, setup)
        decision = decide(sampled, light, setup)
    record = with_notes(make_record(path, sampled, light, decision, setup), opened.photo.notes)
    options = setup.options.output
    try:
        if plot:
            by_products.write_plot(path, plot, sampled, light, options)
        sidecar = options.sidecar and by_products.write_sidecar(
            path, opened, sampled, decision, options
        )
    except Skipped as reason:
        return with_error(record, reason)
    return replace(record, output=sidecar or plot)


def correct_file(
    path: str, setup: Setup, destination: Destination, held: Held | None = None
) -> Result:
    """Write a photograph's outputs. `held` is the file's content, if that was read already."""
    identity, pin = "", None
    with Outputs(path, destination.staging) as outputs:
        try:
            with _open(path, setup, held) as opened:
                try:
                    sampled = _sample(opened, setup)
                except Skipped:
                    identity = _identity(opened, None)
                    raise
                identity = _identity(opened, sampled)
                light = estimate_light(sampled, setup)
                decision = decide(sampled, light, setup)
                pin = make_pin(sampled, light, decision, setup)
                record = _write(path, opened, sampled, light, decision, setup, destination, outputs)
        except Skipped as reason:
            record = record_of(path, reason)
        if record.status == "skipped" and setup.copies_skipped:
            record = writing.copy_skipped(record, destination, outputs)
    return Result(record, identity, pin, outputs.staged)


def _write(
    path: str,
    opened: Opened,
    sampled: Sampled,
    light: SceneLight,
    decision: Decision,
    setup: Setup,
    destination: Destination,
    outputs: Outputs,
) -> Record:
    record = make_record(path, sampled, light, decision, setup)
    if decision.refusal:
        return with_error(record, decision.refusal)
    if decision.action == "unchanged" and setup.options.archive.only_changed:
        return record
    target = destination.format or opened.format
    needs_pixels = decision.action == "corrected" or target is not opened.format
    picture = (
        correct_photo(path, opened, sampled, decision, setup, target) if needs_pixels else None
    )
    notes = writing.write_outputs(path, opened, picture, light, setup, destination, outputs)
    return with_notes(replace(record, output=destination.picture), notes)


@contextmanager
def _open(path: str, setup: Setup, held: Held | None = None) -> Iterator[Opened]:
    with limited_to(setup.options.running.pixel_limit), open_photo(path, held) as opened:
        _log.debug("opened as %s", opened.format.name)
        yield opened


def _sample(opened: Opened, setup: Setup) -> Sampled:
    matrix = next(filter(None, (choice.given_matrix() for choice in setup.choices)), None)
    return sample_photo(opened.photo, setup.options.estimation.input_space, matrix)


def _identity(opened: Opened, sampled: Sampled | None) -> str:
    sample, taken = (sampled.stored_pixels, sampled.taken) if sampled else (None, "")
    return identity_of(opened.photo.content, sample, taken)
