from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import INPUT, KNOWN_LIGHT, METHOD, MOOD, PRINTING, RUNNING, flags, given
from ccwb.cli.inputs import all_paths
from ccwb.cli.printing import report
from ccwb.errors import require_extra
from ccwb.estimators import registry


@click.command(cls=Command)
@flags(*INPUT, *PRINTING, "report", *KNOWN_LIGHT, "sidecar", "force", "max_radius", *MOOD)
@flags("plot", *RUNNING, *METHOD)
def estimate(**values: Any) -> None:
    """Print the color of the light in each photograph.

    \b
    Examples:
      ccwb estimate IMG_0001.CR2
      ccwb estimate photos --format csv > lights.csv
      ccwb estimate raws --sidecar xmp
    """
    from ccwb.record import FIELDS

    print_lights(values, registry.DEFAULT, FIELDS)


def print_lights(values: dict[str, Any], default_method: str, fields: tuple[str, ...]) -> None:
    from ccwb.batch.commands import estimate_all
    from ccwb.batch.discovery import find_inputs
    from ccwb.batch.tree import OutputTree
    from ccwb.pipeline.plan import make_plan

    paths, files_from = values.pop("paths"), values.pop("files_from")
    plan = make_plan(given(values), default_method).for_estimate()
    plot = plan.options.plot
    if plot:
        require_extra("matplotlib", "plot", "--plot")
    inputs = find_inputs(all_paths(paths, files_from), plan.options, plot)
    records = estimate_all(inputs, OutputTree(plot, paths) if plot else None, plan)
    report(
        records,
        plan.options,
        fields,
        None if files_from else find_inputs(paths, plan.options, plot),
    )
