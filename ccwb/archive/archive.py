"""A run's hold on an output folder. Only this side touches the ledger, or an output."""

import logging
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from ccwb import digests
from ccwb.archive import pruning
from ccwb.archive.aside import Bin
from ccwb.archive.claims import Claims, claim_on, is_same_path
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger, Problem
from ccwb.archive.lock import locked
from ccwb.archive.moves import earlier_self
from ccwb.archive.order import Order, Outcome, Twin
from ccwb.archive.pins import load_pins
from ccwb.archive.placing import Placer
from ccwb.archive.privacy import Privacy
from ccwb.archive.recipes import recipe_of
from ccwb.archive.records import BLOCKED, failed_before, rerun_record, with_record
from ccwb.archive.staleness import (
    Stale,
    failure_stamp,
    pin_on,
    sidecar_stamps,
    stamps_at,
    why_stale,
)
from ccwb.batch.discovery import Input
from ccwb.batch.names import STATE_FOLDER
from ccwb.digests import stamp_at, stamp_of
from ccwb.errors import CcwbError, Skipped, Transient, as_ccwb_error, cause
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.writing import Destination, refuse_to_replace
from ccwb.record import Record, record_of, with_notes
from ccwb.report.tally import Tally

_COUNTED = Record(path="", status="skipped", action="up-to-date", is_news=False)
_log = logging.getLogger(__name__)


@contextmanager
def open_archive(folder: OutputFolder, plan: Plan, brief: bool) -> Iterator["Archive"]:
    """With `brief`, the records of files that are up to date are blank, and only to be counted."""
    run, dry_run = os.urandom(8).hex(), plan.options.output.dry_run
    temporary = os.path.join(folder.state, "tmp")
    with ExitStack() as stack:
        if not dry_run:
            folder.create(STATE_FOLDER)
            stack.enter_context(locked(os.path.join(folder.state, "lock"), folder.path))
            shutil.rmtree(temporary, ignore_errors=True)  # what a killed run left
            folder.create(STATE_FOLDER, "tmp", run)
            stack.callback(shutil.rmtree, temporary, ignore_errors=True)
        ledger = stack.enter_context(closing(Ledger(folder.ledger, as_copy=dry_run)))
        archive = Archive(folder, plan, ledger, os.path.join(temporary, run), brief)
        started, ended = time.time(), None
        ledger.note_run(started, ended, {})
        try:
            yield archive
            ended = time.time()
        finally:
            ledger.note_run(started, ended, archive.tally.counts)


