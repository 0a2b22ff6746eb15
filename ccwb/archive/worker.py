"""What a worker does for one file, with the order that it gets and the outcome that it sends."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ccwb.archive.changes import Change, Content, change_between
from ccwb.archive.entry import Entry, Written
from ccwb.archive.records import BLOCKED
from ccwb.archive.staleness import Stale
from ccwb.atomic import copy_into
from ccwb.batch.discovery import Input
from ccwb.digests import Held, digest_at, digest_of, stamp_at
from ccwb.errors import CcwbError, Transient, as_ccwb_error, changed_while_read
from ccwb.formats.reading import OF_A_RAW, Parts, holdings_at, parts_at
from ccwb.formats.registry import is_raw
from ccwb.images.limits import limited_to
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.outputs import Destination, Outputs, Staged, discard
from ccwb.pipeline.photograph import Result, correct_file
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of
from ccwb.sidecars.reading import read_sidecar

_LARGEST_HELD = 32 << 20
_OF_GRAY_PICTURES = "monochrome", "converted"  # the reasons in their records


@dataclass(frozen=True)
class Order:
    """The work on one input. `known` is the input's old entry, and `entry` the start of its new."""

    item: Input
    info: os.stat_result
    why: Stale
    setup: Setup  # with the photograph's pin, if it has one
    destination: Destination
    known: Entry | None
    entry: Entry

    @property
    def path(self) -> str:
        return self.item.path

    @property
    def mirrored(self) -> str:
        """The input's name under the output folder, to which each output adds its suffix."""
        return self.destination.copy

    @property
    def targets(self) -> list[str]:
        """The paths of the outputs that this order may write."""
        return [self.mirrored + suffix for suffix in self.entry.suffixes.split("/")]

    @property
    def places(self) -> dict[str, str]:
        """The paths of the targets, and of outputs that earlier options gave, by suffix."""
        suffixes = [*self.entry.suffixes.split("/"), *self.entry.outputs]
        return {suffix: self.mirrored + suffix for suffix in suffixes}

    def history_of(self, target: str) -> list[Written]:
        """Return the files that ccwb has put at `target`, the latest first."""
        return self.entry.outputs.get(target.removeprefix(self.mirrored), [])

    def own_file(self, target: str, digest: str) -> Written | None:
        """Return the output that ccwb put at `target` with this digest, or None if it put none."""
        return next((each for each in self.history_of(target) if each.digest == digest), None)


class Existing(NamedTuple):
    """What a worker found at the path of an output, before anything was replaced."""

    stamp: str = ""
    digest: str = ""
    change: Change = Change.CHANGED  # in the input since ccwb made this file, if it did
    is_larger: bool = True  # than the input, in pixels; found out only for a turned photograph


@dataclass
class Outcome:
    """A worker's answer to an order. `record` is None if the outputs proved to be up to date."""

    record: Record | None = None
    is_lasting: bool = True  # false if the next run is to try the input again
    digest: str = ""
    identity: str = ""
    decision: Decision | None = None
    parts: Parts | None = None
    staged: dict[str, Staged] = field(default_factory=dict)
    existing: dict[str, Existing] = field(default_factory=dict)

    @property
    def content(self) -> Content:
        return Content(self.digest, self.identity)

    def discard(self) -> None:
        """Delete the staged files that have not been put in place."""
        discard(self.staged)


def work_on(order: Order) -> Outcome:
    """Stage an input's outputs, and read all that is needed to place them."""
    outcome = Outcome()
    try:
        held = _read(order, outcome)
        if is_up_to_date(order, outcome):
            made = None
        elif order.item.kind == "photo":
            made = correct_file(order.path, order.setup, order.destination, held)
        else:
            made = _copy_other(order)
    except Exception as error:
        made = _after_failure(order, outcome, as_ccwb_error(error))
    if made:
        outcome.record, outcome.identity, outcome.decision, staged, outcome.parts = made
        outcome.staged = dict(staged)
        # A gray picture was not opened. Without an identity, new tags would make it a stranger.
        is_unknown = staged and not made.identity and made.record.reason in _OF_GRAY_PICTURES
        if is_unknown and (gray := holdings_at(order.path)):
            outcome.identity, outcome.parts = gray.pixels, gray.parts
    if stamp_at(order.path, follow_links=True) not in ("", order.entry.stamp):
        outcome.discard()
        return Outcome(record_of(order.path, changed_while_read()), is_lasting=False)
    with limited_to(order.setup.options.running.pixel_limit):
        for target, existing in outcome.existing.items():
            if own := order.own_file(target, existing.digest):
                outcome.existing[target] = _compared(target, own, order, outcome)
    return outcome


