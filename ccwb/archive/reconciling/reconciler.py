"""Find out, once for each input, which photograph it holds and what has happened to it.

Staleness, moves, pins, pruning, `status` and the review all go by these findings.
"""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, ctime_of, inode_of, size_in
from ccwb.archive.folder import EARLIER, is_same_path
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import Pin, PinIndex, Rewrites
from ccwb.archive.reconciling.matching import Departures, last_parts
from ccwb.archive.reconciling.pin_tracker import PinTracker
from ccwb.archive.reconciling.relocation import Relocations
from ccwb.archive.reconciling.sighting import Inspector, Sighting
from ccwb.archive.reconciling.tracing import Tracing
from ccwb.archive.sources import Coverage, Sources, absence_of
from ccwb.batch.discovery import Input
from ccwb.batch.names import STATE_FOLDER
from ccwb.digests import digest_of, stamp_at, stamp_of
from ccwb.errors import CcwbError, PhotoError, Skipped, Transient, cause, changed_while_read
from ccwb.pipeline.setup import Setup


class Finding(NamedTuple):
    """What has happened to one input. `change` compares it with `known`, its ledger entry."""

    item: Input
    name: bytes
    source: bytes
    info: os.stat_result
    change: Change
    known: Entry | None
    pinned: Pin | None = None
    moved_from: bytes = b""  # the input's old path, if its entry and outputs have followed it
    lost: tuple[Pin, ...] = ()  # the pins on a photograph that this input has replaced
    rival: bytes = b""  # the path of another input that has this name in the archive

    @property
    def path(self) -> str:
        return self.item.path


class Unreadable(NamedTuple):
    """An input that could not be looked at, with the error that says why."""

    item: Input
    source: bytes
    error: CcwbError

    @property
    def path(self) -> str:
        return self.item.path


class Resolution(NamedTuple):
    """The moves and rewritten pins to carry out before their inputs are worked on."""

    moves: list[Sighting]  # each has an `origin`
    rewritten_pins: Rewrites


# A function that carries out a resolution, and returns the names that entries have moved to.
Follow = Callable[[Resolution], set[bytes]]


