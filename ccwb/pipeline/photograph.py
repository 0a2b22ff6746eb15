"""Take one photograph through the steps."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import NamedTuple

from ccwb.color import temperature
from ccwb.digests import Held
from ccwb.errors import Skipped
from ccwb.formats.reading import Opened, Parts, open_photo
from ccwb.formats.registry import format_of, format_of_stream
from ccwb.images.identity import identity_of
from ccwb.images.limits import limited_to
from ccwb.images.picture import Picture
from ccwb.images.sampled import Sampled
from ccwb.options.declaration import Verb
from ccwb.pipeline import writing
from ccwb.pipeline.correcting import convert_picture, correct_photo, is_converted
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import Assessment, Decision
from ccwb.pipeline.estimating import whole_light
from ccwb.pipeline.outputs import Destination, Outputs, Staged
from ccwb.pipeline.sampling import sample_for
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of, with_error, with_notes
from ccwb.sidecars.reading import orientation_beside

_WITHOUT_LIGHT = ("monochrome", "unsupported")  # skipped for what they are, and not by an option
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
        yield opened, sample_for(opened.photo, setup)


def identify_file(path: str, setup: Setup) -> str:
    """Return the identity of the photograph in a file, also of one with nothing to balance."""
    with _open(path, setup) as opened:
        try:
            return _identity(opened, sample_for(opened.photo, setup))
        except Skipped:
            return _identity(opened, None)


def decide_file(path: str, setup: Setup) -> Result:
    """Return what `correct_file` would, without writing anything."""
    try:
        with open_sampled(path, setup) as (opened, sampled):
            identity = _identity(opened, sampled)
            try:
                assessed = _assess(opened, sampled, setup)
            except Skipped as reason:  # as for want of a chart; it can still be given a pin
                return Result(record_of(path, reason), identity)
            return Result(make_record(path, assessed, setup), identity, assessed.decision)
    except Skipped as reason:
        return Result(_foreseen_without_light(path, reason, setup))


def estimate_file(
    path: str, setup: Setup, plot: str | None = None, held: Held | None = None
) -> Record:
    """Return the record of what `correct_file` would do, and write any sidecar and plot."""
    try:
        with _open(path, setup, held) as opened:
            assessed = _assess(opened, sample_for(opened.photo, setup), setup)
    except Skipped as reason:
        return _foreseen_without_light(path, reason, setup, held)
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
    path: str,
    setup: Setup,
    destination: Destination,
    held: Held | None = None,
    outputs: Outputs | None = None,
) -> Result:
    """Write a photograph's outputs. `held` is the file's content, if that was read already."""
    identity, decision, parts = "", None, None
    with outputs or Outputs(path, destination.staging) as outputs:
        try:
            with _open(path, setup, held) as opened:
                try:
                    sampled = sample_for(opened.photo, setup)
                except Skipped:
                    identity = _identity(opened, None)
                    raise
                identity = _identity(opened, sampled)
                decision = (assessed := _assess(opened, sampled, setup)).decision
                parts = None if assessed.action == "unchanged" else Parts.of(opened.photo)
                record = _write(path, opened, assessed, setup, destination, outputs)
        except Skipped as reason:
            record = record_of(path, reason)
        if record.status == "skipped":
            record = _pass_on(record, setup, destination, held, outputs)
    return Result(record, identity, decision, outputs.staged, parts)


def _assess(opened: Opened, sampled: Sampled, setup: Setup) -> Assessment:
    """Return a photograph's assessment, also by the format and the size that are asked for."""
    assessed, target = assess(sampled, setup), setup.format_for(opened.format)
    if assessed.action == "unchanged" and is_converted(opened, target, setup):
        return replace(assessed, action="corrected", reason="converted")
    return assessed