def _read(order: Order, outcome: Outcome) -> Held | None:
    """Hash the input and its outputs. A picture of a usual size is held, to be read only once."""
    path, held = order.path, None
    with suppress(PermissionError):  # the pipeline will say so in its own words
        if os.path.isfile(path):
            is_large = is_raw(path) or os.path.getsize(path) > _LARGEST_HELD
            held = None if is_large else Held.of(path)
            outcome.digest = held.digest if held else digest_of(path)
    for target in order.places.values():
        if stamp := stamp_at(target):
            outcome.existing[target] = Existing(stamp, digest_at(target))
    return held


def is_up_to_date(order: Order, outcome: Outcome) -> bool:
    """Return whether nothing has changed but the times of the outputs."""
    known = order.known
    if not known or order.why is not Stale.OUTPUT or known.digest != outcome.digest:
        return False
    return known.reason not in BLOCKED and all(
        history[0].digest == outcome.existing.get(target, Existing()).digest
        if (history := order.history_of(target))
        else not known.output_stamps.get(target.removeprefix(order.mirrored))
        for target in order.targets
    )


def _after_failure(order: Order, outcome: Outcome, error: CcwbError) -> Result:
    """Return a failure's result. For a mirror it has a copy, if no good output is known."""
    outcome.is_lasting, staged = not isinstance(error, Transient), None
    is_wanted = order.setup.options.archive.mirror and outcome.is_lasting and outcome.digest
    if is_wanted and not (order.known and order.known.has_good_outputs):
        try:
            staged = _staged(order, None)
        except (CcwbError, OSError):
            outcome.is_lasting = False
    return Result(record_of(order.path, error), staged=staged or {})


def _copy_other(order: Order) -> Result:
    """Stage a copy of a file that is no photograph. A raw's XMP loses its develop settings."""
    stripped = _without_develop_settings(order.path) if order.item.kind == "raw's xmp" else None
    record = Record(
        path=order.path,
        output=order.mirrored,
        message="copied without its develop settings" if stripped else None,
        action="copied",
        reason="not-a-photo",
    )
    return Result(record, staged=_staged(order, stripped))


def _staged(order: Order, content: bytes | None) -> Mapping[str, Staged]:
    """Stage a file for the input's own name, with this content or else with the input's."""
    outputs = Outputs(order.path, order.destination.staging)
    with outputs.open(order.mirrored) as file:
        if content:
            file.write(content)
        else:
            copy_into(file, order.path)
    return outputs.staged


def _without_develop_settings(path: str) -> bytes | None:
    """Return a sidecar's bytes without develop settings, or None if it has no such settings."""
    from ccwb.images import xmp

    with suppress(ValueError):  # no converter applies a sidecar that is not valid XMP
        if xmp.drop_develop_settings(document := xmp.parse(read_sidecar(path))):
            return xmp.packed(document)
    return None


def _compared(target: str, own: Written, order: Order, outcome: Outcome) -> Existing:
    """Return what is at `target`, with what has happened to the input since `own` was made."""
    change, existing = change_between(own.origin, outcome.content), outcome.existing[target]
    if change is Change.TURNED and target == order.mirrored:
        old, new = holdings_at(target), holdings_at(order.path)
        if old and new:
            existing = existing._replace(is_larger=old.pixel_count > new.pixel_count)
    elif change in (Change.RETAGGED, Change.CHANGED) and order.item.kind == "photo":
        staged = outcome.staged.get(target)
        now = outcome.parts or (parts_at(order.path) if change is Change.RETAGGED else None)
        change = proven(change, target, own, now, staged.path if staged else None)
    return existing._replace(change=change)


def proven(
    change: Change, path: str, own: Written, now: Parts | None, successor: str | None
) -> Change:
    """Return `RETAGGED` only if nothing is lost with the output `own`, which is at `path`.

    `change` goes by identities alone. `now` holds the input's parts, and `successor` is the file
    that would take the output's place. Either can give the proof.
    """
    before = own.parts
    if change is Change.RETAGGED:
        before = before or (parts_at(path) if own.digest == own.made_from else None)
        if now == OF_A_RAW or (now and before and now.cover(before)):
            return change
    old = holdings_at(path) if successor else None
    new = holdings_at(successor) if successor and old else None
    if old and new and new.cover(old):
        return Change.RETAGGED
    if change is not Change.RETAGGED:
        return change
    has_fewer = old and new and new.parts.extra_count < old.parts.extra_count
    return Change.LESSENED if before or has_fewer else Change.UNPROVEN
