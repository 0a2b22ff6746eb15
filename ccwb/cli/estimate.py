from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import options_of, preset_option, settings_option, setup_of
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import print_records
from ccwb.options.declaration import Verb
from ccwb.record import CLASS_FIELDS, FIELDS


@click.command(cls=Command)
@path_arguments
@preset_option
@options_of(Verb.ESTIMATE)
@settings_option
def estimate(**values: Any) -> None:
    """Print the color of the light in each photograph.

    \b
    Examples:
      ccwb estimate IMG_0001.CR2
      ccwb estimate photos --format csv > lights.csv
      ccwb estimate raws --sidecar xmp
    """
    _print_lights(Verb.ESTIMATE, FIELDS, **values)


@click.command("classify-cct", cls=Command)
@path_arguments
@preset_option
@options_of(Verb.CLASSIFY)
@settings_option
def classify_cct(**values: Any) -> None:
    """Sort photographs by color temperature, into 13 classes from 2500 to 8500 K.

    \b
    Examples:
      ccwb classify-cct photos
      ccwb classify-cct IMG_0001.CR2 --method sensor-correlation --details
    """
    _print_lights(Verb.CLASSIFY, CLASS_FIELDS, **values)


def _print_lights(
    verb: Verb,
    fields: tuple[str, ...],
    paths: tuple[str, ...],
    files_from: str | None,
    **values: Any,
) -> None:
    from ccwb.batch.discovery import find_inputs
    from ccwb.operations.estimate import estimate_files

    setup = setup_of(values, verb)
    records = estimate_files(paths, listed_paths(paths, files_from), setup)
    count = find_inputs(paths, setup.options.files, setup.options.output.plot)
    print_records(
        records, setup.options, fields, None if files_from else count, verb, (paths, None)
    )
