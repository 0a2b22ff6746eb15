"""A worker's part: it writes outputs aside, for the run's owner to put in place."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import BinaryIO

from ccwb.access import readers_to_keep
from ccwb.archive.order import Existing, Order, Outcome, Staged
from ccwb.archive.pins import PinsOfFile
from ccwb.archive.records import BLOCKED, stored_record
from ccwb.archive.staleness import Stale
from ccwb.atomic import copy_into, new_file
from ccwb.digests import HashedFile, digest_at, digest_of, short, stamp_at
from ccwb.errors import CcwbError, Skipped, Transient, as_ccwb_error
from ccwb.formats.reading import identity_at
from ccwb.formats.registry import is_raw
from ccwb.pipeline.photograph import Corrected
from ccwb.pipeline.writing import in_the_way, writing
from ccwb.record import record_of

_LARGEST_HELD = 32 << 20
_MAY_BE_FALSE_ALARMS = (Stale.INPUT, Stale.OUTPUT, Stale.UNVERIFIED)


class Staging:
    def __init__(self, order: Order) -> None:
        self._order, self._outcome = order, Outcome()
        self.held: bytes | None = None

    @property
    def pins(self) -> PinsOfFile:
        return PinsOfFile(
            self._order.pin_file, self._order.path, self._outcome.digest, self._order.known
        )

    def is_up_to_date(self) -> bool:
        """Read the input and what is in its outputs' places. Raises `Skipped` if one was edited."""
        order, outcome, known = self._order, self._outcome, self._order.known
        with suppress(PermissionError):  # the pipeline will say so in its own words
            outcome.digest = self._read_input() if os.path.isfile(order.path) else ""
        is_same = bool(
            known and order.why in _MAY_BE_FALSE_ALARMS and known.digest == outcome.digest
        )
        if is_same and order.why is Stale.UNVERIFIED:
            return True
        is_intact = True
        for target in order.targets:
            history, digest = order.history_of(target), digest_at(target)
            if stamp := stamp_at(target):
                outcome.existing[target] = Existing(stamp, digest)
                if (
                    history
                    and not order.own_file(target, digest)
                    and not order.plan.options.output.force
                ):
                    raise in_the_way(target, edited=True)
            is_intact &= not history or history[0].digest == digest
        return is_same and is_intact and known is not None and known.reason not in BLOCKED

    def copy_from_twin(self) -> Corrected | None:
        """Take over the outputs that a moved file had, if they are still as they were written."""
        if (twin := self._order.twin) is None or twin.entry.digest != self._outcome.digest:
            return None
        mirrored, outputs = self._order.mirrored, twin.entry.outputs
        stamps = zip(twin.entry.suffixes.split("/"), twin.entry.stamps.split("/"), strict=False)
        made = {suffix: outputs.get(suffix, []) for suffix, stamp in stamps if stamp}
        if twin.entry.action == "unchanged" and self._order.plan.options.archive.only_changed:
            made = {}
        for suffix, history in made.items():
            if not history or digest_at(twin.mirrored + suffix) != history[0].digest:
                return None
        for suffix in made:
            with self.open(mirrored + suffix) as file:
                copy_into(file, twin.mirrored + suffix)
        record = stored_record(twin.entry, self._order.path, mirrored)
        record = replace(record, action="moved", output=record.output if made else None)
        return Corrected(record, twin.entry.identity, twin.entry.pin)

    @contextmanager
    def open(self, target: str) -> Iterator[BinaryIO]:
        # The staging folder is never made here: if it has gone, so has the output folder.
        path, source = os.path.join(self._order.staging, os.urandom(8).hex()), self._order.path
        self._outcome.staged[target] = Staged(path, "")
        with writing(target):
            modified, readers = os.stat(source).st_mtime_ns, readers_to_keep(source, target)
            with new_file(path, modified, readers, file := HashedFile(path)):
                yield file
            self._outcome.staged[target] = Staged(path, file.digest())

    def _read_input(self) -> str:
        """Its digest. A picture of a usual size is kept, so that it is read only once."""
        path = self._order.path
        if is_raw(path) or os.path.getsize(path) > _LARGEST_HELD:
            return digest_of(path)
        with open(path, "rb") as file:
            self.held = file.read()
        return short(hashlib.sha256(self.held))

    def finish(self, made: Corrected | None) -> Outcome:
        outcome = self._outcome
        if made:
            outcome.record, outcome.identity, outcome.pin = made
        if stamp_at(self._order.path, follow_links=True) not in ("", self._order.entry.stamp):
            outcome.discard()
            reason = Skipped("it changed while it was read; the next run will take it", "changing")
            outcome.record, outcome.is_lasting = record_of(self._order.path, reason), False
        for target in outcome.staged.keys() & outcome.existing.keys():
            self._compare_pixels(target)
        return outcome

    def abandon(self, error: Exception) -> Outcome:
        cause = as_ccwb_error(error)
        self._outcome.discard()
        self._outcome.is_lasting = not isinstance(cause, Transient)
        return self.finish(Corrected(record_of(self._order.path, cause)))

    def _compare_pixels(self, target: str) -> None:
        """A ledger of version 1 does not know its photographs, but equal outputs tell."""
        outcome, existing = self._outcome, self._outcome.existing[target]
        own = self._order.own_file(target, existing.digest)
        if own and outcome.identity and not own.identity and own.made_from != outcome.digest:
            with suppress(CcwbError):
                is_same = identity_at(target) == identity_at(outcome.staged[target].path)
                outcome.existing[target] = existing._replace(has_same_pixels=is_same)
