"""`estimate` and `correct` over many files."""

from collections.abc import Iterable
from functools import partial

from ccwb.batch.discovery import Input
from ccwb.batch.run import Job, Records, run
from ccwb.batch.tree import OutputTree
from ccwb.errors import PhotoError
from ccwb.images.formats import PLOT_SUFFIX
from ccwb.pipeline.files import estimate_file
from ccwb.pipeline.plan import Plan


def estimate_all(inputs: Iterable[Input], plots: OutputTree | None, plan: Plan) -> Records:
    drawn: dict[str, str] = {}

    def start(item: Input) -> Job:
        plot = None
        if plots:
            plots.check(plot := plots.prefix + item.relative + PLOT_SUFFIX)
            if (first := drawn.setdefault(plot.casefold(), item.path)) != item.path:
                raise PhotoError(f"{first} has the same plot, {plot}")
        return Job(partial(estimate_file, item.path, plan, plot))

    return run(inputs, start, plan.options)


def correct_all(inputs: Iterable[Input], tree: OutputTree, plan: Plan) -> Records:
    from ccwb.batch.archive import open_archive

    with open_archive(tree, plan) as archive:
        yield from run(inputs, lambda item: archive.start(item, plan), plan.options)
