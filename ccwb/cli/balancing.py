"""The commands that find each photograph's light, and remove it."""

from typing import Any

import click

from ccwb.cli.flags import Command, options_of, output_option, paths_and_setup, setup_of
from ccwb.cli.inputs import has_dash, has_picture, listed_paths, may_never_end, path_arguments
from ccwb.cli.one_picture import correct_one_picture, is_for_one, is_pipe, print_estimate
from ccwb.cli.printing import print_records, record_style
from ccwb.errors import UsageError
from ccwb.options.declaration import Verb
from ccwb.record import CLASS_FIELDS, FIELDS


@click.command(cls=Command)
@path_arguments
@options_of(Verb.ESTIMATE)
def estimate(**values: Any) -> None:
    """Print the color of the light in each photograph.

    \b
    Examples:
      ccwb estimate IMG_0001.CR2
      ccwb estimate photos --format csv > lights.csv
      ccwb estimate raws --sidecar xmp
    """
    _print_lights(Verb.ESTIMATE, **values)


@click.command("classify-cct", cls=Command)
@path_arguments
@options_of(Verb.CLASSIFY)
def classify_cct(**values: Any) -> None:
    """Sort photographs by color temperature, into 13 classes from 2500 to 8500 K.

    \b
    Examples:
      ccwb classify-cct photos
      ccwb classify-cct IMG_0001.CR2 --method sensor-correlation --details
    """
    _print_lights(Verb.CLASSIFY, **values)


def _print_lights(
    verb: Verb, paths: tuple[str, ...], files_from: str | None, **values: Any
) -> None:
    from ccwb.batch.discovery import find_inputs
    from ccwb.operations.estimate import estimate_files

    setup, fields = setup_of(values, verb), CLASS_FIELDS if verb is Verb.CLASSIFY else FIELDS
    if has_picture(paths):
        print_estimate(None, setup, fields)
    if len(paths) == 1 and files_from is None and is_pipe(paths[0]):
        print_estimate(paths[0], setup, fields)
    records = estimate_files(paths, listed_paths(paths, files_from), setup)
    count = find_inputs(paths, setup.options.files, setup.options.output.plot)
    print_records(
        records, setup.options, fields, None if files_from else count, verb, (paths, None)
    )


@click.command(cls=Command)
@path_arguments
@output_option(
    "DIR|FILE|-", "The folder for the corrected copies; for one input, also a file or -."
)
@options_of(Verb.CORRECT)
def correct(paths: tuple[str, ...], files_from: str | None, output: str, **values: Any) -> None:
    """Write a white-balanced copy of each photograph. The originals are never changed.

    DIR remembers the paths and options of a run over folders. With no PATH, that job is repeated.
    The suffix of FILE chooses its format. - is standard input or output.

    \b
    Examples:
      ccwb correct photos -o balanced
      ccwb correct -o balanced --quiet
      ccwb correct IMG_0001.CR2 -o IMG_0001.jpg
      ccwb correct photos -o web --convert jpeg --max-size 2048
    """
    if is_for_one(output, paths, files_from, has_dash()):
        correct_one_picture(paths[0] if paths else None, output, setup_of(values, Verb.CORRECT))
    if has_picture(paths):
        raise UsageError(
            f"a picture on standard input needs -o FILE or -o -, and {output} is a folder"
        )
    from ccwb.batch.discovery import find_inputs
    from ccwb.operations.correct import correct_files

    inputs, setup = paths_and_setup(paths, files_from, output, values)
    options, is_list = setup.options, files_from is not None
    if is_list and options.archive.remember:
        raise UsageError("a list cannot be remembered; give --remember the paths themselves")
    records = correct_files(
        inputs,
        listed_paths(inputs, files_from),
        output,
        setup,
        may_become_job=not is_list and (bool(paths) or options.archive.remember),
        is_endless=may_never_end(files_from),
        brief=not (record_style(options.reports) or options.reports.report),
    )
    count = find_inputs(inputs, options.files, output, others=options.archive.mirror)
    arguments = (paths or (["PATH..."] if is_list else []), output)
    print_records(records, options, FIELDS, None if is_list else count, Verb.CORRECT, arguments)
