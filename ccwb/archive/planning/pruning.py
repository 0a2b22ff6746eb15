"""Plan how the outputs that are no longer needed go to the bin. In any doubt, an output stays."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder, is_one_file
from ccwb.archive.ledger import Ledger
from ccwb.archive.ownership import Ownership
from ccwb.archive.planning.aside import Aside
from ccwb.archive.reconciling.reconciler import change_of, clues_to
from ccwb.archive.records import stored_record, with_record
from ccwb.archive.staleness import spare_outputs
from ccwb.archive.steps import Forget, Occupant, Save, Step
from ccwb.batch.discovery import Input
from ccwb.digests import stamp_at
from ccwb.errors import UsageError
from ccwb.pipeline.setup import Setup
from ccwb.record import Record


class Pruning(NamedTuple):
    """The steps that prune one entry, and a record for each output that they bin."""

    steps: list[Step]
    records: list[Record]


@dataclass(frozen=True)
class Pruner:
    """Plans `--prune`. `seen` holds the names of the inputs that the run has met."""

    folder: OutputFolder
    ledger: Ledger
    aside: Aside
    ownership: Ownership
    setup: Setup
    seen: set[bytes]

    def plan(self, gone: list[Entry]) -> Iterator[Pruning]:
        """Yield the prunings for the `gone` entries, and then for all superseded outputs.

        Raises `UsageError` before any, if deletions would take over half of the outputs.
        """
        orphans = list(map(self._orphan, self._without_rotted(gone)))
        reasons = (each.records[0].reason for each in orphans if each.records)
        if deleted := sum(reason == "deleted" for reason in reasons):
            total = deleted + sum(name in self.seen for name in self.ledger.names_with_outputs())
            if 2 * deleted > total:
                raise UsageError(
                    f"--prune would take {deleted} of {total} outputs, which is more than half, "
                    "so it took none; if that is meant, remove them yourself"
                )
        yield from orphans
        yield from self._superseded()

    def _without_rotted(self, gone: list[Entry]) -> list[Entry]:
        """Return the `gone` entries, except any whose input may have been renamed and now fails."""
        failing = [e for e in self.ledger.failed() if not e.has_good_outputs] if gone else []
        clues = {clue for e in failing if e.name in self.seen for clue in clues_to(e)}
        return [entry for entry in gone if not (entry.has_good_outputs and clues & clues_to(entry))]

    def _orphan(self, entry: Entry) -> Pruning:
        if self._is_respelled(entry):
            return Pruning([Forget(entry.name)], [])
        has_moved = any(stamp_at(twin.source) for twin in self.ledger.with_digest(entry.digest))
        files = self._own(entry, list(entry.outputs))
        pruning = self._binning(entry, files, "moved" if has_moved else "deleted")
        if not self._left(entry, files):
            pruning.steps.append(Forget(entry.name))
        return pruning

    def _is_respelled(self, entry: Entry) -> bool:
        """Return whether an entry's outputs are a live entry's too, as the disk ignores case."""
        path_of = self.folder.path_of
        return any(
            is_one_file(path_of(entry.name) + suffix, path_of(rival.name) + suffix)
            for rival in self.ledger.rivals(entry)
            if rival.name in self.seen
            for suffix in entry.outputs
        )

    def _superseded(self) -> Iterator[Pruning]:
        """Yield the outputs that this run's options would not write, of inputs that are intact."""
        actions = [""] + ["copied"] * (not self.setup.copies_skipped)
        actions += ["unchanged"] * self.setup.options.archive.only_changed
        for entry in self.ledger.that_may_have_spare_outputs(actions):
            files = self._own(entry, spare_outputs(entry, self.setup))
            if files and entry.name in self.seen and change_of(entry, reads=False) is Change.SAME:
                pruning = self._binning(entry, files, "superseded")
                outputs = {suffix: entry.outputs[suffix] for suffix in self._left(entry, files)}
                record = stored_record(entry, "", mirrored := self.folder.path_of(entry.name))
                if record.output and record.output.removeprefix(mirrored) not in outputs:
                    action = None if record.action == "copied" else record.action
                    record = replace(record, output=None, message=None, action=action)
                entry = with_record(entry.with_outputs(outputs), record, mirrored)
                pruning.steps.append(Save(entry, entry.suffixes.split("/")))
                yield pruning

    def _own(self, entry: Entry, suffixes: list[str]) -> dict[str, Occupant]:
        """Return the outputs at these suffixes that ccwb wrote, and that nobody has edited."""
        mirrored, files = self.folder.path_of(entry.name), {}
        for suffix in suffixes:
            if not any(own.may_be_original for own in entry.outputs[suffix]):
                own = self.ownership.own_file(entry, suffix)
                if own and self.folder.holds(mirrored + suffix):
                    files[suffix] = Occupant.at(mirrored + suffix, own)
        return files

    def _left(self, entry: Entry, binned: dict[str, Occupant]) -> list[str]:
        mirrored = self.folder.path_of(entry.name)
        return [s for s in entry.outputs if s not in binned and stamp_at(mirrored + s)]

    def _binning(self, entry: Entry, files: dict[str, Occupant], reason: str) -> Pruning:
        steps = [self.aside.into_bin(f, Input("", os.fsdecode(entry.name))) for f in files.values()]
        pruned = Record(path=os.fsdecode(entry.source), action="pruned", reason=reason)
        records = [
            replace(pruned, output=step.file.path, message=f"moved to the bin, as {step.target}")
            for step in steps
        ]
        return Pruning([*steps], records)
