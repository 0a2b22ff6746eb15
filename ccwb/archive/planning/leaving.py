"""Plan for the outputs whose inputs have left their names: they follow, or are pruned."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ccwb.archive.changes import Change, change_between
from ccwb.archive.entry import MISSING, Entry
from ccwb.archive.folder import claim_on, file_above, is_one_file
from ccwb.archive.planning.placing import Planner, name_beside
from ccwb.archive.reconciling.reconciler import change_of, clues_to
from ccwb.archive.reconciling.sighting import Sighting
from ccwb.archive.records import stored_record, with_record
from ccwb.archive.sources import Coverage, absence_of
from ccwb.archive.staleness import spare_outputs
from ccwb.archive.steps import Forget, Move, Occupant, Respell, Save, SaveAhead, Step
from ccwb.archive.worker import proven
from ccwb.batch.discovery import Input
from ccwb.batch.names import RAW_SUFFIXES
from ccwb.digests import stamp_at
from ccwb.errors import UsageError
from ccwb.formats.registry import suffix_of
from ccwb.record import Record


@dataclass(eq=False)
class Following:
    """The move of one entry, and of its outputs, to the name of a sighting."""

    sighting: Sighting
    origin: Entry
    renames: bool  # if false, the outputs are copied, and the old ones are left for --prune
    files: dict[str, Occupant] = field(default_factory=dict)  # the outputs to carry, by suffix
    may_return: bool = False  # the input's disk may be away, and the sighting only a copy
    is_in_place: bool = False  # the two names differ only in a way that the disk ignores
    steps: list[Step] = field(default_factory=list)


@dataclass
class Mover(Planner):
    """Plans the moves of entries and outputs to the new names of their inputs.

    A doubtful move is left out, and the input is then worked on as a new file.
    """

    coverage: Coverage
    run: str

    def plan(self, sightings: list[Sighting]) -> tuple[list[Step], list[list[Following]]]:
        """Return a first step, and chains of moves. Each in a chain frees a name for the next."""
        by_name = {sighting.name: sighting for sighting in reversed(sightings)}
        moves = [m for s in by_name.values() if (m := self._prepared(s, by_name))]
        ahead: list[Step] = [SaveAhead(list(map(self._expecting, moves)))] if moves else []
        leaving, chains = {move.origin.name: move for move in moves}, []
        vacated = {file.path for move in moves if move.renames for file in move.files.values()}
        coming = {move.sighting.name: move for move in moves}
        while leaving:
            chain = [leaving.popitem()[1]]
            while following := leaving.pop(chain[0].sighting.name, None):
                chain.insert(0, following)
            while (before := coming.get(chain[-1].origin.name)) and before.origin.name in leaving:
                chain.append(leaving.pop(before.origin.name))
            if is_ring := chain[0].sighting.name == chain[-1].origin.name:
                chain[0].steps += self._parking(chain[-1])
            for move in chain:
                move.steps += self._steps(move, vacated)
                has_new_entry = is_ring and move is chain[-1]  # under its old name
                if not (has_new_entry or move.may_return):
                    is_left = move.renames or move.is_in_place
                    left = move.origin._replace(stamp="")
                    move.steps.append(Forget(left.name) if is_left else Save(left))
            chains.append(chain)
        return ahead, chains

    def _prepared(self, sighting: Sighting, by_name: dict[bytes, Sighting]) -> Following | None:
        """Return the move for a sighting, or None if its old outputs cannot safely follow."""
        origin = sighting.origin
        if origin is None or _is_raw(origin.name) != _is_raw(sighting.name):
            return None
        old, new = self.folder.path_of(origin.name), self.folder.path_of(sighting.name)
        is_away = absence_of(os.fsdecode(origin.source)) is Change.OUT_OF_REACH
        may_return = is_away and sighting.inode != origin.inode and origin.name not in by_name
        renames = origin.name in by_name or (self._gives_up_name(origin) and not may_return)
        move = Following(sighting, origin, renames, may_return=may_return)
        move.is_in_place = any(is_one_file(old + s, new + s) for s in origin.outputs)
        spare = [] if move.renames or move.is_in_place else spare_outputs(origin, self.setup)
        for suffix, history in origin.outputs.items():
            if suffix not in spare and stamp_at(old + suffix):
                own = self.ownership.own_file(origin, suffix, reads=False)
                own = own if own in history[:1] else None
                if not (own or move.is_in_place) or not self.folder.holds(old + suffix):
                    return None
                move.files[suffix] = Occupant.at(old + suffix, own)
        has_nothing = origin.has_outputs and not move.files and not spare
        return move if not has_nothing and self._can_arrive(move) else None

    def _gives_up_name(self, origin: Entry) -> bool:
        """Return whether another input has taken an entry's name, or --prune would free it."""
        source, name = os.fsdecode(origin.source), os.fsdecode(origin.name)
        return self.coverage.covers(source, name) and (
            self.setup.options.archive.prune or os.path.isfile(source)
        )

    def _can_arrive(self, move: Following) -> bool:
        sighting, new = move.sighting, self.folder.path_of(move.sighting.name)
        if (
            not self.folder.holds(new)
            or file_above(new)
            or self.ledger.rival_of(self._arrived(move))
        ):
            return False
        there = self.ledger.look_up(sighting.name) or Entry(sighting.name)
        return move.is_in_place or all(
            self.ownership.own_file(there, suffix, reads=False)
            for suffix in move.files.keys() | there.outputs.keys()
            if stamp_at(new + suffix)
        )

    def _expecting(self, move: Following) -> Entry:
        """Return the entry at the new name, listing both its present and its coming outputs."""
        sighting = move.sighting
        there = self.ledger.look_up(sighting.name) or Entry(sighting.name, sighting.source)
        outputs = there.outputs
        for suffix in move.files:
            outputs[suffix] = outputs.get(suffix, []) + move.origin.outputs[suffix][:1]
        return there.with_outputs(outputs)._replace(stamps="")

    def _parking(self, move: Following) -> list[Step]:
        """Return the steps that free one name of a swap, by way of `NAME.earlier-…`.

        If the run dies then, the files stay in plain sight. In the staging folder they would go.
        """
        steps: list[Step] = []
        for suffix, file in move.files.items():
            move.files[suffix] = file._replace(path=name_beside(file.path, merges=False))
            steps.append(Move(file, move.files[suffix].path, move.sighting.item.path))
        return steps

    def _steps(self, move: Following, vacated: set[str]) -> list[Step]:
        """Return the steps that bring a move's outputs and entry to the new name."""
        sighting, new, steps = move.sighting, self.folder.path_of(move.sighting.name), list[Step]()
        there = self.ledger.look_up(sighting.name) or Entry(sighting.name)
        for suffix in dict.fromkeys([*move.files, *(() if move.is_in_place else there.outputs)]):
            file, target, old = move.files.get(suffix), new + suffix, None
            if not move.is_in_place and target not in vacated and stamp_at(target):
                old = self._occupant(there, suffix, sighting, file)
                steps += self.aside.make_way(old, sighting.item)
            if file and move.is_in_place:
                steps.append(Respell(file, target))
            elif file:
                steps.append(Move(file, target, sighting.item.path, not move.renames, old))
        carried = [suffix for suffix, file in move.files.items() if file.own]
        seen = move.origin.output_stamps
        others = [s for s in seen if seen[s] or (new + s not in vacated and stamp_at(new + s))]
        missing = dict.fromkeys({*move.origin.outputs, *others}.difference(carried), MISSING)
        return [*steps, Save(self._arrived(move).with_stamps(missing), carried)]

    def _occupant(
        self, there: Entry, suffix: str, sighting: Sighting, coming: Occupant | None
    ) -> Occupant:
        """Return the output that is at a sighting's name, as compared with what is coming."""
        path, own = self.folder.path_of(there.name) + suffix, self.ownership.own_file(there, suffix)
        change = change_between(own.origin, sighting.content) if own else Change.CHANGED
        if own and coming and coming.own and change is Change.RETAGGED:
            change = proven(change, path, own, coming.own.parts, coming.path)
        return Occupant.at(path, own, change)

    def _arrived(self, move: Following) -> Entry:
        """Return the entry as it will be under its new name."""
        sighting, origin = move.sighting, move.origin
        outputs = {suffix: origin.outputs[suffix][:1] for suffix in move.files}
        if not move.renames and not move.is_in_place:  # a copy that ccwb makes is no original
            outputs = {s: [own._replace(may_be_original=False)] for s, (own,) in outputs.items()}
        is_same = sighting.digest == origin.digest
        entry = origin.met_at(sighting.source, sighting.stamp if is_same else origin.file_stamp)
        claim = claim_on(sighting.item.relative + origin.picture_suffix)
        claim_or_none = claim if outputs else None
        return entry.with_outputs(outputs)._replace(
            name=sighting.name, claim=claim_or_none, run=self.run
        )


def _is_raw(name: bytes) -> bool:
    return suffix_of(os.fsdecode(name)) in RAW_SUFFIXES


class Pruning(NamedTuple):
    """The steps that prune one entry, and a record for each output that they bin."""

    steps: list[Step]
    records: list[Record]


@dataclass
class Pruner(Planner):
    """Plans `--prune`. `seen` holds the names of the inputs that the run has met."""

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
        failing = [entry for entry in failing if entry.name in self.seen]
        clues = {clue for entry in failing for clue in clues_to(entry)}
        # Another file may have been given the inode, but that only keeps an output for longer.
        inodes = {entry.inode for entry in failing} - {0}
        return [
            entry
            for entry in gone
            if not (entry.has_good_outputs and (clues & clues_to(entry) or entry.inode in inodes))
        ]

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