def _pass_on(
    skipped: Record, setup: Setup, destination: Destination, held: Held | None, outputs: Outputs
) -> Record:
    """Convert or copy a picture that was not balanced, if the options ask for that."""
    is_wanted = skipped.reason in _WITHOUT_LIGHT or setup.copies_skipped
    with _to_convert(skipped.path, setup, held) if is_wanted else nullcontext() as opened:
        if opened and is_converted(opened, target := setup.format_for(opened.format), setup):
            picture = convert_picture(opened, None, setup, target)
            with outputs.open(destination.picture) as file:
                picture.write(file, setup.options.output.quality)
            record = replace(_as_converted(skipped), output=destination.picture)
            return with_notes(record, picture.notes)
    own = format_of_stream(held.data) if held and held.is_stream else format_of(skipped.path)
    if not setup.copies_skipped:
        if not (opened and opened.format.create):
            return skipped
        if not setup.options.archive.only_changed:
            whole = replace(destination, copy=destination.picture)
            skipped = writing.copy_skipped(skipped, whole, outputs, held)
        return _as_fitting(skipped)
    if own and setup.format_for(own) is not own and destination.copy == destination.picture:
        return with_notes(skipped, [f"it cannot become a {setup.format_for(own).name} file"])
    if own and setup.options.output.max_size and not (opened and own.create):
        skipped = with_notes(skipped, ["it cannot be reduced"])
    return writing.copy_skipped(skipped, destination, outputs, held)


def _foreseen_without_light(
    path: str, reason: Skipped, setup: Setup, held: Held | None = None
) -> Record:
    """Return the record of a picture that would be written all the same, or raise `reason`."""
    if reason.reason in _WITHOUT_LIGHT and not setup.is_pinned:
        with _to_convert(path, setup, held) as opened:
            if opened and is_converted(opened, setup.format_for(opened.format), setup):
                return _as_converted(record_of(path, reason))
            if opened and opened.format.create and not setup.copies_skipped:
                return _as_fitting(record_of(path, reason))
    raise reason


def _as_converted(skipped: Record) -> Record:
    if skipped.reason in _WITHOUT_LIGHT:
        message = (skipped.message or "").replace("does not read", "does not balance")
        return replace(
            skipped, status="ok", action="corrected", reason="converted", message=message
        )
    return with_notes(replace(skipped, action="copied"), ["converted with its colors as they are"])


def _as_fitting(skipped: Record) -> Record:
    """Return the record of a picture without a light that has the asked format and size already."""
    return replace(skipped, status="ok", action="unchanged")


@contextmanager
def _to_convert(path: str, setup: Setup, held: Held | None) -> Iterator[Opened | None]:
    """Open a picture of any kind. Yield None if no conversion is asked for, or none is possible."""
    options, opened = setup.options.output, None
    with ExitStack() as stack:
        with suppress(Skipped):
            if options.convert or options.max_size:
                opened = stack.enter_context(_open(path, setup, held, any_kind=True))
        yield opened if opened and isinstance(opened.photo, Picture) else None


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
    target, needs_pixels = setup.format_for(opened.format), assessed.action == "corrected"
    picture = correct_photo(path, opened, assessed, setup, target) if needs_pixels else None
    notes = writing.write_outputs(
        path, opened, picture, assessed.found, setup, destination, outputs
    )
    return with_notes(replace(record, output=destination.picture), notes)


@contextmanager
def _open(
    path: str, setup: Setup, held: Held | None = None, *, any_kind: bool = False
) -> Iterator[Opened]:
    with (
        limited_to(setup.options.running.pixel_limit),
        open_photo(path, held, any_kind=any_kind) as opened,
    ):
        _log.debug("opened as %s", opened.format.name)
        if not isinstance(opened.photo, Picture) and (orientation := orientation_beside(path)):
            opened.photo.turn_to(orientation)
        yield opened


def _identity(opened: Opened, sampled: Sampled | None) -> str:
    sample, taken = (sampled.stored_pixels, sampled.taken) if sampled else (None, "")
    return identity_of(opened.photo.content, sample, taken)
