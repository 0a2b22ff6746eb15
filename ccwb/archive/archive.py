"""An output folder during a run: it has each step planned, and hands that to the executor."""

import logging
import math
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace

from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, Written
from ccwb.archive.executor import Executor, Rehearsal
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.lock import locked
from ccwb.archive.ownership import InputFiles, Ownership
from ccwb.archive.pins import Pin, Rewrites, load_pins
from ccwb.archive.planning.leaving import Mover, Pruner
from ccwb.archive.planning.orders import COUNTED, Orders
from ccwb.archive.planning.placing import Aside, Placer, failing
from ccwb.archive.planning.privacy import Privacy
from ccwb.archive.reconciling.reconciler import Finding, Reconciler, Resolution, Unreadable
from ccwb.archive.records import Notes, lost_pin_note
from ccwb.archive.sources import empty_folder_above, root_of
from ccwb.archive.staleness import Judge
from ccwb.archive.steps import RenameInputsOfKept, Save, SaveAhead, SavePins
from ccwb.archive.worker import Order, Outcome
from ccwb.atomic import flush_drive
from ccwb.batch.discovery import Input
from ccwb.batch.names import STATE_FOLDER, passed_over
from ccwb.batch.spread import Finished
from ccwb.errors import CcwbError, Transient, as_ccwb_error
from ccwb.pipeline.outputs import sync_staged
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of
from ccwb.report.tally import Tally

_log = logging.getLogger(__name__)


@contextmanager
def open_archive(
    folder: OutputFolder, listed: Sequence[str], setup: Setup, *, acts: bool, brief: bool = False
) -> Iterator["Archive"]:
    """Yield the `Archive` of an output folder, for a run over its inputs and those `listed`.

    Unless it `acts`, it takes no lock, and only rehearses its steps on a copy of the ledger. With
    `brief`, files that are up to date are only counted, and have a blank record or none.
    """
    load_pins(folder.pins)  # if they are damaged, nothing is to be touched
    run, temporary = os.urandom(8).hex(), os.path.join(folder.state, "tmp")
    with ExitStack() as stack:
        if acts:
            folder.create(STATE_FOLDER)
            stack.enter_context(locked(os.path.join(folder.state, "lock"), folder.path))
            shutil.rmtree(temporary, ignore_errors=True)  # what a killed run left
            folder.create(STATE_FOLDER, "tmp", run)
            stack.callback(shutil.rmtree, temporary, ignore_errors=True)
        ledger = stack.enter_context(closing(Ledger(folder.ledger, as_copy=not acts)))
        started, ended = time.time(), None
        ledger.note_run(started, ended, {})
        ledger.begin_run(run)
        kind, staging = Executor if acts else Rehearsal, os.path.join(temporary, run)
        archive = Archive(folder, ledger, listed, setup, kind, staging, brief)
        stack.callback(archive.save_lost_pins)
        try:
            yield archive
            ended = time.time()
        finally:
            ledger.note_run(started, ended, archive.tally.counts)


