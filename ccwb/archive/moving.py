"""Let outputs follow their inputs to new names, without computing anything."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass, field

from ccwb import access
from ccwb.archive.aside import Keeper, file_above, keep_beside
from ccwb.archive.changes import change_between
from ccwb.archive.claims import Claims, claim_on
from ccwb.archive.entry import Entry, Written
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.ownership import Ownership
from ccwb.archive.reconciling.sighting import Sighting
from ccwb.archive.sources import Coverage
from ccwb.archive.spelling import is_one_file
from ccwb.archive.staleness import spare_outputs
from ccwb.atomic import copy_into, move_into_place, new_file
from ccwb.attributes import users_attributes, write_attributes
from ccwb.batch.names import RAW_SUFFIXES
from ccwb.digests import stamp_at
from ccwb.formats.registry import suffix_of
from ccwb.pipeline.setup import Setup

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Move:
    """The planned move of one entry, and of its outputs, to the name of a sighting."""

    sighting: Sighting
    origin: Entry
    renames: bool  # if false, the outputs are copied, and the old ones are left for --prune
    paths: dict[str, str] = field(default_factory=dict)  # of the outputs to carry, by suffix
    is_in_place: bool = False  # the two names differ only in a way that the disk ignores


@dataclass(frozen=True)
class Mover:
    """The part of a run that moves entries and outputs to the new names of their inputs.

    A doubtful move is left out, and the input is then worked on as a new file.
    """

    folder: OutputFolder
    ledger: Ledger
    keeper: Keeper
    ownership: Ownership
    coverage: Coverage
    setup: Setup
    staging: str

    def carry_out(self, sightings: list[Sighting]) -> set[bytes]:
        """Move each sighting's `origin` to the sighting's name, and return the names moved to."""
        by_name = {sighting.name: sighting for sighting in reversed(sightings)}
        moves = [m for s in by_name.values() if (m := self._prepared(s, by_name))]
        if not moves:
            return set()
        self.ledger.put_ahead([self._expecting(move) for move in moves])
        leaving = {move.origin.name: move for move in moves}
        arrived: dict[bytes, bytes] = {}  # each new name, with the old one
        while leaving:
            # In a renumbering each name must be left before it is taken, so a chain runs backward.
            chain = [leaving.popitem()[1]]
            while following := leaving.pop(chain[-1].sighting.name, None):
                chain.append(following)
            try:
                if chain[-1].sighting.name == chain[0].origin.name:
                    self._park(chain[0])
                for move in reversed(chain):
                    self._move(move, arrived)
            except OSError as error:
                _log.debug("cannot move the outputs of %s: %s", chain[0].sighting.item.path, error)
        self.ledger.rename_input_of_kept({old: new for new, old in arrived.items()})
        return set(arrived)

    def _prepared(self, sighting: Sighting, by_name: dict[bytes, Sighting]) -> _Move | None:
        """Return the move for a sighting, or None if its old outputs cannot safely follow."""
        origin = sighting.origin
        if origin is None or _is_raw(origin.name) != _is_raw(sighting.name):
            return None
        old, new = self.folder.path_of(origin.name), self.folder.path_of(sighting.name)
        move = _Move(sighting, origin, origin.name in by_name or self._gives_up_name(origin))
        move.is_in_place = any(is_one_file(old + s, new + s) for s in origin.outputs)
        spare = [] if move.renames or move.is_in_place else spare_outputs(origin, self.setup)
        for suffix, history in origin.outputs.items():
            if suffix not in spare and stamp_at(old + suffix):
                is_own = self.ownership.own_file(origin, suffix, reads=False) in history[:1]
                if not (is_own or move.is_in_place) or not self.folder.holds(old + suffix):
                    return None
                move.paths[suffix] = old + suffix
        has_nothing = origin.has_outputs and not move.paths and not spare
        return move if not has_nothing and self._can_arrive(move) else None

    def _gives_up_name(self, origin: Entry) -> bool:
        """Return whether another input has taken an entry's name, or --prune would free it."""
        source, name = os.fsdecode(origin.source), os.fsdecode(origin.name)
        return self.coverage.covers(source, name) and (
            self.setup.options.archive.prune or os.path.isfile(source)
        )

    def _can_arrive(self, move: _Move) -> bool:
        sighting, new = move.sighting, self.folder.path_of(move.sighting.name)
        if not self.folder.holds(new) or file_above(new):
            return False
        if Claims(self.ledger).holder(self._arrived(move)):
            return False
        there = self.ledger.look_up(sighting.name) or Entry(sighting.name)
        return move.is_in_place or all(
            self.ownership.own_file(there, suffix, reads=False)
            for suffix in move.paths.keys() | there.outputs.keys()
            if stamp_at(new + suffix)
        )

    def _expecting(self, move: _Move) -> Entry:
        """Return the entry at the new name, listing both its present and its coming outputs."""
        sighting = move.sighting
        there = self.ledger.look_up(sighting.name) or Entry(sighting.name, sighting.source)
        outputs = there.outputs
        for suffix in move.paths:
            outputs[suffix] = outputs.get(suffix, []) + move.origin.outputs[suffix][:1]
        return there.with_outputs(outputs)._replace(stamps="")

    def _park(self, move: _Move) -> None:
        """Free one name of a swap, by renaming its outputs to `NAME.earlier-…` for the moment.

        If the run dies now, they stay in plain sight. In the staging folder they would be deleted.
        """
        if not self.setup.options.output.dry_run:
            move.paths = {s: keep_beside(path, merges=False) for s, path in move.paths.items()}

    def _move(self, move: _Move, arrived: dict[bytes, bytes]) -> None:
        """Carry out one move, on the disk and in the ledger, and add the move to `arrived`."""
        sighting, origin = move.sighting, move.origin
        new, stamps = self.folder.path_of(sighting.name), origin.output_stamps
        if self.setup.options.output.dry_run:
            pass
        elif move.is_in_place:
            for suffix, path in move.paths.items():
                _respell(path, new + suffix)
        else:
            self._clear(sighting)
            for suffix, path in move.paths.items():
                self._carry(path, new + suffix, move)
                stamps[suffix] = stamp_at(new + suffix)
        for suffix in origin.outputs.keys() - move.paths.keys():
            stamps[suffix] = "missing"  # equals no real stamp, so the output counts as stale
        entry = self._arrived(move)
        joined = "/".join(stamps.get(suffix, "") for suffix in entry.suffixes.split("/"))
        self.ledger.put(entry._replace(stamps=joined))
        arrived[sighting.name] = origin.name
        if origin.name in arrived:  # in a swap, the old name has a new entry already
            return
        if move.renames or move.is_in_place:
            self.ledger.remove(origin.name)
        else:
            self.ledger.put(origin._replace(stamp=""))

    def _clear(self, sighting: Sighting) -> None:
        """Set aside the outputs that are at a sighting's name, unless they show the same pixels."""
        there, new = self.ledger.look_up(sighting.name), self.folder.path_of(sighting.name)
        for suffix in there.outputs if there else ():
            if there and stamp_at(path := new + suffix):
                own = self.ownership.own_file(there, suffix) or Written("", may_be_original=True)
                change = change_between(own.origin, sighting.content)
                fate = self.keeper.fate_of(own, change, sighting.item)
                self.keeper.make_way(path, fate, sighting.item, own)

    def _carry(self, path: str, target: str, move: _Move) -> None:
        """Rename or copy one output to `target`, and make it as private as its input."""
        source = move.sighting.item.path
        readers = access.readers_to_keep(source, target)
        if move.renames:
            access.restrict(carried := path, readers)
        else:
            carried = os.path.join(self.staging, os.urandom(8).hex())
            readers &= access.readers_of(path)
            with new_file(carried, os.stat(path).st_mtime_ns, readers) as file:
                copy_into(file, path)
            write_attributes(carried, users_attributes(path))
        access.make_folders(os.path.dirname(target), os.path.dirname(source))
        move_into_place(carried, target)
        if move.renames:
            self.folder.remove_empty_folders(path)

    def _arrived(self, move: _Move) -> Entry:
        """Return the entry as it will be under its new name."""
        sighting, origin = move.sighting, move.origin
        outputs = {suffix: origin.outputs[suffix][:1] for suffix in move.paths}
        if not move.renames and not move.is_in_place:  # a copy that ccwb makes is no original
            outputs = {s: [own._replace(may_be_original=False)] for s, (own,) in outputs.items()}
        is_same = sighting.digest == origin.digest
        entry = origin.met_at(sighting.source, sighting.stamp if is_same else origin.file_stamp)
        claim = claim_on(sighting.item.relative + origin.picture_suffix)
        return entry.with_outputs(outputs)._replace(
            name=sighting.name,
            claim=claim if outputs else None,
            run=os.path.basename(self.staging),
        )


def _is_raw(name: bytes) -> bool:
    return suffix_of(os.fsdecode(name)) in RAW_SUFFIXES


def _respell(old: str, new: str) -> None:
    """Give a file and its folders the letter case of `new`, where the disk will do that."""
    while old != new:
        (old_folder, old_name), (new_folder, new_name) = os.path.split(old), os.path.split(new)
        if old_name != new_name:
            with suppress(OSError):
                os.rename(old, os.path.join(old_folder, new_name))
        old, new = old_folder, new_folder
