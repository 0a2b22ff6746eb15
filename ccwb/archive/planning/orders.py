"""Plan what one input needs: an order for a worker, or else just its record."""

import logging
import os
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ccwb import digests
from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, ctime_of
from ccwb.archive.folder import claim_on, file_above, is_same_path
from ccwb.archive.ledger import Problem
from ccwb.archive.ownership import InputFiles
from ccwb.archive.planning.placing import Planner, tagging
from ccwb.archive.reconciling.reconciler import Finding, Unreadable
from ccwb.archive.records import Notes, failed_before, moved_record, rerun_record
from ccwb.archive.staleness import Judge, Stale, failure_stamp, sidecar_stamps
from ccwb.archive.steps import Forget, Occupant, Save, SetProblem, Step
from ccwb.archive.worker import Existing, Order, Outcome, is_up_to_date
from ccwb.batch.discovery import Input, Kind
from ccwb.digests import stamp_at, stamp_of
from ccwb.errors import Skipped, Transient
from ccwb.pipeline.outputs import DEVELOPED_SUFFIXES, Destination, in_the_way, refuse_to_replace
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of

COUNTED = Record(path="", status="skipped", action="up-to-date", is_news=False)
_LOST_PIN = "its output was made under a pin that is no longer among the pins; pin it again"
_log = logging.getLogger(__name__)


class Planned(NamedTuple):
    """The steps to take for one input, and then the work to do on it, or its record."""

    steps: list[Step]
    then: Order | Record


