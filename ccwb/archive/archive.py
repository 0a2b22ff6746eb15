"""An output folder during a run. Workers only stage files; the ledger and outputs change here."""

import logging
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from ccwb.archive.aside import Keeper
from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, ctime_of
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.lock import locked
from ccwb.archive.moving import Mover
from ccwb.archive.news import News
from ccwb.archive.order import Order, Outcome
from ccwb.archive.ownership import Ownership
from ccwb.archive.pin_file import Pin
from ccwb.archive.pins import PinIndex, rewrite_pins
from ccwb.archive.privacy import Privacy
from ccwb.archive.pruning import Pruner
from ccwb.archive.recipes import Recipes
from ccwb.archive.reconciling.reconciler import Finding, Reconciler, Resolution, Unreadable
from ccwb.archive.records import lost_pin_note, moved_record, rerun_record
from ccwb.archive.shortcut import Shortcut
from ccwb.archive.sources import empty_folder_above, root_of
from ccwb.archive.staleness import Stale, why_stale
from ccwb.archive.tags import carry_tags_over
from ccwb.archive.work import Work
from ccwb.batch.discovery import Input
from ccwb.batch.names import STATE_FOLDER, passed_over
from ccwb.batch.spread import Finished
from ccwb.pipeline.setup import Setup
from ccwb.record import Record
from ccwb.report.tally import Tally

_COUNTED = Record(path="", status="skipped", action="up-to-date", is_news=False)
_log = logging.getLogger(__name__)


