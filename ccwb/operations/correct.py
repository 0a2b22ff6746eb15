"""Keep a folder of corrected copies up to date."""

from collections.abc import Iterable, Sequence
from itertools import chain

from ccwb.archive.archive import Archive, open_archive
from ccwb.archive.folder import OutputFolder
from ccwb.archive.mirror import copy_other
from ccwb.archive.order import Order, Outcome
from ccwb.archive.pruning import Scope
from ccwb.archive.staging import Staging
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Records, spread
from ccwb.operations.estimate import with_thumbnails
from ccwb.operations.lights import Plans
from ccwb.pipeline.photograph import correct_file
from ccwb.pipeline.plan import Plan
from ccwb.record import Record


def correct_files(
    paths: Sequence[str], listed: Iterable[str], output: str, plan: Plan, *, brief: bool = False
) -> Records:
    """`listed` are further paths, which may still be arriving. For `brief`, see `open_archive`."""
    options = plan.options
    folder = OutputFolder(output, paths)
    plans = Plans(plan, folder.pins)
    scope = Scope(paths, output, options) if options.archive.prune else None
    inputs = find_inputs(chain(paths, listed), options.files, output, others=options.archive.mirror)
    with open_archive(folder, plan, brief) as archive:
        records = _correct(plans.study(inputs), plans, archive)
        for record in with_thumbnails(records, plans) if options.reports.report else records:
            archive.tally.add(record)
            yield record
        archive.forget_solved_problems()
        plans.check_used()
        for record in archive.prune(scope) if scope else ():
            archive.tally.add(record)
            yield record


def _correct(inputs: Iterable[Input], plans: Plans, archive: Archive) -> Records:
    def order_for(item: Input) -> Order | Record:
        return archive.order_for(item, plans.of(item))

    for done in spread(inputs, order_for, _make_outputs, plans.running):
        yield done if isinstance(done, Record) else archive.settle(done.task, done.result)


def _make_outputs(order: Order) -> Outcome:
    """All that a worker does."""
    staging = Staging(order)
    try:
        if staging.is_up_to_date():
            return staging.finish(None)
        if moved := staging.copy_from_twin():
            return staging.finish(moved)
        if order.kind != "photo":
            return staging.finish(copy_other(order, staging))
        return staging.finish(
            correct_file(
                order.path, order.plan, order.destination, staging, staging.pins, staging.held
            )
        )
    except Exception as error:
        return staging.abandon(error)
