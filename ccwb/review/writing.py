"""The Write button: say what it would do, and then do that on a thread of its own."""

import logging
import os
import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Container
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import load_pins
from ccwb.archive.reconciling.reconciler import Finding, Reconciler
from ccwb.archive.staleness import Judge, Stale
from ccwb.batch.discovery import find_inputs
from ccwb.batch.names import STATE_FOLDER
from ccwb.batch.spread import Records
from ccwb.errors import Skipped, as_ccwb_error
from ccwb.operations.correct import correct_files
from ccwb.operations.estimate import estimate_files
from ccwb.operations.setups import Setups
from ccwb.record import FIELDS
from ccwb.report.escaping import for_terminal
from ccwb.report.files import with_reports
from ccwb.report.tally import Tally, summary_of
from ccwb.review.catalog import Catalog, Photo
from ccwb.review.job import ReviewedJob

_NEW = "new, or without an output yet"
_WHY_ELSE = {
    Stale.NEW: _NEW,
    Stale.WANTS_COPY: _NEW,
    Stale.OPTIONS: "written with other options than this review has",
    Stale.FORCED: "to be done again because of --force",
    Stale.UPGRADED: "written by an earlier version of ccwb",
    Stale.INPUT: "changed since the last run",
    Stale.SIDECAR: "changed since the last run",
    Stale.INTERRUPTED: "left unfinished by the last run",
    Stale.FAILED: "to be tried again after a failure",
    Stale.OUTPUT: "with an output that is missing or was touched (an edited one is kept)",
}
_MOST_NOTES = 200
_log = logging.getLogger(__name__)


class Forecast(NamedTuple):
    """What Write would do."""

    decided: set[str]  # the paths of the photographs whose decisions are not yet written
    others: Counter[str]  # how many more, by the reason in words

    @property
    def needs_consent(self) -> bool:
        return bool(self.others.keys() - {_NEW})


@dataclass
class Progress:
    """The progress of the latest Write. `notes` name the files that were not written, and why."""

    number: int = 0
    is_running: bool = False
    done: int = 0
    result: str = ""
    notes: list[str] = field(default_factory=list)


class Writer(ABC):
    """The work behind the Write button, which runs on a thread of its own."""

    noun: str  # the page's word for one thing that is written

    def __init__(self, catalog: Catalog, job: Callable[[], ReviewedJob]) -> None:
        self._catalog, self._job, self.progress = catalog, job, Progress()
        self._starting, self._is_stopped = threading.Lock(), False
        self._thread: threading.Thread | None = None

    @abstractmethod
    def is_due(self, photo: Photo) -> bool:
        """Return whether a photograph waits to be written."""

    @abstractmethod
    def forecast(self) -> Forecast: ...

    @abstractmethod
    def _records(self, only: Container[str] | None) -> Records:
        """Write every photograph, or those whose paths are in `only`, and yield the records."""

    def _summary(self, tally: Tally) -> str:
        return summary_of(tally.counts) if tally.counts else "with nothing to do"

    def start(self, *, only_decided: bool) -> None:
        """Begin to write, unless a Write is running already."""
        with self._starting:
            if not self.progress.is_running:
                self.progress = Progress(self.progress.number + 1, is_running=True)
                self._thread = threading.Thread(target=self._work, args=[only_decided], daemon=True)
                self._thread.start()

    def stop(self) -> None:
        self._is_stopped = True
        if self._thread:
            self._thread.join()

    def _work(self, only_decided: bool) -> None:
        tally, progress, job = Tally(), self.progress, self._job()
        try:
            records = self._records(self.forecast().decided if only_decided else None)
            with closing(with_reports(records, job.run_setup.options, FIELDS)) as reported:
                for record in reported:
                    tally.add(record)
                    progress.done += 1
                    is_unwritten = record.is_news and record.status != "ok" and not record.action
                    if (is_unwritten or record.is_warning) and len(progress.notes) < _MOST_NOTES:
                        progress.notes.append(for_terminal(f"{record.path}: {record.message}"))
                    if record.is_warning or record.status == "failed":
                        _log.warning("%s: %s", record.path, record.message)
                    if self._is_stopped:
                        break
            progress.result = f"Finished {self._summary(tally)}."
        except Exception as error:
            _log.warning("writing has stopped: %s", cause := as_ccwb_error(error))
            progress.notes.insert(0, for_terminal(str(cause)))
            progress.result = "Writing has stopped. Your decisions are saved."
        job.survey.again(walk=True)
        self._catalog.touch()
        progress.is_running = False


class CopyWriter(Writer):
    """Brings the output folder up to date, as `correct` does."""

    noun = "file"

    def is_due(self, photo: Photo) -> bool:
        return photo.needs_writing

    def forecast(self) -> Forecast:
        """Return what a run would do, from the files as they are now and not from the catalog."""
        job, forecast = self._job(), Forecast(set(), Counter())
        folder, options, setups = job.folder, job.setup.options, Setups(job.setup)
        inputs = find_inputs(job.paths, options.files, folder.path, others=options.archive.mirror)
        pins = load_pins(folder.pins)
        with closing(Ledger(folder.ledger, as_copy=True)) as ledger:
            reconciler = Reconciler(ledger, pins, job.paths, setups.usual)
            judge = Judge(folder, ledger, pins, setups.usual)
            for found in reconciler.findings(setups.study(inputs, folder.studies)):
                if not isinstance(found, Finding):
                    continue
                try:
                    setup = setups.of(found.item, found.pinned is not None)
                except Skipped:
                    continue
                pin = found.pinned.decision.fingerprint if found.pinned else ""
                if pin != (found.known.pin if found.known else ""):
                    forecast.decided.add(found.path)
                elif why := judge.why_stale(found, setup):
                    has_failed = found.known and found.known.state == "failed"
                    forecast.others[_WHY_ELSE[Stale.FAILED if has_failed else why]] += 1
        return forecast

    def _records(self, only: Container[str] | None) -> Records:
        job = self._job()
        is_first = only is None and not os.path.lexists(job.folder.job)
        return correct_files(
            job.paths, (), job.folder.path, job.run_setup, may_become_job=is_first, only=only
        )


class SidecarWriter(Writer):
    """Writes each raw's light beside it, as `estimate --sidecar --pins` does."""

    noun = "sidecar"

    def __init__(self, catalog: Catalog, job: Callable[[], ReviewedJob]) -> None:
        super().__init__(catalog, job)
        self._written: dict[str, str] = {}  # by path, the key of the decision in its sidecar

    def is_due(self, photo: Photo) -> bool:
        return self._written.get(photo.path) != photo.decision_key and photo.is_raw

    def forecast(self) -> Forecast:
        due = list(filter(self.is_due, self._catalog.photos()))
        undecided = ["undecided, and to get ccwb's own estimate" for p in due if not p.pinned]
        return Forecast({photo.path for photo in due if photo.pinned}, Counter(undecided))

    def _records(self, only: Container[str] | None) -> Records:
        job, due = self._job(), filter(self.is_due, self._catalog.photos())
        keys = {
            photo.path: photo.decision_key for photo in due if only is None or photo.path in only
        }
        job.folder.create(STATE_FOLDER)
        setup = job.run_setup.with_options(pins=job.folder.path)
        for record in estimate_files(job.paths, (), setup, only=keys):
            if record.status == "ok":
                self._written[record.path] = keys[record.path]
            yield record

    def _summary(self, tally: Tally) -> str:
        skipped, failed = tally.counts["skipped"], tally.counts["failed"]
        written = tally.counts["corrected"] + tally.counts["unchanged"]
        return f"the sidecars: {written} written, {skipped} skipped, {failed} failed"
