from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import INPUT, KNOWN_LIGHT, METHOD, MOOD, PRINTING, RUNNING, flags, given
from ccwb.cli.inputs import all_paths
from ccwb.cli.printing import report


@click.command(cls=Command)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    required=True,
    envvar="CCWB_OUTPUT",
    type=click.Path(readable=False),
    help="The folder for the corrected copies.",
)
@flags("mode", "output_format", "output_space", "exposure", "demosaic", "half_size", "quality")
@flags("max_radius", "copy_skipped", "save_map", "force", "dry_run", *INPUT, *PRINTING)
@flags("report", *KNOWN_LIGHT, *MOOD)
@flags("refresh", "retry_failed", "min_age", "relative_to", *RUNNING, *METHOD)
def correct(paths: tuple[str, ...], files_from: str | None, output: str, **values: Any) -> None:
    """Write a white-balanced copy of each photograph. The originals are never changed.

    \b
    Examples:
      ccwb correct photos -o balanced
      ccwb correct IMG_0001.CR2 -o balanced --output-format jpeg
      ccwb correct photos -o balanced --preset archive --quiet
    """
    from ccwb.batch.commands import correct_all
    from ccwb.batch.discovery import find_inputs
    from ccwb.batch.tree import OutputTree
    from ccwb.pipeline.plan import make_plan
    from ccwb.record import FIELDS

    plan = make_plan(given(values)).for_correct()
    inputs = find_inputs(all_paths(paths, files_from), plan.options, output)
    records = correct_all(inputs, OutputTree(output, paths), plan)
    report(
        records,
        plan.options,
        FIELDS,
        None if files_from else find_inputs(paths, plan.options, output),
    )
