import sys
from typing import Any

import click

from ccwb.cli.command import ListingCommand
from ccwb.cli.completion import completer
from ccwb.cli.flags import PRINTING, flags, given
from ccwb.cli.printing import Watcher
from ccwb.errors import UsageError
from ccwb.estimators.registry import METHODS


@click.command(cls=ListingCommand)
@flags("truth")
@click.option(
    "--method",
    "methods",
    metavar="METHOD",
    multiple=True,
    envvar="CCWB_METHOD",
    shell_complete=completer("method", None),
    help="A method to measure; may be repeated.  [default: all, or the preset's]",
)
@flags(*PRINTING, "input_space", "synthetic", "scenes", "surfaces", "seed", "camera")
@flags("illuminants", "reflectances", "wavelengths", "specular", "fluorescent")
@flags("max_pixels", "matrix", "solution", "prior", "settings")
def evaluate(methods: tuple[str, ...], **values: Any) -> None:
    """Measure methods against known lights: angles in degrees, RMS rg error, and mired.

    \b
    Examples:
      ccwb evaluate --truth truth.csv
      ccwb evaluate --synthetic --surfaces 16 --method correlation --method gray-world
    """
    from ccwb.batch.studies import compare_all
    from ccwb.evaluation.truth import read_truth
    from ccwb.pipeline.comparing import compare_synthetic, summarize
    from ccwb.pipeline.plan import make_plan
    from ccwb.report.summaries import write_summaries

    plan = make_plan(given(values), *METHODS, methods=methods)
    options = plan.options
    if options.synthetic == (options.truth is not None):
        raise UsageError("give either --truth FILE or --synthetic")
    if options.truth is None:
        records, count = compare_synthetic(plan), options.scenes
    else:
        truths = read_truth(options.truth)
        records, count = compare_all(truths, plan), len(truths)
    watcher = Watcher(options.quiet, range(count))
    write_summaries(sys.stdout, options.format or "table", summarize(watcher.watch(records)))
    watcher.exit()
