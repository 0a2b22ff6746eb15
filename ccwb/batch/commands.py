"""`estimate` and `correct` over many files."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from ccwb.batch.discovery import Input
from ccwb.batch.lights import planner
from ccwb.batch.run import Job, Records, run
from ccwb.batch.tree import OutputTree
from ccwb.errors import PhotoError
from ccwb.images.formats import PLOT_SUFFIX
from ccwb.pipeline.files import estimate_file
from ccwb.pipeline.plan import Plan
from ccwb.record import Record


def estimate_all(inputs: Iterable[Input], plots: OutputTree | None, plan: Plan) -> Records:
    inputs, plan_for = planner(inputs, plan)
    drawn: dict[str, str] = {}

    def start(item: Input) -> Job:
        plot = None
        if plots:
            plots.check(plot := plots.prefix + item.relative + PLOT_SUFFIX)
            if (first := drawn.setdefault(plot.casefold(), item.path)) != item.path:
                raise PhotoError(f"{first} has the same plot, {plot}")
        return Job(partial(estimate_file, item.path, plan_for(item.path), plot))

    yield from run(inputs, start, plan.options)


def correct_all(inputs: Iterable[Input], tree: OutputTree, plan: Plan) -> Records:
    from ccwb.batch.archive import open_archive

    if not plan.options.series:  # a wrong reference or table must stop the run before it starts
        inputs, plan_for = planner(inputs, plan)
    with open_archive(tree, plan) as archive:
        if plan.options.series:  # but a second run must not read a whole series to learn it is one
            inputs, plan_for = planner(inputs, plan)

        def start(item: Input) -> Record | Job:
            started = archive.start(item, own := plan_for(item.path))
            if plan.options.report and isinstance(started, Record) and started.rgb:
                return Job(partial(estimate_file, item.path, own), partial(_illustrated, started))
            return started

        yield from run(inputs, start, plan.options)


def _illustrated(record: Record, result: Callable[[], Record]) -> Record:
    """A file that is up to date still needs its picture on the contact sheet."""
    seen = result()
    return replace(record, thumbnail=seen.thumbnail, taken=seen.taken)
