"""Keep a folder of corrected copies up to date."""

import logging
import os
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ccwb.archive.archive import Archive, open_archive
from ccwb.archive.folder import OutputFolder
from ccwb.archive.job import Job, job_if_readable
from ccwb.archive.pins import Rewrites
from ccwb.archive.reconciling.reconciler import Finding, Unreadable
from ccwb.archive.staleness import Stale
from ccwb.archive.worker import Order, work_on
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Records, spread_in_batches
from ccwb.errors import CcwbError, Skipped, UsageError, as_ccwb_error
from ccwb.formats.registry import is_raw
from ccwb.operations.estimate import with_thumbnails
from ccwb.operations.job import JobKeeper, sign_of_missing_disk
from ccwb.operations.setups import Setups
from ccwb.options import FIELDS
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of
from ccwb.report.tally import Tally
from ccwb.settings import key_name

_log = logging.getLogger(__name__)


def correct_files(
    paths: Sequence[str],
    listed: Iterable[str],
    output: str,
    setup: Setup,
    *,
    may_become_job: bool = False,
    is_endless: bool = False,
    brief: bool = False,
    only: Container[str] | None = None,
) -> Records:
    """Correct the inputs into the folder `output`, and yield a record for each.

    Records for lost pins and pruned outputs come last.

    `listed` holds further paths. With `is_endless` they may go on arriving, and each is worked on
    as it comes. With `may_become_job`, a `JobKeeper` decides whether the folder remembers this run.
    For `brief`, see `open_archive`. With `only`, just the inputs at those paths are corrected, and
    nothing is pruned.
    """
    acts, folder = not setup.options.output.dry_run, OutputFolder(output, paths)
    options, setups = setup.options, Setups(setup if acts else setup.with_options(scheduler=None))
    if options.archive.prune:
        _check_before_pruning(paths, output, options.archive.mirror)
    known = [] if is_endless else (listed := list(listed))
    raw_flags = _RawFlags(setup, job_if_readable(folder))
    with ExitStack() as stack:
        archive = stack.enter_context(
            open_archive(folder, known, setups.usual, acts=acts, brief=brief)
        )
        if may_become_job and acts:
            keeper = JobKeeper(folder, archive.ledger, paths, setup)
            keeper.begin()
            stack.callback(keeper.end, archive.reconciler.relocations)
        inputs = find_inputs(
            chain(paths, listed),
            options.files,
            output,
            others=options.archive.mirror,
            on_output_folder=archive.note_output_folder,
        )
        findings = archive.findings(setups.study(inputs, folder.studies, keeps=acts), is_endless)
        wanted = (f for f in raw_flags.watch(findings) if only is None or f.path in only)
        for record in stack.enter_context(closing(_records(wanted, setups, archive, acts))):
            yield archive.reported(record)
        setups.check_used()
        for record in archive.finish() if only is None else ():
            yield archive.reported(record if acts else _foreseen(record, archive))
        raw_flags.warn_if_unused(archive.tally)


class Foreseen(NamedTuple):
    """A dry run's record, with its finding if it is of an input, and the reason for any work."""

    record: Record
    finding: Finding | Unreadable | None = None
    why: Stale | None = None


def plan_files(
    folder: OutputFolder,
    setups: Setups,
    may_count: Callable[[Input], bool],
    on_rewrites: Callable[[Rewrites], None],
) -> Generator[Foreseen, None, None]:
    """Yield the plan of a brief dry run over a folder's inputs, for a caller that shows it.

    After it come the files whose pins wait for a disk. `Archive.findings` describes the functions.
    """
    options = setups.usual.options
    with open_archive(folder, [], setups.usual, acts=False, brief=True) as archive:
        found = find_inputs(
            folder.inputs, options.files, folder.path, others=options.archive.mirror
        )
        inputs = setups.study(found, folder.studies)
        for finding in archive.findings(inputs, False, may_count, on_rewrites):
            try:
                planned = archive.order_for(finding, lambda f: setups.of(f.item, bool(f.pinned)))
                why = planned.why if isinstance(planned, Order) else None
                foreseen = Foreseen(_foreseen(planned, archive), finding, why)
            except UsageError:
                raise
            except (CcwbError, OSError) as error:
                foreseen = Foreseen(record_of(finding.path, as_ccwb_error(error)), finding)
            yield foreseen
        yield from map(Foreseen, archive.finish())
        away = Skipped("it cannot be found; mount its disk, or bring the file back", "out-of-reach")
        yield from (Foreseen(record_of(path, away)) for path in sorted(archive.waiting_for_disks()))


class _RawFlags:
    """Tells a person of flags for raws that have met none. What the job holds is not told again."""

    def __init__(self, setup: Setup, job: Job | None) -> None:
        values, held = setup.options.by_name(), job.options if job else {}
        names = sorted(setup.flags & vars(setup.options.raws).keys())
        self._names = [n for n in names if values[n] != held.get(n, FIELDS[n].default)]

    def watch(self, findings: Iterable[Finding | Unreadable]) -> Iterator[Finding | Unreadable]:
        for finding in findings:
            if self._names and is_raw(finding.path):
                self._names = []
            yield finding

    def warn_if_unused(self, tally: Tally) -> None:
        if tally.counts.total() > tally.counts["failed"]:
            for name in self._names:
                _log.warning(
                    "--%s has no effect, since none of these files is a raw", key_name(name)
                )


def _check_before_pruning(paths: Sequence[str], output: str, mirror: bool) -> None:
    for path in paths:
        if fault := sign_of_missing_disk(path, output, others=mirror):
            raise UsageError(f"{path} is {fault}, so --prune does nothing; is it mounted?")
    if not any(map(os.path.isdir, paths)):
        raise UsageError("--prune needs a folder as its input")


def _records(
    findings: Iterable[Finding | Unreadable], setups: Setups, archive: Archive, acts: bool
) -> Records:
    """Yield each input's record. Unless the run `acts`, it only tells of the plan."""
    pins_on_sheet: dict[str, Decision] = {}

    def setup_of(finding: Finding) -> Setup:
        if finding.pinned and setups.has_sheet:
            pins_on_sheet[finding.path] = finding.pinned.decision
        return setups.of(finding.item, finding.pinned is not None)

    def order_for(finding: Finding | Unreadable) -> Order | Record:
        planned = archive.order_for(finding, setup_of)
        return planned if acts else _foreseen(planned, archive)

    batches = spread_in_batches(
        findings, order_for, work_on, setups.running, archive.orders.must_wait
    )
    # Closing stops the workers. An error's traceback would keep them going after the lock is gone.
    with closing(batches):
        records = (record for batch in batches for record in archive.settle(batch))
        yield from with_thumbnails(records, setups, pins_on_sheet) if setups.has_sheet else records


def _foreseen(planned: Order | Record, archive: Archive) -> Record:
    """Return a dry run's record for a part of the plan."""
    if isinstance(planned, Order):
        return archive.foreseen(planned)
    start = {"moved": "dry run: ", "pruned": "dry run: would be "}.get(planned.action or "")
    return replace(planned, message=f"{start}{planned.message}") if start else planned
