"""What a worker reads before and after the pipeline, so that the main process need not."""

import os
from contextlib import suppress

from ccwb.archive.changes import Change, change_between
from ccwb.archive.order import Existing, Order, Outcome
from ccwb.archive.records import BLOCKED
from ccwb.archive.staleness import Stale
from ccwb.digests import Held, digest_at, digest_of, stamp_at
from ccwb.errors import CcwbError, Transient, as_ccwb_error, changed_while_read
from ccwb.formats.reading import has_same_pixels, pixel_count_at
from ccwb.formats.registry import is_raw
from ccwb.images.limits import limited_to
from ccwb.pipeline.photograph import Result
from ccwb.record import record_of

_LARGEST_HELD = 32 << 20


class Errand:
    """A worker's reading of the input and existing outputs of one order, for its `Outcome`."""

    def __init__(self, order: Order) -> None:
        self._order, self._outcome = order, Outcome()
        self.held: Held | None = None

    def is_up_to_date(self) -> bool:
        """Hash the input and its outputs, and return whether only the outputs' times changed."""
        order, outcome, known = self._order, self._outcome, self._order.known
        with suppress(PermissionError):  # the pipeline will say so in its own words
            outcome.digest = self._read_input() if os.path.isfile(order.path) else ""
        is_intact = True
        for target in order.places.values():
            history, digest = order.history_of(target), digest_at(target)
            if stamp := stamp_at(target):
                outcome.existing[target] = Existing(stamp, digest)
            if target in order.targets:
                is_intact &= history[0].digest == digest if history else self._needs_none(target)
        is_same = known and known.digest == outcome.digest and known.reason not in BLOCKED
        return order.why is Stale.OUTPUT and is_intact and bool(is_same)

    def _needs_none(self, target: str) -> bool:
        """Return whether the last run left no file at `target` either."""
        known, suffix = self._order.known, target.removeprefix(self._order.mirrored)
        return not (known and known.output_stamps.get(suffix))

    def _read_input(self) -> str:
        """Return the input's digest. A picture of a usual size is held, to be read only once."""
        path = self._order.path
        if is_raw(path) or os.path.getsize(path) > _LARGEST_HELD:
            return digest_of(path)
        self.held = Held.of(path)
        return self.held.digest

    def finish(self, made: Result | None) -> Outcome:
        """Return the outcome for the pipeline's result, which is None if no work was needed.

        If the input has changed meanwhile, the staged files are dropped and the input is skipped.
        """
        outcome = self._outcome
        if made:
            outcome.record, outcome.identity, outcome.decision, staged = made
            outcome.staged = dict(staged)
        if stamp_at(self._order.path, follow_links=True) not in ("", self._order.entry.stamp):
            outcome.discard()
            outcome.record = record_of(self._order.path, changed_while_read())
            outcome.is_lasting = False
        elif self._order.item.kind == "photo":
            for target in outcome.existing:
                with suppress(CcwbError), limited_to(self._order.setup.options.running.pixel_limit):
                    self._compare_pictures(target)
        return outcome

    def abandon(self, error: Exception) -> Outcome:
        """Drop the staged files, and return the outcome that reports `error`."""
        cause = as_ccwb_error(error)
        self._outcome.discard()
        self._outcome.is_lasting = not isinstance(cause, Transient)
        return self.finish(Result(record_of(self._order.path, cause)))

    def _compare_pictures(self, target: str) -> None:
        """Decode the earlier output at `target`, if the ledger alone cannot settle its fate."""
        order, outcome, existing = self._order, self._outcome, self._outcome.existing[target]
        own = order.own_file(target, existing.digest)
        change = own and change_between(own.origin, outcome.content)
        if change is Change.TURNED and target == order.mirrored:
            is_larger = pixel_count_at(target) > pixel_count_at(order.path)
            outcome.existing[target] = existing._replace(is_larger=is_larger)
        elif change is Change.CHANGED and (staged := outcome.staged.get(target)):
            # An identity is missing, but equal outputs show that only the input's tags changed.
            is_same = has_same_pixels(target, staged.path)
            outcome.existing[target] = existing._replace(has_same_pixels=is_same)