class Archive:
    """An open output folder, which turns findings into orders, and outcomes into records."""

    def __init__(
        self,
        folder: OutputFolder,
        ledger: Ledger,
        listed: Sequence[str],
        setup: Setup,
        executor: type[Rehearsal],
        staging: str,
        brief: bool,
    ) -> None:
        pins, run, options = load_pins(folder.pins), os.path.basename(staging), setup.options
        self.reconciler = reconciler = Reconciler(ledger, pins, folder.inputs, setup, run)
        self.ledger, self.tally = ledger, Tally()
        self._notes = notes = Notes(ledger)
        self._inputs = inputs = InputFiles(folder, ledger, notes, listed, options.files)
        self._executor = executor(folder, ledger, inputs, notes, options.output.force, staging)
        self._judge, self._privacy = Judge(folder, ledger, pins, setup), Privacy(folder, ledger)
        known = folder, ledger, setup, Ownership(folder, ledger), Aside(folder)
        self.orders = Orders(*known, inputs, notes, self._judge, staging, brief)
        self._placer = Placer(*known, reconciler.may_be_renamed)
        self._mover = Mover(*known, reconciler.coverage, run)
        self._pruner = Pruner(*known, reconciler.seen)
        self._prunes, self._staging, self._brief = options.archive.prune, staging, brief
        self._lost_untold: dict[str, Sequence[Pin]] = {}
        self._lost_told: list[Pin] = []

    def findings(
        self,
        inputs: Iterable[Input],
        one_by_one: bool = False,
        may_count: Callable[[Input], bool] = lambda item: True,
        on_rewrites: Callable[[Rewrites], None] = lambda rewritten: None,
    ) -> Iterator[Finding | Unreadable]:
        """Yield a finding for each input, after moving the pins and outputs of renamed inputs.

        A brief run gives none to an untouched input that it `may_count`. `on_rewrites` is told of
        the pins that follow their photographs, also in a dry run.
        """

        def follow(resolution: Resolution) -> set[bytes]:
            on_rewrites(resolution.rewritten_pins)
            return self._follow(resolution)

        touched = self._touched(inputs, may_count)
        return self.reconciler.findings(touched, follow, one_by_one=one_by_one)

    def order_for(
        self, finding: Finding | Unreadable, setup_of: Callable[[Finding], Setup]
    ) -> Order | Record:
        """Return the order for a stale input, or the record of an input that needs no worker.

        Either way, the input's existing outputs are first made as private as the input.
        """
        if isinstance(finding, Unreadable):
            steps, then = self.orders.refuse_unreadable(finding)
        elif finding.rival:
            steps, then = self.orders.refuse_for_rival(finding, finding.rival)
        else:
            if finding.lost:
                self._lost_untold[finding.path] = finding.lost
            for lost in finding.lost:
                self._notes.add(finding.path, lost_pin_note(lost, Change.REPLACED), warns=True)
            known = finding.known or Entry(finding.name)
            if hiding := self._privacy.for_input(finding.item, finding.name, finding.info, known):
                self._executor.run(hiding)
            steps, then = self.orders.plan(finding, setup_of(finding))
        if steps:
            self._executor.run(steps)
        if isinstance(then, Order):
            self.orders.begin(then)
        return then

    def foreseen(self, order: Order) -> Record:
        """Return a dry run's record for an order, and let --prune know of its new outputs."""
        record, known, new = self.orders.foreseen(order), order.known, order.entry
        is_renamed = known and known.action and known.suffixes != new.suffixes
        if self._prunes and known and is_renamed and record.status == "ok":
            outputs = {suffix: [Written("")] for suffix in new.suffixes.split("/")} | known.outputs
            entry = known._replace(suffixes=new.suffixes, sidecars=new.sidecars)
            self._executor.run([Save(entry.with_outputs(outputs))])
        return record

    def settle(self, batch: Sequence[Record | Finished[Order, Outcome]]) -> list[Record]:
        """Put the outputs of some finished files in place, and return a record for each file.

        The run waits for the disk and the ledger once for the whole batch, and not for each file.
        """
        done = [(each.task, _synced(each)) for each in batch if isinstance(each, Finished)]
        if any(outcome.staged for _, outcome in done):
            flush_drive(self._staging)
        # What becomes of an existing file may depend on those before it. New ones need not wait.
        early = {}
        with suppress(CcwbError, OSError):  # each file will meet the error again, and report it
            for number, (order, outcome) in enumerate(done):
                if outcome.staged and not (outcome.existing or order.entry.has_outputs):
                    early[number] = self._placer.plan(order, outcome)
            steps = (step for steps, _ in early.values() for step in steps)
            ahead = [entry for s in steps if isinstance(s, SaveAhead) for entry in s.entries]
            self._executor.run([SaveAhead(ahead)] if len(ahead) > 1 else [])

        def placed(number: int, order: Order, outcome: Outcome) -> Record:
            try:
                steps, record = early.get(number) or self._placer.plan(order, outcome)
                self._executor.run(steps)
            except Exception as error:
                record = record_of(order.path, as_ccwb_error(error))
                self._executor.run(failing(order, record))
            finally:
                self.orders.end(order)
                outcome.discard()
            return record

        records = (placed(number, *pair) for number, pair in enumerate(done))
        return [each if isinstance(each, Record) else next(records) for each in batch]

    def reported(self, record: Record) -> Record:
        """Return a record with the notes that the run has for its file, and count the record."""
        if record is not COUNTED:
            record = self._notes.added_to(record)
            self._lost_told += self._lost_untold.pop(record.path, ())
        self.tally.add(record)
        return record

    def note_output_folder(self, path: str) -> None:
        """Warn, once, that the walk has passed over another run's output folder at `path`."""
        self._notes.warn_once(path, passed_over(path))

    def finish(self) -> Iterator[Record]:
        """Yield a record for each lost pin and pruned output. Call this after the last input."""
        self._executor.run(self.orders.solved_problems())
        for pinned, change in self.reconciler.missing_pins():
            if change is Change.OUT_OF_REACH:
                self._warn_of_pin_out_of_reach(pinned)
                continue
            self._lost_untold[pinned.path] = [pinned]
            note = lost_pin_note(pinned, change)
            yield Record(
                path=pinned.path, status="skipped", reason="pin-lost", message=note, is_warning=True
            )
        has_private, gone = bool(self._privacy.private_inputs), []
        absent = dict(self.reconciler.absent() if self._prunes or has_private else ())
        self._executor.run(self._privacy.for_leftovers(absent) if has_private else [])
        for entry, change in absent.items() if self._prunes else ():
            if change is Change.GONE or not (entry.stamp and entry.has_outputs):
                gone.append(entry)
            else:
                self._warn_if_empty(os.fsdecode(entry.source))
        for steps, records in self._pruner.plan(gone) if self._prunes else ():
            try:
                self._executor.run(steps)
            except (CcwbError, OSError) as error:
                records = [record_of(str(records[0].output), as_ccwb_error(error))]
            yield from records
        self._notes.withdraw_unsaid(self.reconciler.coverage)

    def waiting_for_disks(self) -> set[str]:
        """Return the inputs that are out of reach, and whose outputs do not have their pins.

        Call this after the last input.
        """
        away = Change.OUT_OF_REACH
        absent = (entry for entry, change in self.reconciler.absent() if change is away)
        # An entry without a stamp is of an input that has been found under another name.
        unpinned = {e.name: os.fsdecode(e.source) for e in absent if e.pin and e.stamp}
        waiting = set()
        for pinned in (p for p, change in self.reconciler.missing_pins() if change is away):
            entry = self.ledger.look_up(name := os.fsencode(pinned.name))
            unpinned.pop(name, None)
            if not (entry and entry.action and entry.pin == pinned.decision.fingerprint):
                waiting.add(pinned.path)
        return waiting.union(unpinned.values())

    def save_lost_pins(self) -> None:
        """Mark the pins that were reported as lost, so that no later run reports them again."""
        self._executor.run([SavePins({p: replace(p, is_lost=True) for p in self._lost_told})])

    def _touched(
        self, inputs: Iterable[Input], may_count: Callable[[Input], bool]
    ) -> Iterator[Input]:
        """Yield the inputs. In a brief run, those that are untouched are only counted."""
        untouched, for_input = self._judge.untouched, self._privacy.for_input
        seen, counts = self.reconciler.seen, self.tally.counts
        # Two inputs always pass, since a run that seems to have one file gets no worker process.
        first = 2 if self._brief else math.inf
        for number, item in enumerate(inputs):
            if item.in_output:
                self._inputs.note(item)
            elif (
                number >= first
                and (info := untouched(item, name := os.fsencode(item.relative)))
                and may_count(item)
            ):
                seen.add(name)
                counts["up-to-date"] += 1
                if steps := for_input(item, name, info, None):
                    self._executor.run(steps)
                continue
            yield item

    def _follow(self, resolution: Resolution) -> set[bytes]:
        """Save the rewritten pins, move the outputs, and return the names that entries moved to."""
        ahead, chains = self._mover.plan(resolution.moves)
        self._executor.run([SavePins(resolution.rewritten_pins), *ahead])
        names = {}
        for chain in chains:
            try:
                self._executor.allowed([step for move in chain for step in move.steps])
                for move in chain:
                    self._executor.run(move.steps)
                    names[move.origin.name] = move.sighting.name
            except (CcwbError, OSError) as error:  # its inputs are then worked on as new files
                _log.debug("cannot move the outputs of %s: %s", chain[0].sighting.item.path, error)
        if names:
            self._executor.run([RenameInputsOfKept(names)])
            self._privacy.forget_kept_files()
        return set(names.values())

    def _warn_of_pin_out_of_reach(self, pinned: Pin) -> None:
        if os.path.exists(root := root_of(pinned.path, pinned.name)):
            self._warn_if_empty(pinned.path)
        else:
            self._notes.warn_once(root, f"{root} is missing, so the pins on its files find nothing")

    def _warn_if_empty(self, missing: str) -> None:
        if folder := empty_folder_above(missing):
            self._notes.warn_once(
                folder,
                f"{folder} is empty, so its outputs and pins are kept in case its disk is not "
                "mounted; delete the folder if they are to go",
            )


def _synced(done: Finished[Order, Outcome]) -> Outcome:
    """Sync a worker's staged files and return its outcome, or the outcome of any failure."""
    if isinstance(result := done.result, Outcome):
        try:
            sync_staged(result.staged)
            return result
        except Transient as error:
            result.discard()
            result = error
    return Outcome(record_of(done.task.path, result), is_lasting=not isinstance(result, Transient))
