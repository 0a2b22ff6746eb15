import sys
from typing import Any

import click

from ccwb.cli.command import ListingCommand
from ccwb.cli.completion import completer
from ccwb.cli.flags import options_of, preset_option, settings_option, setup_of
from ccwb.cli.printing import Watcher
from ccwb.options.declaration import Verb


@click.command(cls=ListingCommand)
@click.option(
    "--method",
    "methods",
    metavar="METHOD",
    multiple=True,
    envvar="CCWB_METHOD",
    shell_complete=completer("method", None),
    help="A method to measure; may be repeated.  [default: all, or the preset's]",
)
@preset_option
@options_of(Verb.EVALUATE, but=["method"])
@settings_option
def evaluate(methods: tuple[str, ...], **values: Any) -> None:
    """Measure methods against known lights: angles in degrees, RMS rg error, and mired.

    \b
    Examples:
      ccwb evaluate --truth truth.csv
      ccwb evaluate --synthetic --surfaces 16 --method correlation --method gray-world
    """
    from ccwb.operations.evaluate import comparisons, summarize
    from ccwb.report.summaries import write_summaries

    setup = setup_of(values, Verb.EVALUATE, methods)
    reports = setup.options.reports
    count, compared = comparisons(setup)
    errors = []
    with Watcher(reports.quiet, range(count)) as watcher:
        for comparison in compared:
            watcher.see(comparison.record)
            errors.append(comparison)
    write_summaries(sys.stdout, reports.format or "table", summarize(errors))
    watcher.exit()
