"""Move the outputs that are no longer needed into the bin. In any doubt, an output stays."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ccwb.archive.aside import Keeper
from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, Written
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.ownership import Ownership
from ccwb.archive.reconciling.matching import last_parts
from ccwb.archive.reconciling.reconciler import change_of
from ccwb.archive.records import stored_record, with_record
from ccwb.archive.spelling import is_one_file
from ccwb.archive.staleness import spare_outputs, stamps_at
from ccwb.digests import stamp_at
from ccwb.errors import UsageError, as_ccwb_error
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of


class _Unneeded(NamedTuple):
    """The outputs of one entry that are to be binned, and the reason for their records."""

    entry: Entry
    outputs: dict[str, Written]  # by suffix; only those that ccwb wrote, and nobody edited
    reason: str


@dataclass(frozen=True)
class Pruner:
    """The part of a run that does `--prune`. `seen` holds the names of the inputs that were met."""

    folder: OutputFolder
    ledger: Ledger
    keeper: Keeper
    ownership: Ownership
    setup: Setup
    seen: set[bytes]

    def prune(self, gone: list[Entry]) -> Iterator[Record]:
        """Bin the outputs of the `gone` entries and all superseded outputs, and yield records.

        Raises `UsageError`, with nothing binned, if deletions would take over half of the outputs.
        """
        orphans = [self._orphan(entry) for entry in self._without_rotted(gone)]
        self._refuse_to_take_most(orphans)
        for orphan in orphans:
            yield from self._bin(orphan)
            mirrored = self.folder.path_of(orphan.entry.name)
            paths = [mirrored + suffix for suffix in orphan.entry.outputs]
            if not any(map(os.path.lexists, paths)) or self._is_respelled(orphan.entry):
                self.ledger.remove(orphan.entry.name)
        for spare in self._superseded():
            yield from self._bin(spare)
            self._forget(spare)

    def _without_rotted(self, gone: list[Entry]) -> list[Entry]:
        """Return the `gone` entries, except any whose input may have been renamed and now fails."""
        failing = [e for e in self.ledger.failed() if not e.has_outputs] if gone else []
        clues = {clue for e in failing if e.name in self.seen for clue in _clues(e)}
        return [entry for entry in gone if not (entry.has_outputs and clues & _clues(entry))]

    def _orphan(self, entry: Entry) -> _Unneeded:
        has_moved = any(stamp_at(twin.source) for twin in self.ledger.with_digest(entry.digest))
        outputs = {} if self._is_respelled(entry) else self._own(entry, list(entry.outputs))
        return _Unneeded(entry, outputs, "moved" if has_moved else "deleted")

    def _is_respelled(self, entry: Entry) -> bool:
        """Return whether an entry's outputs are a live entry's too, as the disk ignores case."""
        path_of = self.folder.path_of
        return any(
            is_one_file(path_of(entry.name) + suffix, path_of(rival.name) + suffix)
            for rival in self.ledger.rivals(entry)
            if rival.name in self.seen
            for suffix in entry.outputs
        )

    def _refuse_to_take_most(self, orphans: list[_Unneeded]) -> None:
        if deleted := sum(bool(each.outputs) for each in orphans if each.reason == "deleted"):
            total = deleted + sum(name in self.seen for name in self.ledger.names_with_outputs())
            if 2 * deleted > total:
                raise UsageError(
                    f"--prune would take {deleted} of {total} outputs, which is more than half, "
                    "so it took none; if that is meant, remove them yourself"
                )

    def _superseded(self) -> Iterator[_Unneeded]:
        """Yield the outputs that this run's options would not write, of inputs that are intact."""
        actions = [""] + ["copied"] * (not self.setup.copies_skipped)
        actions += ["unchanged"] * self.setup.options.archive.only_changed
        for entry in self.ledger.that_may_have_spare_outputs(actions):
            outputs = self._own(entry, spare_outputs(entry, self.setup))
            if outputs and entry.name in self.seen and change_of(entry, reads=False) is Change.SAME:
                yield _Unneeded(entry, outputs, "superseded")

    def _own(self, entry: Entry, suffixes: list[str]) -> dict[str, Written]:
        """Return the outputs at these suffixes that ccwb wrote, and that nobody has edited."""
        mirrored, outputs = self.folder.path_of(entry.name), {}
        for suffix in suffixes:
            if not any(own.may_be_original for own in entry.outputs[suffix]):
                own = self.ownership.own_file(entry, suffix)
                if own and self.folder.holds(mirrored + suffix):
                    outputs[suffix] = own
        return outputs

    def _bin(self, unneeded: _Unneeded) -> Iterator[Record]:
        entry, dry_run = unneeded.entry, self.setup.options.output.dry_run
        for suffix, own in unneeded.outputs.items():
            path = self.folder.path_of(entry.name) + suffix
            try:
                if dry_run:
                    place = self.keeper.place_in_bin(path)
                else:
                    place = self.keeper.put_into_bin(path, entry.name, own.origin)
                    self.folder.remove_empty_folders(path)
            except OSError as error:
                yield record_of(path, as_ccwb_error(error))
                continue
            yield Record(
                path=os.fsdecode(entry.source),
                output=path,
                message=f"{'dry run: would be ' * dry_run}moved to the bin, as {place}",
                action="pruned",
                reason=unneeded.reason,
            )

    def _forget(self, spare: _Unneeded) -> None:
        """Remove the binned outputs from the entry of an input that still exists."""
        entry, mirrored = spare.entry, self.folder.path_of(spare.entry.name)
        outputs = {s: history for s, history in entry.outputs.items() if stamp_at(mirrored + s)}
        record = stored_record(entry, "", mirrored)
        if record.output and record.output.removeprefix(mirrored) not in outputs:
            action = None if record.action == "copied" else record.action
            record = replace(record, output=None, message=None, action=action)
        entry = with_record(entry.with_outputs(outputs), record, mirrored)
        self.ledger.put(entry._replace(stamps=stamps_at(mirrored, entry.suffixes)))


def _clues(entry: Entry) -> set[str]:
    """Return the digest, stamp and file name, by any of which a damaged input may be known."""
    return {entry.digest, entry.file_stamp, os.fsdecode(last_parts(entry.name))} - {""}
