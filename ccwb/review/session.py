"""One run of `ccwb review`, which follows what other programs do to its folder."""

import threading
from collections.abc import Callable, Sequence

from ccwb.archive.folder import OutputFolder
from ccwb.archive.pins import load_pins
from ccwb.archive.sources import absolute
from ccwb.digests import stamp_at
from ccwb.pipeline.setup import Setup
from ccwb.review.catalog import Catalog
from ccwb.review.deciding import Decisions
from ccwb.review.job import ReviewedJob
from ccwb.review.writing import CopyWriter, SidecarWriter


class Session:
    """The state of one review: its catalog, reviewed job, decisions and writer.

    `find_job` returns the paths and the setup. It is called again when the folder's job changes.
    """

    def __init__(self, find_job: Callable[[], tuple[Sequence[str], Setup]], output: str) -> None:
        self._find_job, self._folder, self.catalog = find_job, OutputFolder(output), Catalog()
        self._job_stamp, self._ledger_stamp = map(stamp_at, (self._folder.job, self._folder.ledger))
        self.job = ReviewedJob(*find_job(), output, self.catalog)
        self._lock = threading.Lock()
        self.decisions = Decisions(self.catalog, self._lock, lambda: self.job)
        kind = SidecarWriter if self.job.setup.options.output.sidecar else CopyWriter
        self.writer = kind(self.catalog, lambda: self.job)

    def start(self) -> None:
        self.job.survey.start()

    def close(self) -> None:
        """Stop the survey and the writer, each after the file that it is working on."""
        self.job.survey.stop()
        self.writer.stop()

    def refresh(self, *, wait: bool = False) -> None:
        """Catch up with changes to the folder's pins, job and ledger.

        Without `wait`, nothing is done while a decision is being saved, which may take long.
        """
        if not self._lock.acquire(blocking=wait):
            return
        try:
            version = self.catalog.version
            self.catalog.follow(load_pins(self._folder.pins))
            if version != self.catalog.version:
                self.job.survey.again(walk=False)
            if not self.writer.progress.is_running:
                self._follow_job()
                self._follow_ledger()
        finally:
            self._lock.release()

    def _follow_job(self) -> None:
        if (stamp := stamp_at(self._folder.job)) == self._job_stamp:
            return
        (paths, setup), old = self._find_job(), self.job
        if _essence(paths, setup) != _essence(old.paths, old.run_setup):
            job = ReviewedJob(paths, setup, self._folder.path, self.catalog, old.number + 1)
            old.survey.stop()
            self.job = job
            job.survey.start()
        self._job_stamp = stamp

    def _follow_ledger(self) -> None:
        if (stamp := stamp_at(self._folder.ledger)) != self._ledger_stamp:
            self._ledger_stamp = stamp
            self.job.survey.again(walk=True)


def _essence(paths: Sequence[str], setup: Setup) -> object:
    return list(map(absolute, paths)), setup.options, setup.choices, setup.decision.settings