class Archive:
    def __init__(
        self, folder: OutputFolder, plan: Plan, ledger: Ledger, staging: str, brief: bool
    ) -> None:
        self._folder, self._plan, self._ledger, self._staging = folder, plan, ledger, staging
        self._run, self._here, self._brief = os.path.basename(staging), os.getcwd(), brief
        self._recipes = {raw: recipe_of(plan, of_raw=raw) for raw in (False, True)}
        self._bin, self._claims = Bin(folder), Claims(ledger, self._run)
        self._placer = Placer(folder, ledger, self._bin)
        self._privacy = None if plan.options.output.dry_run else Privacy(folder)
        self._pins = load_pins(folder.pins)
        self._seen: set[bytes] = set()
        self.tally = Tally()

    def order_for(self, item: Input, plan: Plan) -> Order | Record:
        """Answer from the ledger if nothing has changed, and else give the work to do."""
        name, source = os.fsencode(item.relative), self._source_of(item)
        if item.problem:
            return self._fail_once(item, f"{stamp_at(item.path) and 'there'}:", item.problem)
        try:
            status = os.stat(item.path)
        except (OSError, ValueError) as error:
            if os.path.islink(item.path):  # a broken link is there to stay; a missing path is news
                return self._fail_once(item, stamp_at(item.path), f"cannot read it: {cause(error)}")
            raise Transient(f"cannot read it: {cause(error)}") from error
        known, mirrored = self._ledger.get(name), self._folder.prefix + item.relative
        if (
            known
            and known.source != source
            and self._claims.is_anothers(known, item.path, plan.options.output.force)
        ):
            return self._fail_for_rival(known.source, item, status)
        if plan.options.archive.prune:
            self._seen.add(name)

        recipe = self._recipe(item, plan, of_raw=bool(known and known.suffixes.partition("/")[0]))
        why = why_stale(
            known, item.path, status, mirrored, recipe, pin_on(known, item.path, self._pins), plan
        )
        if self._privacy:
            self._privacy.follow(item, status, None if why else known)
        if why:
            _log.debug("%s is to be done: %s", item.path, why.value)
            return self._order(item, status, known, why, plan)
        assert known is not None
        if known.source != source:
            self._ledger.put(known._replace(source=source))
        if self._ledger.problems:
            self._ledger.set_problem(source, None)
        is_counted = self._brief and known.action
        return _COUNTED if is_counted else rerun_record(known, item.path, mirrored)

    def settle(self, order: Order, result: Outcome | CcwbError) -> Record:
        """Put a worker's outputs in place, and note them."""
        self._claims.release(order.entry)
        outcome = result if isinstance(result, Outcome) else _lost(order, result)
        try:
            entry, record = self._placed(order, outcome)
        except Exception as error:
            record, outcome.is_lasting = record_of(order.path, as_ccwb_error(error)), False
        finally:
            outcome.discard()
        is_retried = record.status == "failed" and not outcome.is_lasting
        self._ledger.set_problem(
            order.entry.source, Problem("", record.message or "") if is_retried else None
        )
        if outcome.is_lasting:
            stamp = order.failure_stamp if entry.state == "failed" else order.entry.stamp
            stamps, claim = (
                stamps_at(order.mirrored, entry.suffixes),
                entry.claim if entry.has_outputs else None,
            )
            self._ledger.put(entry._replace(stamp=stamp, stamps=stamps, claim=claim))
        return record

    def prune(self, scope: pruning.Scope) -> Iterator[Record]:
        dry_run = self._plan.options.output.dry_run
        return pruning.prune(self._folder, self._ledger, self._bin, scope, self._seen, dry_run)

    def forget_solved_problems(self) -> None:
        """So that a disk that has come back is reported again the next time that it goes."""
        for source in list(self._ledger.problems):
            if not os.path.lexists(source) or (
                os.path.isdir(source) and os.access(source, os.R_OK | os.X_OK)
            ):
                self._ledger.set_problem(source, None)

    def _order(
        self, item: Input, status: os.stat_result, known: Entry | None, why: Stale, plan: Plan
    ) -> Order | Record:
        if abs(time.time() - status.st_mtime) < (age := plan.options.archive.min_age):
            raise Skipped(f"changed less than {age:g} s ago; a later run will take it", "too-new")
        mirrored = self._folder.prefix + item.relative
        destination, targets = Destination(mirrored, "", mirrored), [mirrored]
        if item.kind == "photo":
            destination = Destination.of(item.path, mirrored, plan.options.raws)
            targets = destination.targets(plan)
        for target in targets:
            self._folder.check(target)
            refuse_to_replace(item.path, target)
        entry = Entry(
            name=os.fsencode(item.relative),
            source=self._source_of(item),
            stamp=stamp_of(status),
            recipe=self._recipe(item, plan, of_raw=bool(destination.suffix)),
            version=digests.version_with_models(),
            suffixes="/".join(target.removeprefix(mirrored) for target in targets),
            written=known.written if known else "{}",
            claim=claim_on(item.relative + destination.suffix),
            run=self._run,
            sidecars=sidecar_stamps(item.path) if destination.suffix else None,
        )
        twin = None
        if why in (Stale.NEW, Stale.INPUT) and not plan.options.output.force:
            other = earlier_self(self._ledger, entry, item.path, plan)
            if other and other.pin == pin_on(other, item.path, self._pins, has_moved=True):
                twin = Twin(other, self._folder.prefix + os.fsdecode(other.name))
        if rival := self._claims.take(entry):
            return self._fail_for_rival(rival, item, status)
        order = Order(
            path=item.path,
            kind=item.kind,
            why=why,
            plan=plan,
            destination=destination,
            staging=self._staging,
            pin_file=self._folder.pins,
            known=known,
            entry=entry,
            failure_stamp=failure_stamp(status, plan),
            twin=twin,
        )
        return self._foresee(order) if plan.options.output.dry_run else order

    def _foresee(self, order: Order) -> Record:
        """What a run would do, as far as can be told without doing it."""
        known, target = order.known, order.destination.picture
        if (
            known
            and order.why is Stale.UNVERIFIED
            and digests.digest_of(order.path) == known.digest
        ):
            return rerun_record(known, order.path, order.mirrored)
        if known is None and stamp_at(target) and not order.plan.options.output.force:
            message = f"dry run: {target} is not known to be ccwb's, and would only be compared"
            raise Skipped(message, "in-the-way")
        if order.twin:  # in the copy of the ledger, for --prune to count it as moved
            self._ledger.put(
                order.entry._replace(
                    digest=order.twin.entry.digest, written=order.twin.entry.written
                )
            )
            return Record(
                path=order.path, output=target, message="dry run: it was moved", action="moved"
            )
        why = Stale.INPUT if order.why is Stale.UNVERIFIED else order.why
        verb = "corrected" if order.kind == "photo" else "copied"
        return Record(
            path=order.path, output=target, message=f"dry run: would be {verb}; {why.value}"
        )

    def _placed(self, order: Order, outcome: Outcome) -> tuple[Entry, Record]:
        entry, known, record = (
            order.entry._replace(digest=outcome.digest),
            order.known,
            outcome.record,
        )
        if record is None:
            assert known is not None
            entry = known._replace(source=entry.source, claim=entry.claim, run=entry.run)
            return entry, rerun_record(entry, order.path, order.mirrored)
        if outcome.staged or record.status == "ok":
            try:
                entry, record = self._placer.place(order, outcome, record)
            except Skipped as reason:
                record = record_of(order.path, reason)
        entry = with_record(entry, record, order.mirrored)._replace(
            identity=outcome.identity, pin=outcome.pin
        )
        if (
            record.reason in BLOCKED
        ):  # nothing will come of its pin until the output is out of the way
            entry = entry._replace(pin=pin_on(entry, order.path, self._pins))
        if record.action == "moved" and (twin := order.twin):
            entry = entry._replace(action=twin.entry.action, version=twin.entry.version)
            message = f"it was {os.fsdecode(twin.entry.source)}"
            record = with_notes(replace(record, status="ok"), [message])
        elif record.reason in BLOCKED:
            record = replace(
                record,
                is_warning=not known or (known.digest, known.pin) != (entry.digest, entry.pin),
            )
        elif known is None and any(
            history[0].may_be_original for history in entry.outputs.values()
        ):
            record = replace(
                record,
                status="skipped",
                action="up-to-date",
                message="up to date: a copy is there already",
            )
        return entry, record

    def _source_of(self, item: Input) -> bytes:
        if item.path.startswith("/"):  # the usual case, without the cost of joining
            return os.fsencode(item.path)
        return os.fsencode(os.path.join(self._here, item.path))

    def _recipe(self, item: Input, plan: Plan, *, of_raw: bool) -> str:
        if item.kind != "photo":
            return item.kind
        return self._recipes[of_raw] if plan is self._plan else recipe_of(plan, of_raw=of_raw)

    def _fail_for_rival(self, rival: bytes, item: Input, status: os.stat_result) -> Record:
        if is_same_path(rival, item.path):
            raise Skipped("given twice", "duplicate")
        message = f"{os.fsdecode(rival)} has the same output; rename one of them"
        return self._fail_once(item, failure_stamp(status, self._plan), message)

    def _fail_once(self, item: Input, stamp: str, message: str) -> Record:
        """For a failure that is found anew by every run, and so needs no retry."""
        known = self._ledger.problems.get(source := self._source_of(item))
        if known and known.stamp == stamp and not self._plan.options.archive.retry_failed:
            return failed_before(item.path, message)
        self._ledger.set_problem(source, Problem(stamp, message))
        return Record(path=item.path, status="failed", message=message)


def _lost(order: Order, error: CcwbError) -> Outcome:
    """Its worker crashed or hung."""
    return Outcome(record_of(order.path, error), is_lasting=not isinstance(error, Transient))
