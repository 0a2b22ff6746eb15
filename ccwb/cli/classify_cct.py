from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.estimate import print_lights
from ccwb.cli.flags import INPUT, METHOD, PRINTING, RUNNING, flags
from ccwb.estimators import registry


@click.command("classify-cct", cls=Command)
@flags(*INPUT, *PRINTING, "report", "plot", *RUNNING, *METHOD)
def classify_cct(**values: Any) -> None:
    """Sort photographs by color temperature, into 13 classes from 2500 to 8500 K.

    \b
    Examples:
      ccwb classify-cct photos
      ccwb classify-cct IMG_0001.CR2 --method sensor-correlation --details
    """
    from ccwb.record import CLASS_FIELDS, FIELDS

    print_lights(values, registry.DEFAULT_FOR_TEMPERATURE, FIELDS + CLASS_FIELDS)
