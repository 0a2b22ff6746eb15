"""Keep a folder of corrected copies up to date."""

import os
from collections.abc import Container, Iterable, Sequence
from contextlib import ExitStack, closing
from itertools import chain

from ccwb.archive.archive import Archive, open_archive
from ccwb.archive.errand import Errand
from ccwb.archive.folder import OutputFolder
from ccwb.archive.mirror import copy_other
from ccwb.archive.order import Order, Outcome
from ccwb.archive.pins import load_pins
from ccwb.archive.reconciling.reconciler import Finding, Unreadable
from ccwb.batch.discovery import find_inputs
from ccwb.batch.spread import Records, spread_in_batches
from ccwb.errors import UsageError
from ccwb.operations.estimate import with_thumbnails
from ccwb.operations.job import sign_of_missing_disk
from ccwb.operations.job_keeper import JobKeeper
from ccwb.operations.setups import Setups
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.photograph import correct_file
from ccwb.pipeline.setup import Setup
from ccwb.record import Record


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
    if dry_run := setup.options.output.dry_run:
        setup = setup.with_options(scheduler=None)
    options, folder, setups = setup.options, OutputFolder(output, paths), Setups(setup)
    pins = load_pins(folder.pins)
    if options.archive.prune:
        _check_before_pruning(paths, output, options.archive.mirror)
    with open_archive(folder, pins, paths, setups.usual, brief) as archive, ExitStack() as stack:
        if may_become_job and not dry_run:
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
        findings = archive.findings(
            setups.study(inputs, folder.studies, keeps=not dry_run), is_endless
        )
        if only is not None:
            findings = (finding for finding in findings if finding.path in only)
        for record in stack.enter_context(closing(_correct(findings, setups, archive))):
            yield archive.reported(record)
        setups.check_used()
        for record in archive.finish() if only is None else ():
            yield archive.reported(record)


def _check_before_pruning(paths: Sequence[str], output: str, mirror: bool) -> None:
    for path in paths:
        if fault := sign_of_missing_disk(path, output, others=mirror):
            raise UsageError(f"{path} is {fault}, so --prune does nothing; is it mounted?")
    if not any(map(os.path.isdir, paths)):
        raise UsageError("--prune needs a folder as its input")


def _correct(findings: Iterable[Finding | Unreadable], setups: Setups, archive: Archive) -> Records:
    pins_on_sheet: dict[str, Decision] = {}

    def setup_of(finding: Finding) -> Setup:
        if finding.pinned and setups.has_sheet:
            pins_on_sheet[finding.path] = finding.pinned.decision
        return setups.of(finding.item, finding.pinned is not None)

    def order_for(finding: Finding | Unreadable) -> Order | Record:
        return archive.order_for(finding, setup_of)

    # Closing stops the workers. An error's traceback would keep them going after the lock is gone.
    with closing(spread_in_batches(findings, order_for, _make_outputs, setups.running)) as batches:
        records = (record for batch in batches for record in archive.settle(batch))
        yield from with_thumbnails(records, setups, pins_on_sheet) if setups.has_sheet else records


def _make_outputs(order: Order) -> Outcome:
    """Do all that a worker does for one file."""
    errand = Errand(order)
    try:
        if errand.is_up_to_date():
            return errand.finish(None)
        if order.item.kind != "photo":
            return errand.finish(copy_other(order))
        made = correct_file(order.path, order.setup, order.destination, errand.held)
        return errand.finish(made)
    except Exception as error:
        return errand.abandon(error)
