"""Turn a file that needs work into an order, and the worker's outcome into an entry."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ccwb import digests
from ccwb.archive.aside import Keeper
from ccwb.archive.claims import Claims, claim_on, is_same_path
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger, Problem
from ccwb.archive.news import News
from ccwb.archive.obstacles import Obstacles
from ccwb.archive.order import Order, Outcome
from ccwb.archive.ownership import Ownership
from ccwb.archive.placing import Placer
from ccwb.archive.recipes import Recipes
from ccwb.archive.reconciling.reconciler import Finding, Unreadable
from ccwb.archive.records import BLOCKED, failed_before, rerun_record, with_record
from ccwb.archive.staleness import Stale, failure_stamp, sidecar_stamps, stamps_at
from ccwb.archive.tags import carry_tags_over
from ccwb.atomic import flush_drive, what_cannot_be_set
from ccwb.batch.spread import Finished
from ccwb.digests import stamp_at, stamp_of
from ccwb.errors import CcwbError, Skipped, Transient, as_ccwb_error
from ccwb.pipeline.decision import packed
from ccwb.pipeline.outputs import Destination, refuse_to_replace, sync_staged
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of


class Work:
    """The part of a run that gives orders to the workers, and settles their outcomes."""

    def __init__(
        self,
        folder: OutputFolder,
        ledger: Ledger,
        keeper: Keeper,
        ownership: Ownership,
        news: News,
        setup: Setup,
        staging: str,
    ) -> None:
        self._folder, self._ledger, self._news, self._setup = folder, ledger, news, setup
        self._ownership, self._staging, self._has_tried_disk = ownership, staging, False
        self._claims, self._placer = Claims(ledger), Placer(ledger, keeper, ownership)
        self._obstacles = Obstacles(folder, ledger, keeper, ownership, setup.options.output)

    def order(self, finding: Finding, why: Stale, setup: Setup, recipes: Recipes) -> Order | Record:
        """Return the order for a stale input, or its record if it is refused or the run is dry.

        Raises `Skipped` or `PhotoError` for an input that is too new, or whose output is not
        allowed.
        """
        item, known = finding.item, finding.known
        pin = finding.pinned.decision if finding.pinned else None
        if abs(time.time() - finding.info.st_mtime) < (age := setup.options.archive.min_age):
            raise Skipped(f"changed less than {age:g} s ago; a later run will take it", "too-new")
        mirrored = self._folder.prefix + item.relative
        destination, targets = Destination(mirrored, "", mirrored), [mirrored]
        if item.kind == "photo":
            destination = Destination.of(item.path, mirrored, setup.options.raws)
            targets = destination.targets(setup.with_pin(pin))
        for target in targets:
            self._folder.check(target)
            refuse_to_replace(item.path, target)
        entry = Entry(
            name=finding.name,
            source=finding.source,
            stamp=stamp_of(finding.info),
            recipe=recipes.of(item, setup, of_raw=bool(destination.suffix)),
            version=digests.version_with_models(),
            suffixes="/".join(target.removeprefix(mirrored) for target in targets),
            written=known.written if known else "{}",
            claim=claim_on(item.relative + destination.suffix),
            run=os.path.basename(self._staging),
            pin=pin.fingerprint if pin else "",
            sidecars=sidecar_stamps(item.path) if destination.suffix else None,
            attributes=known.attributes if known else "",
        )
        if rival := self._claims.holder(entry):
            return self.refuse_for_rival(finding, rival)
        if blocker := self._obstacles.clear(destination.picture, item):
            message = f"its output needs a folder where {blocker} is; --force moves that to the bin"
            return self._fail_once(item.path, finding.source, stamp_at(blocker), message)
        self._claims.take(entry)
        order = Order(
            item=item,
            info=finding.info,
            why=why,
            setup=setup.with_pin(pin),
            destination=replace(destination, staging=self._staging),
            known=known,
            entry=self._ownership.with_marked(entry),
        )
        return _dry_run_record(order) if setup.options.output.dry_run else order

    def settle(self, batch: Sequence[Finished[Order, Outcome]]) -> list[Record]:
        """Put a batch's outputs in place, store their entries, and return a record for each input.

        The run waits for the disk once for the whole batch, and not for each file.
        """
        outcomes = [(done.task, _synced_outcome(done.task, done.result)) for done in batch]
        if any(outcome.staged for _, outcome in outcomes):
            flush_drive(self._staging)
        self._placer.announce_new(outcomes)
        return [self._settled(order, outcome) for order, outcome in outcomes]

    def _settled(self, order: Order, outcome: Outcome) -> Record:
        self._claims.release(order.entry)
        if outcome.staged and not self._has_tried_disk:
            self._try_disk()
        try:
            entry, record = self._placed(order, outcome)
        except Exception as error:
            record, outcome.is_lasting = record_of(order.path, as_ccwb_error(error)), False
        finally:
            outcome.discard()
        is_retried = record.status == "failed" and not outcome.is_lasting
        problem = Problem("", record.message or "") if is_retried else None
        self._ledger.set_problem(order.entry.source, problem)
        if outcome.is_lasting:
            has_failed = entry.state == "failed"
            entry = entry._replace(
                stamp=failure_stamp(order.info, order.setup) if has_failed else order.entry.stamp,
                stamps=stamps_at(order.mirrored, entry.suffixes),
                claim=entry.claim if entry.has_outputs else None,
            )
            self._ledger.put(carry_tags_over(entry, order.info, order.mirrored, is_anew=True))
        return record

    def refuse_unreadable(self, unreadable: Unreadable) -> Record:
        """Return the record of an input that cannot be read. A lasting cause fails only once."""
        item, source, error = unreadable
        if isinstance(error, Transient | Skipped):
            return record_of(item.path, error)
        stamp = f"{stamp_at(item.path) and 'there'}:" if item.problem else stamp_at(item.path)
        return self._fail_once(item.path, source, stamp, str(error))

    def refuse_for_rival(self, finding: Finding, rival: bytes) -> Record:
        """Return the record of an input whose output belongs to the input at `rival`.

        Raises `Skipped` if the two are one file, which was given twice.
        """
        if is_same_path(rival, finding.path):
            raise Skipped("given twice", "duplicate")
        message = f"{os.fsdecode(rival)} has the same output; rename one of them"
        stamp = failure_stamp(finding.info, self._setup)
        return self._fail_once(finding.path, finding.source, stamp, message)

    def forget_solved_problems(self) -> None:
        """Forget the problems of paths that are gone, and of folders that are readable again.

        A disk is then reported each time that it goes missing.
        """
        for source in list(self._ledger.problems):
            is_readable = os.path.isdir(source) and os.access(source, os.R_OK | os.X_OK)
            if is_readable or not os.path.lexists(source):
                self._ledger.set_problem(source, None)

    def _placed(self, order: Order, outcome: Outcome) -> tuple[Entry, Record]:
        entry, known, record = order.entry, order.known, outcome.record
        if record is None:
            assert known is not None
            entry = known._replace(source=entry.source, claim=entry.claim, run=entry.run)
            return entry, rerun_record(entry, order.path, order.mirrored)
        if outcome.is_lasting and record.status != "failed":
            try:
                entry, record = self._placer.place(order, outcome, record)
            except Skipped as reason:
                record = record_of(order.path, reason)
        entry = with_record(entry, record, order.mirrored)._replace(
            digest=outcome.digest, identity=outcome.identity, decision=packed(outcome.decision)
        )
        if record.reason in BLOCKED:
            is_new = not known or (known.digest, known.pin) != (entry.digest, entry.pin)
            record = replace(record, is_warning=is_new)
        elif known is None and any(own.may_be_original for own, *_ in entry.outputs.values()):
            message = "up to date: a copy is there already"
            record = replace(record, status="skipped", action="up-to-date", message=message)
        return entry, record

    def _try_disk(self) -> None:
        """Warn, once, if the output's disk cannot set the times or modes of files."""
        self._has_tried_disk = True
        with suppress(OSError):  # the outputs will fail for the same cause, and say so
            if missing := " or ".join(what_cannot_be_set(self._staging)):
                self._news.warn_once(
                    "",
                    f"the disk of {self._folder.path} cannot set files' {missing}, "
                    "so outputs there do not get those of their inputs",
                )
            else:
                self._news.withdraw("")

    def _fail_once(self, path: str, source: bytes, stamp: str, message: str) -> Record:
        """Return a failure's record, which is `failed-before` while `stamp` stays the same."""
        known = self._ledger.problems.get(source)
        if known and known.stamp == stamp and not self._setup.options.archive.retry_failed:
            return failed_before(path, message)
        self._ledger.set_problem(source, Problem(stamp, message))
        return Record(path=path, status="failed", message=message)


def _dry_run_record(order: Order) -> Record:
    """Return a dry run's record for an order, which says what a real run would do."""
    target = order.destination.picture
    if order.known is None and stamp_at(target) and not order.setup.options.output.force:
        message = f"dry run: {target} is not known to be ccwb's, and would only be compared"
        raise Skipped(message, "in-the-way")
    verb = "corrected" if order.item.kind == "photo" else "copied"
    message = f"dry run: would be {verb}; {order.why.value}"
    return Record(path=order.path, output=target, message=message)


def _synced_outcome(order: Order, result: Outcome | CcwbError) -> Outcome:
    """Sync a worker's staged files and return its outcome, or the outcome of any failure."""
    if isinstance(result, Outcome):
        try:
            sync_staged(result.staged)
            return result
        except Transient as error:
            result.discard()
            result = error
    return Outcome(record_of(order.path, result), is_lasting=not isinstance(result, Transient))
