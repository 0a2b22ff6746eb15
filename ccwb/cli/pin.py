from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import options_of, output_option, settings_option, setup_of
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import print_records
from ccwb.errors import UsageError
from ccwb.modes.registry import get_mode
from ccwb.options.declaration import Verb
from ccwb.record import FIELDS

_LIGHTS = ("light", "patch", "lights")


@click.command(cls=Command)
@path_arguments
@output_option("DIR", "The folder that `ccwb correct` writes these photographs to.")
@click.option("--as-is", is_flag=True, help="Leave them as they are; a raw as its camera was set.")
@click.option("--clear", is_flag=True, help="Take their pins off.")
@options_of(Verb.PIN)
@settings_option
def pin(
    paths: tuple[str, ...],
    files_from: str | None,
    output: str,
    as_is: bool,
    clear: bool,
    **values: Any,
) -> None:
    """Decide for good how photographs are treated. The next `correct` into DIR applies it.

    A PATH may also be an output, which stands for its input.

    \b
    Examples:
      ccwb pin photos/cat.png -o balanced --as-is
      ccwb pin photos/astronaut.jpg -o balanced --light tungsten --strength 0.7
      ccwb pin photos/rocket.jpg -o balanced --mode restore
      ccwb pin photos -o balanced --clear
    """
    from ccwb.operations.pin import pin_files

    # What is pinned for good is said here, and not by a variable that was meant for `correct`.
    source_of = click.get_current_context().get_parameter_source
    for name in (*_LIGHTS, "mode", "settings", "strength", "warmth", "keep_warmth", "to"):
        if source_of(name) is click.core.ParameterSource.ENVIRONMENT:
            values[name] = None
    needs_no_light = bool(values["mode"]) and not get_mode(values["mode"]).takes_light
    if sum([as_is, clear, needs_no_light, *(values[name] is not None for name in _LIGHTS)]) != 1:
        raise UsageError(
            "give one of --as-is, --light, --patch, --lights, --mode restore and --clear"
        )
    setup = setup_of(values, Verb.PIN)
    listed = listed_paths(paths, files_from)
    records = pin_files(
        paths, listed, output, setup, "as-is" if as_is else "clear" if clear else "light"
    )
    print_records(records, setup.options, FIELDS, None, Verb.PIN, (paths, output))