class Reconciler:
    """A comparison of a run's inputs with the ledger and the pins.

    It updates the paths and stamps in the ledger, so a caller that only reads must pass a copy.
    """

    def __init__(
        self, ledger: Ledger, pins: PinIndex, paths: Sequence[str], setup: Setup, run: str = ""
    ) -> None:
        self._ledger, self._options, self._run = ledger, setup.options, run
        self._sources, self._inspector = Sources(), Inspector(setup)
        self.coverage = Coverage(paths, setup.options.files)
        self.relocations = Relocations(ledger, self.coverage)
        self.seen: set[bytes] = set()
        self._departures = Departures(ledger, self.coverage, self.seen)
        self._has_pins, self._is_blank = bool(pins), not (pins or ledger.has_entries())
        self._pins = PinTracker(pins, ledger, self.coverage, self._inspector)

    def findings(
        self,
        inputs: Iterable[Input],
        follow: Follow = lambda resolution: set(),
        *,
        one_by_one: bool = False,
    ) -> Iterator[Finding | Unreadable]:
        """Yield a finding for each input, in order.

        A new or changed file may be a known file under a new name, so its finding waits until the
        last input has been seen. `one_by_one` is for inputs that may never end, and judges each
        input alone.
        """
        try:
            for batch in ([item] for item in inputs) if one_by_one else [inputs]:
                waiting: list[Input | Sighting] = []
                for item in batch:
                    found = self._glance(item, self._options.archive.checksum)
                    if not isinstance(found, Sighting):
                        if waiting:
                            waiting.append(item)  # an input takes far less memory than a finding
                        else:
                            yield found
                    elif self._is_blank:
                        yield self._conclude(found, set())
                    else:
                        waiting.append(found)
                if waiting or not one_by_one:
                    yield from self._resolved(waiting, follow, is_last=not one_by_one)
            follow(Resolution([], self._pins.take_rewrites()))
        finally:
            self._inspector.stop_workers()

    def absent(self) -> Iterator[tuple[Entry, Change]]:
        """Yield each covered entry whose input is missing, with `GONE` or `OUT_OF_REACH`.

        Before the last finding, it takes longer.
        """
        for name in self._departures.unseen():
            entry = self._ledger.get(name)
            if entry and (change := absence_of(os.fsdecode(entry.source))):
                yield entry, change

    def may_be_renamed(self, failed: Entry) -> bool:
        """Return whether an input that fails may be one that has left a good output's name."""
        return bool(self._clues_to_absent & clues_to(failed))

    @functools.cached_property
    def _clues_to_absent(self) -> set[str]:
        return {clue for e, _ in self.absent() if e.has_good_outputs for clue in clues_to(e)}

    def missing_pins(self) -> list[tuple[Pin, Change]]:
        """Return each pin whose photograph was not found, with what happened to its file.

        Call this after the last finding.
        """
        try:
            return list(self._pins.missing(self._departures))
        finally:
            self._inspector.stop_workers()

    def _glance(self, item: Input, reads: bool) -> Finding | Unreadable | Sighting:
        """Return the finding for an unchanged input, or a sighting if a closer look is needed.

        A rerun does little else, so this must be quick.
        """
        self.seen.add(name := os.fsencode(item.relative))
        source = self._sources.of(item, name)
        if item.problem:
            return Unreadable(item, source, PhotoError(item.problem))
        if item.in_output not in ("", item.relative) and self._is_output(item.in_output):
            message = f"it leads to {item.in_output}, which ccwb wrote into the output folder"
            return Unreadable(item, source, Skipped(message, "duplicate"))
        try:
            info = os.stat(item.path)
        except (OSError, ValueError) as error:
            return _unreadable(item, source, error)
        known = self._ledger.get(name)
        if known and known.ctime != ctime_of(info) and known.inode not in (0, inode_of(info)):
            # Another file has the name. In a burst, it may have the same size and time too.
            reads = reads or (known.source == source and self._ledger.shares_stamp(known))
        if known and not reads and known.source == source and known.stamp == stamp_of(info):
            if not self._has_pins:
                return Finding(item, name, source, info, Change.SAME, known)
            sighting = None
        else:
            sighting = self._compare(Sighting.of(item, source, info), known, reads)
            if not (known and known.stamp and sighting.is_same):
                return sighting
        is_where_it_was = known.source == source
        known = self._ledger.get(name) or known
        pinned = self._pins.untouched(item.relative, known, info) if is_where_it_was else None
        if pinned or not self._pins.may_concern(item.relative, known):
            return Finding(item, name, source, info, Change.SAME, known, pinned)
        return sighting or self._compare(Sighting.of(item, source, info), known, reads)

    def _is_output(self, relative: str) -> bool:
        """Return whether ccwb has made the file that has this name in the output folder."""
        if entry := self._ledger.with_output(name := os.fsencode(relative)):
            return not entry.outputs[os.fsdecode(name[len(entry.name) :])][0].may_be_original
        return EARLIER in relative or relative.startswith(STATE_FOLDER + os.sep)

    def _compare(self, sighting: Sighting, known: Entry | None, reads: bool) -> Sighting:
        """Return the sighting with `is_same` set. If its bytes are the same, update its entry."""
        if known is None:
            return sighting
        sighting.known = known
        if known.source != sighting.source and _is_held_by_another(known, sighting):
            if known.run == self._run:
                sighting.rival = known.source
                return sighting
            reads = True
        sighting.is_same = _has_bytes_of(
            known, sighting.stamp, reads, lambda: self._inspector.hash(sighting)
        )
        if sighting.is_same:
            sighting.digest, sighting.identity = known.digest or None, known.identity or None
            if known.source != sighting.source:
                self.relocations.note_met(known, sighting)
            if (now := known.met_at(sighting.source, sighting.stamp)) != known:
                self._ledger.put(now)
        return sighting

    def _resolved(
        self, waiting: list[Input | Sighting], follow: Follow, *, is_last: bool
    ) -> Iterator[Finding | Unreadable]:
        """Trace the waiting sightings, have `follow` move them, and yield the findings in order."""
        sightings = [each for each in waiting if isinstance(each, Sighting)]
        self.relocations.look_closer(sightings, self._inspector, len(self.seen))
        if self.relocations.settle(len(self.seen)):
            self._pins.relocate(self.relocations)
        for sighting in sightings:
            self._look_for_rival(sighting)
        self._departures.note(sightings)
        if sightings:
            self._pins.match_in_place(sightings, self.seen)
            Tracing(sightings, self._departures, self._pins, self._inspector).run()
            self._pins.note_replaced(sightings, self._departures)
        if is_last:
            self._inspector.stop_workers()
        moves = [sighting for sighting in sightings if sighting.origin]
        # The file of pins is written whole, so a stream saves it only when it must.
        moved = follow(Resolution(moves, self._pins.take_rewrites() if is_last or moves else {}))
        for each in waiting:
            found = self._glance(each, reads=False) if isinstance(each, Input) else each
            if isinstance(found, Sighting):
                is_answered = found is each or found.rival
                yield self._conclude(found, moved) if is_answered else _changing(found)
            else:
                yield found

    def _look_for_rival(self, sighting: Sighting) -> None:
        """Set a sighting's `rival` if another source's file has its name, unless under --force."""
        if sighting.known and not (sighting.is_same or sighting.rival):
            known = sighting.known = self._ledger.get(sighting.name)
            if known and not self._options.output.force and _is_held_by_another(known, sighting):
                sighting.rival = known.source

    def _conclude(self, sighting: Sighting, moved: set[bytes]) -> Finding | Unreadable:
        """Return the finding for a sighting. `moved` holds the names that entries have moved to."""
        item, name, source = sighting.item, sighting.name, sighting.source
        try:
            info = os.stat(item.path)
        except OSError as error:
            return _unreadable(item, source, error)
        if stamp_of(info) != sighting.stamp:
            return _changing(sighting)
        if sighting.error:
            return Unreadable(item, source, sighting.error)
        origin = sighting.origin = sighting.origin if name in moved else None
        known = self._ledger.get(name)
        if known and known.run == self._run and _is_held_by_another(known, sighting):
            sighting.rival = known.source
        return Finding(
            item,
            name,
            source,
            info,
            sighting.change if known else Change.NEW,
            known,
            sighting.pinned,
            origin.source if origin else b"",
            sighting.lost,
            sighting.rival,
        )


