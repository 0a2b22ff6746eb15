"""Take one photograph through the steps."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from ccwb.color import temperature
from ccwb.digests import Held
from ccwb.errors import Skipped
from ccwb.formats.reading import Opened, Parts, open_photo
from ccwb.images.identity import identity_of
from ccwb.images.limits import limited_to
from ccwb.images.picture import Picture
from ccwb.images.sampled import Sampled
from ccwb.options.declaration import Verb
from ccwb.pipeline import writing
from ccwb.pipeline.correcting import correct_photo
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import Assessment, Decision
from ccwb.pipeline.estimating import whole_light
from ccwb.pipeline.outputs import Destination, Outputs, Staged
from ccwb.pipeline.sampling import sample_photo
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of, with_error, with_notes
from ccwb.sidecars.reading import orientation_beside

_log = logging.getLogger(__name__)


class Result(NamedTuple):
    """What became of one file."""

    record: Record
    identity: str = ""  # of the photograph, whatever its tags; empty if it was not decoded
    decision: Decision | None = None
    staged: Mapping[str, Staged] = {}  # by target
    parts: Parts | None = None  # not for a plain copy, which shows them itself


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
        assessed = assess(sampled, setup)
        record = make_record(path, assessed, setup)
        return Result(record, _identity(opened, sampled), assessed.decision)


def estimate_file(path: str, setup: Setup, plot: str | None = None) -> Record:
    """Return the record of what `correct_file` would do, and write any sidecar and plot."""
    with open_sampled(path, setup) as (opened, sampled):
        assessed = assess(sampled, setup)
    record = with_notes(make_record(path, assessed, setup), opened.photo.notes)
    options = setup.options.output
    try:
        if plot:
            writing.write_plot(path, plot, assessed, options)
        sidecar = options.sidecar and writing.write_sidecar(path, opened, assessed, options).path
    except Skipped as reason:
        return with_error(record, reason)
    return replace(record, output=sidecar or plot)


def correct_file(
    path: str, setup: Setup, destination: Destination, held: Held | None = None
) -> Result:
    """Write a photograph's outputs. `held` is the file's content, if that was read already."""
    identity, decision, parts = "", None, None
    with Outputs(path, destination.staging) as outputs:
        try:
            with _open(path, setup, held) as opened:
                try:
                    sampled = _sample(opened, setup)
                except Skipped:
                    identity = _identity(opened, None)
                    raise
                identity, assessed = _identity(opened, sampled), assess(sampled, setup)
                decision = assessed.decision
                is_copy = assessed.action == "unchanged" and not destination.suffix
                parts = None if is_copy else Parts.of(opened.photo)
                record = _write(path, opened, assessed, setup, destination, outputs)
        except Skipped as reason:
            record = record_of(path, reason)
        if record.status == "skipped" and setup.copies_skipped:
            record = writing.copy_skipped(record, destination, outputs)
    return Result(record, identity, decision, outputs.staged, parts)


def make_record(path: str, assessed: Assessment, setup: Setup) -> Record:
    """Return the record that tells a person of an assessment."""
    sampled, found = assessed.sampled, assessed.found
    if setup.verb is Verb.CLASSIFY:
        found = whole_light(sampled, found, setup.choice)
    r, g, b = (found.reported / found.reported[1]).tolist()
    x = y = cct = tint = thumbnail = None
    if xy := found.chromaticity(sampled):
        x, y = xy
        cct, tint = (found.kelvin, 0.0) if found.kelvin else temperature.temperature_and_tint(xy)
    if setup.options.reports.report:
        from ccwb.pipeline.previews import before_and_after

        thumbnail = before_and_after(assessed, setup)
    return Record(
        path=path,
        method=found.method,
        source=sampled.source,
        r=r,
        g=g,
        b=b,
        x=x,
        y=y,
        cct=cct,
        tint=tint,
        radius=found.radius if found.map is None else None,  # it was measured for one light
        message="; ".join(found.notes) or None,
        action=assessed.action,
        reason=assessed.reason,
        details=found.details,
        taken=sampled.taken,
        thumbnail=thumbnail,
    )


def _write(
    path: str,
    opened: Opened,
    assessed: Assessment,
    setup: Setup,
    destination: Destination,
    outputs: Outputs,
) -> Record:
    record = make_record(path, assessed, setup)
    if assessed.refusal:
        return with_error(record, assessed.refusal)
    if assessed.action == "unchanged" and setup.options.archive.only_changed:
        return record
    target = destination.format or opened.format
    needs_pixels = assessed.action == "corrected" or target is not opened.format
    picture = correct_photo(path, opened, assessed, setup, target) if needs_pixels else None
    notes = writing.write_outputs(
        path, opened, picture, assessed.found, setup, destination, outputs
    )
    return with_notes(replace(record, output=destination.picture), notes)


@contextmanager
def _open(path: str, setup: Setup, held: Held | None = None) -> Iterator[Opened]:
    with limited_to(setup.options.running.pixel_limit), open_photo(path, held) as opened:
        _log.debug("opened as %s", opened.format.name)
        if not isinstance(opened.photo, Picture) and (orientation := orientation_beside(path)):
            opened.photo.turn_to(orientation)
        yield opened


def _sample(opened: Opened, setup: Setup) -> Sampled:
    matrix = next(filter(None, (choice.given_matrix() for choice in setup.choices)), None)
    return sample_photo(
        opened.photo, setup.options.estimation.input_space, matrix, setup.wanted_look
    )


def _identity(opened: Opened, sampled: Sampled | None) -> str:
    sample, taken = (sampled.stored_pixels, sampled.taken) if sampled else (None, "")
    return identity_of(opened.photo.content, sample, taken)
