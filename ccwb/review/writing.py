"""The Write button: say what it would do, and then do that on a thread of its own."""

import logging
import os
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ccwb.batch.names import STATE_FOLDER
from ccwb.batch.spread import Records
from ccwb.errors import UsageError, as_ccwb_error
from ccwb.operations.correct import correct_files
from ccwb.operations.estimate import estimate_files
from ccwb.record import FIELDS
from ccwb.report.escaping import for_terminal
from ccwb.report.files import with_reports
from ccwb.report.tally import Tally, summary_of
from ccwb.review.catalog import Catalog
from ccwb.review.forecast import Forecast, Line, SidecarPlan
from ccwb.review.job import ReviewedJob

_MOST_NOTES = 200
_log = logging.getLogger(__name__)


@dataclass
class Progress:
    """The progress of the latest Write. `notes` name the files that were not written, and why."""

    number: int = 0
    is_running: bool = False
    done: int = 0
    result: str = ""
    notes: list[str] = field(default_factory=list)


class Writer:
    """The work behind the Write button, which is that of `correct` or of `estimate --sidecar`."""

    def __init__(self, catalog: Catalog, job: Callable[[], ReviewedJob]) -> None:
        self._catalog, self._job, self.progress = catalog, job, Progress()
        self._starting, self._is_stopped = threading.Lock(), False
        self._thread: threading.Thread | None = None
        self._forecast: tuple[object, Forecast] = None, Forecast.of([])
        self._failures: dict[str, str] = {}  # of the latest Write, by path
        # It is there from the start of a Write until its end, and so outlasts one that is killed.
        self._sign = Path(job().folder.state, "writing")
        self.has_written_all = False

    def forecast(self) -> Forecast:
        """Return what the latest plan says. A file that has just failed is due, and is named."""
        kept, version = self._forecast, (self._catalog.version, self._job().number)
        if kept[0] != version:
            forecast = Forecast.of(self._job().survey.lines())
            for path in sorted(forecast.due & self._failures.keys()):
                words = f"{self._failures[path]}. The next Write tries it again."
                forecast.obstacles.append(Line(path, "warning", words))
            kept = self._forecast = version, forecast
        return kept[1]

    def fresh_forecast(self) -> Forecast:
        """Return the forecast of a plan that is made now, or raise `UsageError` if none can be."""
        (planning := self._job().survey.planning).ask()
        planning.wait()
        if planning.problem:
            raise UsageError(planning.problem)
        return self.forecast()

    def is_unfinished(self) -> bool:
        """Return whether a Write was cut short, in any review, and nothing has made up for it."""
        with self._starting:
            if self.progress.is_running or not os.path.exists(self._sign):
                return False
            if (survey := self._job().survey).is_busy or survey.problem or self.forecast().due:
                return True
            with suppress(OSError):
                self._sign.unlink()
            return False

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
        tally, progress, job, failures = Tally(), self.progress, self._job(), {}
        try:
            job.folder.create(STATE_FOLDER)
            self._sign.touch()
            records = self._records(job, only_decided)
            with closing(with_reports(records, job.run_setup.options, FIELDS)) as reported:
                for record in reported:
                    tally.add(record)
                    progress.done += 1
                    is_unwritten = record.is_news and record.status != "ok" and not record.action
                    if (is_unwritten or record.is_warning) and len(progress.notes) < _MOST_NOTES:
                        progress.notes.append(for_terminal(f"{record.path}: {record.message}"))
                    if record.is_warning or record.status == "failed":
                        _log.warning("%s: %s", record.path, record.message)
                    if record.status == "failed":
                        failures[record.path] = str(record.message)
                    if self._is_stopped:
                        raise UsageError("the review has ended first; its next Write does the rest")
            self._sign.unlink(missing_ok=True)
            self.has_written_all |= not only_decided
            progress.result = f"Finished {_summary(tally, of_sidecars=bool(job.survey.sidecars))}."
        except Exception as error:
            _log.warning("the Write is unfinished: %s", cause := as_ccwb_error(error))
            progress.notes.insert(0, for_terminal(str(cause)))
            progress.result = "Writing has stopped. Your decisions are saved."
        self._failures = failures
        job.survey.planning.ask()
        self._catalog.touch()
        progress.is_running = False

    def _records(self, job: ReviewedJob, only_decided: bool) -> Records:
        """Write every file, or those that wait for a decision, and yield their records."""
        if job.survey.sidecars:
            forecast = self.fresh_forecast()
            paths = forecast.decided if only_decided else forecast.due
            return self._sidecar_records(job, job.survey.sidecars, paths)
        only = self.fresh_forecast().decided if only_decided else None
        is_first = only is None and not os.path.lexists(job.folder.job)
        return correct_files(
            job.paths, (), job.folder.path, job.run_setup, may_become_job=is_first, only=only
        )

    def _sidecar_records(self, job: ReviewedJob, plan: SidecarPlan, paths: set[str]) -> Records:
        raws = {p.path: (p, plan.terms(p)) for p in self._catalog.photos() if p.path in paths}
        setup = job.run_setup.with_options(pins=job.folder.path)
        for record in estimate_files(job.paths, (), setup, only=raws):
            if record.status == "ok":
                plan.note_written(*raws[record.path])
            yield record


def _summary(tally: Tally, *, of_sidecars: bool) -> str:
    counts = tally.counts
    if of_sidecars:
        written, skipped = counts["corrected"] + counts["unchanged"], counts["skipped"]
        return f"the sidecars: {written} written, {skipped} skipped, {counts['failed']} failed"
    return summary_of(counts) if counts else "with nothing to do"
