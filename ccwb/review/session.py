"""One run of `ccwb review`, which follows what other programs do to its folder."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from ccwb.archive.folder import OutputFolder
from ccwb.archive.sources import absolute
from ccwb.digests import stamp_at
from ccwb.pipeline.setup import Setup
from ccwb.review.catalog import Catalog
from ccwb.review.deciding import Decisions
from ccwb.review.job import ReviewedJob
from ccwb.review.writing import Writer


class Session:
    """The state of one review: its catalog, reviewed job, decisions and writer.

    `find_job` returns the paths and the setup. It is called again when the folder's job changes.
    """

    def __init__(self, find_job: Callable[[], tuple[Sequence[str], Setup]], output: str) -> None:
        self._find_job, self._folder, self.catalog = find_job, OutputFolder(output), Catalog()
        self._job_stamp, self._ledger_stamp = map(stamp_at, (self._folder.job, self._folder.ledger))
        self.job = ReviewedJob(*find_job(), output, self.catalog)
        self._lock = threading.Lock()
        # By open page, since each undoes only its own.
        self.decisions = defaultdict[str, Decisions](
            lambda: Decisions(self.catalog, self._lock, lambda: self.job)
        )
        self.writer = Writer(self.catalog, lambda: self.job)

    def start(self) -> None:
        self.job.survey.start()

    def close(self) -> None:
        """Stop the survey and the writer, each after the file that it is working on."""
        self.writer.stop()
        self.job.survey.stop()

    def refresh(self, *, wait: bool = False) -> None:
        """Catch up with changes to the folder's pins, job and ledger, and now and then to any file.

        Without `wait`, nothing is done while a decision is being saved, which may take long.
        """
        if not self._lock.acquire(blocking=wait):
            return
        try:
            self.job.survey.follow_pins()
            if not self.writer.progress.is_running:
                self._follow_job()
                self._follow_files()
        finally:
            self._lock.release()

    def _follow_job(self) -> None:
        # --force is for one run, or nothing would ever count as written.
        is_forced_out = self.writer.has_written_all and self.job.setup.options.output.force
        if (stamp := stamp_at(self._folder.job)) == self._job_stamp and not is_forced_out:
            return
        (paths, setup), old = self._find_job(), self.job
        setup = setup.with_options(force=False) if self.writer.has_written_all else setup
        if _essence(paths, setup) != _essence(old.paths, old.run_setup):
            job = ReviewedJob(paths, setup, self._folder.path, self.catalog, old.number + 1)
            old.survey.stop()
            self.job = job
            job.survey.start()
        self._job_stamp = stamp

    def _follow_files(self) -> None:
        planning = self.job.survey.planning
        if (stamp := stamp_at(self._folder.ledger)) != self._ledger_stamp:
            self._ledger_stamp = stamp
            planning.ask()
        elif time.monotonic() > planning.rests_until:
            planning.ask(quietly=True)


def _essence(paths: Sequence[str], setup: Setup) -> object:
    return list(map(absolute, paths)), setup.options, setup.choices, setup.decision.settings