@dataclass
class Orders(Planner):
    """Plans the work on each input. With `brief`, one that is up to date has a blank record."""

    inputs: InputFiles
    notes: Notes
    judge: Judge
    staging: str
    brief: bool
    # The source of each unfinished order, by the claim on its output's name.
    _in_flight: dict[bytes | None, bytes] = field(default_factory=dict)

    def plan(self, finding: Finding, setup: Setup) -> Planned:
        """Return what an input needs under its own setup, which is without its pin.

        Raises `Skipped` or `PhotoError` if it is too new, or if its output is not allowed.
        """
        if why := self.judge.why_stale(finding, setup):
            _log.debug("%s is to be done: %s", finding.path, why.value)
            return self._order(finding, why, setup)
        known, mirrored = finding.known, self.folder.prefix + finding.item.relative
        assert known is not None
        steps: list[Step] = []
        if known.ctime != ctime_of(finding.info):
            steps, entry = tagging(known, finding.info, mirrored)
            steps.append(Save(entry))
        if finding.source in self.ledger.problems:
            steps.append(SetProblem(finding.source, None))
        if finding.moved_from and known.action:
            return Planned(steps, moved_record(known, finding.path, mirrored, finding.moved_from))
        is_counted = self.brief and known.action and not finding.lost
        return Planned(
            steps, COUNTED if is_counted else rerun_record(known, finding.path, mirrored)
        )

    def foreseen(self, order: Order) -> Record:
        """Return the record that a dry run gives an order, by the files in its outputs' places."""
        known, target, there = order.known, order.destination.picture, {}
        is_forced = order.setup.options.output.force
        if known is None and stamp_at(target) and not is_forced:
            message = f"dry run: {target} is not known to be ccwb's, and would only be compared"
            return record_of(order.path, Skipped(message, "in-the-way"))
        # Outputs that this run would move are not in their places, and have just been checked.
        if known and known.run != order.entry.run and not is_forced:
            for path in filter(stamp_at, filter(order.history_of, order.targets)):
                own = self.ownership.own_file(known, path.removeprefix(order.mirrored), reads=False)
                if own is None:
                    return record_of(order.path, in_the_way(path, edited=True))
                there[path] = Existing(digest=own.digest)
            if is_up_to_date(order, Outcome(digest=known.digest, existing=there)):
                return rerun_record(known, order.path, order.mirrored)
        verb = "corrected" if order.item.kind == "photo" else "copied"
        message = f"dry run: would be {verb}; {order.why.value}"
        return Record(path=order.path, output=target, message=message)

    def must_wait(self, finding: Finding | Unreadable) -> bool:
        """Return whether an unfinished order for another file may take this input's output."""
        if not self._in_flight:
            return False
        name = finding.item.relative
        developed = name + DEVELOPED_SUFFIXES[self.setup.options.raws.output_format]
        holders = filter(None, map(self._in_flight.get, map(claim_on, (name, developed))))
        return any(not is_same_path(holder, finding.path) for holder in holders)

    def begin(self, order: Order) -> None:
        self._in_flight[order.entry.claim] = order.entry.source

    def end(self, order: Order) -> None:
        self._in_flight.pop(order.entry.claim, None)

    def refuse_unreadable(self, unreadable: Unreadable) -> Planned:
        """Return the record of an input that cannot be read. A lasting cause fails only once."""
        item, source, error = unreadable
        if isinstance(error, Transient | Skipped):
            return Planned([], record_of(item.path, error))
        stamp = f"{stamp_at(item.path) and 'there'}:" if item.problem else stamp_at(item.path)
        return self._fail_once(item.path, source, stamp, str(error))

    def refuse_for_rival(self, finding: Finding, rival: bytes) -> Planned:
        """Return the record of an input whose output belongs to the input at `rival`."""
        if is_same_path(rival, finding.path):
            raise Skipped("given twice", "duplicate")
        message = f"{os.fsdecode(rival)} has the same output; rename one of them"
        stamp = failure_stamp(finding.info, self.setup)
        return self._fail_once(finding.path, finding.source, stamp, message)

    def solved_problems(self) -> list[Step]:
        """Return the steps that forget the problems of paths that are gone or readable again.

        A disk is then reported each time that it goes missing.
        """
        return [
            SetProblem(source, None)
            for source in self.ledger.problems
            if not os.path.lexists(source)
            or (os.path.isdir(source) and os.access(source, os.R_OK | os.X_OK))
        ]

    def _order(self, finding: Finding, why: Stale, setup: Setup) -> Planned:
        item, known = finding.item, finding.known
        pin = finding.pinned.decision if finding.pinned else None
        if abs(time.time() - finding.info.st_mtime) < (age := setup.options.archive.min_age):
            raise Skipped(f"changed less than {age:g} s ago; a later run will take it", "too-new")
        mirrored, own = self.folder.prefix + item.relative, setup.with_pin(pin)
        destination, targets = Destination(mirrored, "", mirrored), [mirrored]
        if item.kind == "photo":
            destination = Destination.of(item.path, mirrored, setup.options.raws)
            targets = destination.targets(own)
        for target in targets:
            self.folder.check(target)
            refuse_to_replace(item.path, target)
            self.inputs.refuse_to_change(target)
        entry = Entry(
            name=finding.name,
            source=finding.source,
            stamp=stamp_of(finding.info),
            recipe=self.judge.recipes.of(item, setup, of_raw=bool(destination.suffix)),
            version=digests.version_with_models(),
            suffixes="/".join(target.removeprefix(mirrored) for target in targets),
            written=known.written if known else "{}",
            claim=claim_on(item.relative + destination.suffix),
            run=os.path.basename(self.staging),
            pin=pin.fingerprint if pin else "",
            sidecars=sidecar_stamps(item.path) if destination.suffix else None,
            attributes=known.attributes if known else "",
        )
        if rival := self._in_flight.get(entry.claim) or self.ledger.rival_of(entry):
            return self.refuse_for_rival(finding, rival)
        if (steps := self._clearing(destination.picture, item)) is None:
            blocker = str(file_above(destination.picture))
            message = f"its output needs a folder where {blocker} is; --force moves that to the bin"
            return self._fail_once(item.path, finding.source, stamp_at(blocker), message)
        entry, has_lost_pin = self.ownership.with_marked(entry)
        if has_lost_pin:
            self.notes.add(item.path, _LOST_PIN, warns=True)
        destination = replace(destination, staging=self.staging)
        return Planned(steps, Order(item, finding.info, why, own, destination, known, entry))

    def _clearing(self, target: str, item: Input) -> list[Step] | None:
        """Return the steps that clear a file where a folder is needed, or the reverse.

        None says that the file must stay.
        """
        if above := file_above(target):
            entry = self.ledger.look_up(name := self.folder.name_of(above)) or Entry(name)
            file = Occupant.at(above, self.ownership.own_file(entry, ""), Change.GONE)
            if os.path.isfile(entry.source) or not (file.own or self.setup.options.output.force):
                return None
            if file.own is None:
                return [self.aside.into_bin(file, item), Forget(name)]
            kind: Kind = "other" if entry.reason == "not-a-photo" else "photo"
            was = Input(item.path, os.fsdecode(name), kind=kind)
            return [*self.aside.make_way(file, was), Forget(name)]
        is_folder = os.path.isdir(target) and not os.path.islink(target)
        entries = list(self.ledger.inside(self.folder.name_of(target))) if is_folder else []
        if not entries or any(os.path.lexists(entry.source) for entry in entries):
            return []
        return [self.aside.beside(Occupant.at(target), item), *(Forget(e.name) for e in entries)]

    def _fail_once(self, path: str, source: bytes, stamp: str, message: str) -> Planned:
        """Return a failure's record, which is `failed-before` while `stamp` stays the same."""
        known = self.ledger.problems.get(source)
        if known and known.stamp == stamp and not self.setup.options.archive.retry_failed:
            return Planned([], failed_before(path, message))
        record = Record(path=path, status="failed", message=message)
        return Planned([SetProblem(source, Problem(stamp, message))], record)
