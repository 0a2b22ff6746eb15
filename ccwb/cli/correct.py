from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import options_of, output_option, plan_of, preset_option, settings_option
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import print_records, record_style
from ccwb.options.declaration import Verb
from ccwb.record import FIELDS


@click.command(cls=Command)
@path_arguments
@output_option("DIR", "The folder for the corrected copies.")
@preset_option
@options_of(Verb.CORRECT)
@settings_option
def correct(paths: tuple[str, ...], files_from: str | None, output: str, **values: Any) -> None:
    """Write a white-balanced copy of each photograph. The originals are never changed.

    \b
    Examples:
      ccwb correct photos -o balanced
      ccwb correct IMG_0001.CR2 -o balanced --output-format jpeg
      ccwb correct photos -o balanced --preset archive --quiet
    """
    from ccwb.batch.discovery import find_inputs
    from ccwb.operations.correct import correct_files

    plan = plan_of(values, Verb.CORRECT)
    options = plan.options
    brief = not (record_style(options.reports) or options.reports.report)
    records = correct_files(paths, listed_paths(paths, files_from), output, plan, brief=brief)
    count = find_inputs(paths, options.files, output, others=options.archive.mirror)
    print_records(
        records, options, FIELDS, None if files_from else count, Verb.CORRECT, (paths, output)
    )