@contextmanager
def open_archive(
    folder: OutputFolder, pins: PinIndex, paths: Sequence[str], setup: Setup, brief: bool
) -> Iterator["Archive"]:
    """Lock an output folder for a run over `paths`, and yield its `Archive`.

    With `brief`, files that are up to date are only counted, and have a blank record or none. A dry
    run takes no lock, and works on a copy of the ledger.
    """
    run, dry_run = os.urandom(8).hex(), setup.options.output.dry_run
    temporary = os.path.join(folder.state, "tmp")
    with ExitStack() as stack:
        if not dry_run:
            folder.create(STATE_FOLDER)
            stack.enter_context(locked(os.path.join(folder.state, "lock"), folder.path))
            shutil.rmtree(temporary, ignore_errors=True)  # what a killed run left
            folder.create(STATE_FOLDER, "tmp", run)
            stack.callback(shutil.rmtree, temporary, ignore_errors=True)
        ledger = stack.enter_context(closing(Ledger(folder.ledger, as_copy=dry_run)))
        started, ended = time.time(), None
        ledger.note_run(started, ended, {})
        ledger.begin_run(run)
        archive = Archive(folder, ledger, pins, paths, setup, os.path.join(temporary, run), brief)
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
        pins: PinIndex,
        paths: Sequence[str],
        setup: Setup,
        staging: str,
        brief: bool,
    ) -> None:
        reconciler = Reconciler(ledger, pins, paths, setup, os.path.basename(staging))
        self.ledger, self.reconciler, self.tally = ledger, reconciler, Tally()
        self._folder, self._setup, self._brief = folder, setup, brief
        self._dry_run, self._recipes = setup.options.output.dry_run, Recipes(setup)
        self._news, self._privacy = News(ledger), Privacy(folder, ledger)
        keeper, ownership = Keeper(folder, ledger, self._news), Ownership(folder, ledger)
        self._work = Work(folder, ledger, keeper, ownership, self._news, setup, staging)
        self._mover = Mover(folder, ledger, keeper, ownership, reconciler.coverage, setup, staging)
        self._pruner = Pruner(folder, ledger, keeper, ownership, setup, reconciler.seen)
        self._shortcut = Shortcut(
            folder, ledger, pins or None, self._privacy, self._recipes, setup.options
        )
        self._lost_untold: dict[str, Sequence[Pin]] = {}
        self._lost_told: list[Pin] = []

    def findings(self, inputs: Iterable[Input], one_by_one: bool) -> Iterator[Finding | Unreadable]:
        """Yield a finding for each input, after moving the pins and outputs of renamed inputs."""
        if self._brief:
            inputs = self._shortcut.inputs_to_check(inputs, self.reconciler.seen, self.tally)
        return self.reconciler.findings(inputs, self._follow, one_by_one=one_by_one)

    def order_for(
        self, finding: Finding | Unreadable, setup_of: Callable[[Finding], Setup]
    ) -> Order | Record:
        """Return the order for a stale input, or the record of an input that needs no worker.

        Either way, the input's existing outputs are first made as private as the input.
        """
        if isinstance(finding, Unreadable):
            return self._work.refuse_unreadable(finding)
        item, known, pinned = finding.item, finding.known, finding.pinned
        if finding.rival:
            return self._work.refuse_for_rival(finding, finding.rival)
        if finding.lost:
            self._lost_untold[item.path] = finding.lost
            for lost in finding.lost:
                self._news.warn_of_file(item.path, lost_pin_note(lost, Change.REPLACED))
        if not self._dry_run and (readers := self._privacy.note_input(item, finding.info)):
            self._privacy.restrict(finding.name, known.outputs if known else (), readers)
        setup, mirrored = setup_of(finding), self._folder.prefix + item.relative
        pin = pinned.decision.fingerprint if pinned else ""
        why = why_stale(finding, mirrored, self._recipes, pin, setup)
        # A dry run moves an entry without its outputs, which then only seem to be missing.
        if why and not (why is Stale.OUTPUT and finding.moved_from and self._dry_run):
            _log.debug("%s is to be done: %s", item.path, why.value)
            return self._work.order(finding, why, setup, self._recipes)
        assert known is not None
        if known.ctime != ctime_of(finding.info) and not self._dry_run:
            self.ledger.put_attributes(carry_tags_over(known, finding.info, mirrored))
        if self.ledger.problems:
            self.ledger.set_problem(finding.source, None)
        if finding.moved_from and known.action:
            return moved_record(known, item.path, mirrored, finding.moved_from, self._dry_run)
        is_counted = self._brief and known.action and not finding.lost
        return _COUNTED if is_counted else rerun_record(known, item.path, mirrored)

    def settle(self, batch: Sequence[Record | Finished[Order, Outcome]]) -> list[Record]:
        """Put the outputs of some finished files in place, and return a record for each file."""
        finished = [step for step in batch if isinstance(step, Finished)]
        settled = iter(self._work.settle(finished) if finished else ())
        return [step if isinstance(step, Record) else next(settled) for step in batch]

    def reported(self, record: Record) -> Record:
        """Return a record with the notes that the run has for its file, and count the record."""
        if record is not _COUNTED:
            record = self._news.added_to(record)
            self._lost_told += self._lost_untold.pop(record.path, ())
        self.tally.add(record)
        return record

    def note_output_folder(self, path: str) -> None:
        """Warn, once, that the walk has passed over another run's output folder at `path`."""
        self._news.warn_once(path, passed_over(path))

    def finish(self) -> Iterator[Record]:
        """Yield a record for each lost pin and pruned output. Call this after the last input."""
        self._work.forget_solved_problems()
        for pinned, change in self.reconciler.missing_pins():
            if change is Change.OUT_OF_REACH:
                self._warn_of_pin_out_of_reach(pinned)
                continue
            self._lost_untold[pinned.path] = [pinned]
            note = lost_pin_note(pinned, change)
            yield Record(
                path=pinned.path, status="skipped", reason="pin-lost", message=note, is_warning=True
            )
        prunes, gone = self._setup.options.archive.prune, list[Entry]()
        for entry, change in (
            self.reconciler.absent() if prunes or self._privacy.has_private_inputs else ()
        ):
            self._privacy.restrict_under_old_name(entry)
            if change is Change.GONE or not (entry.stamp and entry.has_outputs):
                gone.append(entry)
            elif prunes:
                self._warn_if_empty(os.fsdecode(entry.source))
        self._news.withdraw_unsaid(self.reconciler.coverage)
        if prunes:
            yield from self._pruner.prune(gone)

    def save_lost_pins(self) -> None:
        """Mark the pins that were reported as lost, so that no later run reports them again."""
        if not self._dry_run:
            rewrite_pins(self._folder, {p: replace(p, is_lost=True) for p in self._lost_told})

    def _follow(self, resolution: Resolution) -> set[bytes]:
        """Save the rewritten pins, move the outputs, and return the names that entries moved to."""
        if not self._dry_run:
            rewrite_pins(self._folder, resolution.rewritten_pins)
        if moved := self._mover.carry_out(resolution.moves):
            self._privacy.forget_kept_files()
        return moved

    def _warn_of_pin_out_of_reach(self, pinned: Pin) -> None:
        if os.path.exists(root := root_of(pinned.path, pinned.name)):
            self._warn_if_empty(pinned.path)
        else:
            self._news.warn_once(root, f"{root} is missing, so the pins on its files find nothing")

    def _warn_if_empty(self, missing: str) -> None:
        if folder := empty_folder_above(missing):
            self._news.warn_once(
                folder,
                f"{folder} is empty, so its outputs and pins are kept in case its disk is not "
                "mounted; delete the folder if they are to go",
            )
