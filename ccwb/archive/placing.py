"""Put staged outputs in place. Here it is decided what becomes of the files that are there."""

import os
from dataclasses import replace
from enum import Enum, auto

from ccwb import access
from ccwb.archive.aside import Bin, keep_beside
from ccwb.archive.entry import Entry, Written
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.order import Existing, Order, Outcome
from ccwb.atomic import move_into_place
from ccwb.batch.names import SIDECAR_SUFFIXES
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import PhotoError
from ccwb.formats.registry import suffix_of
from ccwb.images.identity import is_same_photograph
from ccwb.pipeline.writing import in_the_way, writing
from ccwb.record import Record, with_notes


class _Fate(Enum):
    """Of the file at a target."""

    STAYS = auto()
    REPLACED = auto()  # there is none, or it can be made again from the input
    KEPT_BESIDE = auto()  # it may be the last copy of a photograph
    BINNED = auto()


class Placer:
    def __init__(self, folder: OutputFolder, ledger: Ledger, bin: Bin) -> None:
        self._folder, self._ledger, self._bin = folder, ledger, bin
        self._displaced: set[bytes] = set()

    def place(self, order: Order, outcome: Outcome, record: Record) -> tuple[Entry, Record]:
        """Raises `Skipped`, with nothing moved, if a file is in the way."""
        outputs, fates = order.entry.outputs, {}
        for target in order.targets:
            suffix, existing = (
                target.removeprefix(order.mirrored),
                _as_it_is(target, order, outcome),
            )
            own = order.own_file(target, existing.digest)
            if staged := outcome.staged.get(target):
                fates[target] = self._fate(target, existing, own, order, outcome)
                was_there = fates[target] is _Fate.STAYS
                is_copy = staged.digest == outcome.digest
                may_be_original = was_there and (own.may_be_original if own else is_copy)
                new = Written(staged.digest, outcome.digest, outcome.identity, may_be_original)
                outputs[suffix] = [new, own] if own and not was_there else [new]
                if was_there and not own:
                    record = with_notes(
                        record, ["the existing output is the same, and was adopted"]
                    )
            elif not existing.stamp:
                outputs.pop(suffix, None)
            elif own and record.status == "ok" and own.digest != outcome.digest:
                # Under --only-changed it needs no output any more, and the old one would mislead.
                fates[target] = (
                    _Fate.BINNED if _is_same(own, existing, outcome) else _Fate.KEPT_BESIDE
                )

        entry = order.entry.with_outputs(outputs)._replace(digest=outcome.digest)
        if moving := {target: fate for target, fate in fates.items() if fate is not _Fate.STAYS}:
            # Said before it is done: whenever the run dies, the next knows these files as its own.
            self._ledger.put(entry, at_once=True)
        for target, fate in moving.items():
            with writing(target):
                record = self._carry_out(target, fate, order, outcome, record)
        # From here on only the new file is ccwb's: one that is put back is the user's choice.
        settled = {s: history[:1] for s, history in outputs.items() if stamp_at(order.mirrored + s)}
        return entry.with_outputs(settled), record

    def _fate(
        self, target: str, existing: Existing, own: Written | None, order: Order, outcome: Outcome
    ) -> _Fate:
        if not existing.stamp:
            return _Fate.REPLACED
        if existing.digest == outcome.staged[target].digest:
            return _Fate.STAYS
        if own is None:
            if not order.plan.options.output.force:
                raise in_the_way(target)
            if os.path.isdir(target) and not os.path.islink(target):
                raise PhotoError(f"its output {target} is a folder")
            history = order.history_of(target)
            is_another = bool(history) and not _is_same(history[0], existing, outcome)
            is_precious = existing.digest and (is_another or existing.digest == outcome.digest)
            return _Fate.KEPT_BESIDE if is_precious else _Fate.BINNED
        if own.may_be_original:
            return _Fate.KEPT_BESIDE
        if _is_same(own, existing, outcome):
            return _Fate.REPLACED
        return _Fate.BINNED if self._is_revised_sidecar(order.entry.name) else _Fate.KEPT_BESIDE

    def _is_revised_sidecar(self, name: bytes) -> bool:
        """Whether the photograph that it describes is still the one that it was."""
        if suffix_of(os.fsdecode(name)) not in SIDECAR_SUFFIXES:
            return False
        stem = os.path.splitext(name)[0]
        near = self._ledger.starting_with(stem + b".") + self._ledger.starting_with(stem)[:1]
        owners = [
            e
            for e in near
            if stem in (e.name, os.path.splitext(e.name)[0])
            and e.action in ("corrected", "unchanged")
        ]
        return bool(owners) and all(
            owner.name not in self._displaced
            and stamp_at(owner.source, follow_links=True) == owner.stamp
            for owner in owners
        )

    def _carry_out(
        self, target: str, fate: _Fate, order: Order, outcome: Outcome, record: Record
    ) -> Record:
        if staged := outcome.staged.get(target):
            os.stat(staged.path)  # if it has gone with its folder, no folder is to be made again
            access.make_folders(os.path.dirname(target), os.path.dirname(order.path))
            if os.path.isfile(target):
                access.inherit(staged.path, os.stat(target), exactly=False)
                access.restrict(staged.path, access.readers_to_keep(order.path, target))
        if fate is _Fate.KEPT_BESIDE:
            kept = keep_beside(target, digest_at(target))
            self._displaced.add(order.entry.name)
            self._ledger.note_kept(
                *(os.fsencode(p.removeprefix(self._folder.prefix)) for p in (kept, target))
            )
            record = with_notes(
                replace(record, is_warning=True), [f"what was there is kept as {kept}"]
            )
        elif fate is _Fate.BINNED:
            record = with_notes(record, [f"what was there is now {self._bin.take(target)}"])
        if staged:
            move_into_place(staged.path, target)
        return record


def _as_it_is(target: str, order: Order, outcome: Outcome) -> Existing:
    """What the worker saw, unless the file has changed since."""
    seen, stamp = outcome.existing.get(target, Existing()), stamp_at(target)
    return seen if stamp == seen.stamp else Existing(stamp, digest_at(target))


def _is_same(old: Written, existing: Existing, outcome: Outcome) -> bool:
    """Whether `old` was made from the photograph that the input holds now."""
    return (
        (bool(old.made_from) and old.made_from == outcome.digest)
        or existing.has_same_pixels
        or is_same_photograph(old.identity, outcome.identity)
    )