def change_of(entry: Entry, *, reads: bool) -> Change:
    """Return what has happened to an entry's input, for a caller that walks the ledger.

    With `reads`, the input is read even if its size and time are unchanged.
    """
    path = os.fsdecode(entry.source)
    if not (stamp := stamp_at(path, follow_links=True)):
        return absence_of(path) or Change.OUT_OF_REACH
    try:
        is_same = _has_bytes_of(entry, stamp, reads, lambda: digest_of(path))
    except OSError:
        return Change.DAMAGED
    if not is_same:
        return Change.CHANGED
    return Change.DAMAGED if entry.state == "failed" else Change.SAME


def clues_to(entry: Entry) -> set[str]:
    """Return the digest, stamp and file name, by any of which a damaged input may be known."""
    return {entry.digest, entry.file_stamp, os.fsdecode(last_parts(entry.name))} - {""}


def _has_bytes_of(entry: Entry, stamp: str, reads: bool, digest: Callable[[], str]) -> bool:
    """Return whether a file has an entry's bytes. `digest` is called only if it is needed."""
    if stamp == entry.file_stamp and not (reads and entry.digest):
        return True
    has_other_size = entry.stamp and size_in(stamp) != size_in(entry.stamp)
    return bool(entry.digest) and not has_other_size and digest() == entry.digest


def _is_held_by_another(known: Entry, sighting: Sighting) -> bool:
    """Return whether an entry has outputs, and is for another file that still exists."""
    return (
        known.source != sighting.source
        and known.has_outputs
        and os.path.exists(known.source)
        and not is_same_path(known.source, sighting.item.path)
    )


def _unreadable(item: Input, source: bytes, error: Exception) -> Unreadable:
    # A broken link lasts, and is reported once. A missing path is reported by every run.
    kind = PhotoError if os.path.islink(item.path) else Transient
    return Unreadable(item, source, kind(f"cannot read it: {cause(error)}"))


def _changing(sighting: Sighting) -> Unreadable:
    return Unreadable(sighting.item, sighting.source, changed_while_read())
