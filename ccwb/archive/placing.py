"""Put staged outputs in place, and decide what becomes of the files that are there."""

import os
from collections.abc import Iterable
from contextlib import suppress

from ccwb import access
from ccwb.archive.aside import Fate, Keeper
from ccwb.archive.changes import Change, change_between
from ccwb.archive.entry import Entry, Written
from ccwb.archive.ledger import Ledger
from ccwb.archive.order import Existing, Order, Outcome
from ccwb.archive.ownership import Ownership
from ccwb.atomic import move_into_place
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import CcwbError, PhotoError
from ccwb.pipeline.outputs import in_the_way, writing
from ccwb.record import Record, with_notes

_Fates = dict[str, tuple[Fate, Written | None]]  # by suffix, with ccwb's own file there, if any


class Placer:
    """The part of a run that renames staged files into place, after setting old ones aside."""

    def __init__(self, ledger: Ledger, keeper: Keeper, ownership: Ownership) -> None:
        self._ledger, self._keeper, self._ownership = ledger, keeper, ownership
        self._announced: dict[bytes, Entry] = {}

    def announce_new(self, outcomes: Iterable[tuple[Order, Outcome]]) -> None:
        """Commit, in one step, the entries of all the outputs in a batch that replace nothing.

        The other entries are left to `place`, since the fate of an existing file may depend on the
        files before it.
        """
        self._announced, entries = {}, []
        for order, outcome in outcomes:
            if outcome.record and outcome.staged and not (outcome.existing or order.entry.outputs):
                with suppress(CcwbError, OSError):  # `place` will meet the error, and report it
                    entries.append(self._planned(order, outcome, outcome.record)[0])
        if len(entries) > 1:
            with suppress(CcwbError):
                self._ledger.put_ahead(entries)
                self._announced = {entry.name: entry for entry in entries}

    def place(self, order: Order, outcome: Outcome, record: Record) -> tuple[Entry, Record]:
        """Put an outcome's staged files in place, and return the new entry and record.

        Raises `Skipped`, with nothing moved, if a file is in the way that ccwb may not replace.
        """
        entry, record, fates = self._planned(order, outcome, record)
        outputs = entry.outputs
        if fates and self._announced.get(entry.name) != entry:
            self._ledger.put_ahead([entry])
        for suffix, (fate, own) in fates.items():
            with writing(target := order.mirrored + suffix):
                self._carry_out(target, fate, own, outputs[suffix][0], order, outcome)
        # From here on only the new file is ccwb's. An old file that is put back is the user's.
        settled = {s: history[:1] for s, history in outputs.items() if stamp_at(order.mirrored + s)}
        return entry.with_outputs(settled), record

    def _planned(
        self, order: Order, outcome: Outcome, record: Record
    ) -> tuple[Entry, Record, _Fates]:
        """Return the entry to save ahead, the record, and the fates of the files that must go."""
        outputs, known = order.entry.outputs, order.known and order.known.outputs
        fates: _Fates = {}
        for suffix, target in order.places.items():
            existing = _existing_now(target, outcome)
            own = order.own_file(target, existing.digest)
            if staged := outcome.staged.get(target):
                fate = self._fate_under_new(target, existing, own, order, outcome)
                was_there, is_copy = fate is Fate.STAYS, staged.digest == outcome.digest
                may_be_original = was_there and (own.may_be_original if own else is_copy)
                new = Written(staged.digest, outcome.digest, outcome.identity, may_be_original)
                outputs[suffix] = [new, own] if own and not was_there else [new]
                if was_there and own not in (known or {}).get(suffix, []):
                    note = "the existing output is the same, and was adopted"
                    record = with_notes(record, [note])
            elif own:
                fate = self._fate_without_new(target, existing, own, order, outcome, record)
                outputs[suffix] = [own]
            else:
                is_edited = existing.stamp and outputs.get(suffix) and target in order.targets
                if is_edited and not order.setup.options.output.force:
                    raise in_the_way(target, edited=True)
                continue
            if fate is not Fate.STAYS:
                fates[suffix] = fate, own
        return order.entry.with_outputs(outputs)._replace(digest=outcome.digest), record, fates

    def _fate_under_new(
        self, target: str, existing: Existing, own: Written | None, order: Order, outcome: Outcome
    ) -> Fate:
        """Return the fate of the file at a target for which there is a new output."""
        if not existing.stamp:
            return Fate.REPLACED
        if existing.digest == outcome.staged[target].digest:
            return Fate.STAYS
        if own:
            change = _change_since(own, existing, outcome)
            return self._keeper.fate_of(own, change, order.item, existing.is_larger)
        history = order.history_of(target)
        if not order.setup.options.output.force:
            raise in_the_way(target, edited=bool(history))
        if os.path.isdir(target) and not os.path.islink(target):
            raise PhotoError(f"its output {target} is a folder")
        is_another = history and not _change_since(history[0], existing, outcome).keeps_photograph
        is_precious = existing.digest and (is_another or existing.digest == outcome.digest)
        return Fate.KEPT_BESIDE if is_precious else Fate.BINNED

    def _fate_without_new(
        self,
        target: str,
        existing: Existing,
        own: Written,
        order: Order,
        outcome: Outcome,
        record: Record,
    ) -> Fate:
        """Return the fate of an earlier output that no new output replaces.

        If the input now holds another photograph, the output must give up its name all the same.
        """
        change = _change_since(own, existing, outcome)
        if not change.keeps_pixels:
            return self._keeper.fate_of(own, change, order.item, existing.is_larger)
        # Under --only-changed the picture needs no output any more, and the old one would mislead.
        misleads = record.status == "ok" and not outcome.staged and target in order.targets
        if not misleads or own.digest == outcome.digest:
            return Fate.STAYS
        return Fate.KEPT_BESIDE if own.may_be_original else Fate.BINNED

    def _carry_out(
        self,
        target: str,
        fate: Fate,
        own: Written | None,
        new: Written,
        order: Order,
        outcome: Outcome,
    ) -> None:
        """Set aside the file at `target` as `fate` says, and rename any staged file there."""
        if staged := outcome.staged.get(target):
            os.stat(staged.path)  # fails if the output folder has gone, which must not be remade
            self._ownership.mark(staged.path, order.entry.run, new)
            access.make_folders(os.path.dirname(target), os.path.dirname(order.path))
            if os.path.isfile(target):
                access.inherit(staged.path, os.stat(target), exactly=False)
                access.restrict(staged.path, access.readers_to_keep(order.path, target))
        self._keeper.make_way(target, fate, order.item, own)
        if staged:
            move_into_place(staged.path, target)


def _existing_now(target: str, outcome: Outcome) -> Existing:
    """Return what the worker saw at a target, unless the file has changed since."""
    seen, stamp = outcome.existing.get(target, Existing()), stamp_at(target)
    return seen if stamp == seen.stamp else Existing(stamp, digest_at(target))


def _change_since(old: Written, existing: Existing, outcome: Outcome) -> Change:
    """Return what has happened to the input since `old` was made from it."""
    if existing.has_same_pixels:
        return Change.RETAGGED
    return change_between(old.origin, outcome.content)
