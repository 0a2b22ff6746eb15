import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import (
    flags_and_variables,
    options_of,
    output_option,
    preset_option,
    settings_option,
)
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import log_to_terminal, say
from ccwb.errors import UsageError
from ccwb.options import FIELDS
from ccwb.options.declaration import Verb
from ccwb.settings import choices_of

if TYPE_CHECKING:
    from ccwb.pipeline.setup import Setup


class _Review(Command):
    own_options = ("output", "sidecar", "port", "no_browser", "help")
    other_title = "Options of `correct`, in place of the job's"
    # Scripts may pass these on from `correct`, but the help does not offer them.
    unlisted = ("prune", "dry_run", "format")


@click.command(cls=_Review)
@path_arguments
@output_option("DIR", "The folder that holds your decisions, and the corrected copies.")
@click.option(
    "--sidecar",
    type=click.Choice(choices_of(FIELDS["sidecar"]), case_sensitive=False),
    metavar="KIND",
    help="Have Write put each raw's light into a sidecar, and develop nothing: "
    "xmp for Lightroom, pp3 for RawTherapee, or darktable.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="Listen here, and not on any free port.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@preset_option
@options_of(Verb.CORRECT, but=["remember"])
@settings_option
def review(
    paths: tuple[str, ...],
    files_from: str | None,
    output: str,
    sidecar: Any,
    port: int,
    no_browser: bool,
    **values: Any,
) -> None:
    """See in a browser what changes, and overrule it.

    It takes the paths and options of DIR's job. With a PATH it still takes the job's options,
    unless you give one that shapes outputs. It never prunes.

    \b
    Examples:
      ccwb review -o balanced
      ccwb review raws -o decisions --sidecar xmp
      ccwb review photos -o balanced --port 8765 --no-browser
    """
    import os
    import threading
    import webbrowser

    from ccwb.operations.job import job_to_review
    from ccwb.review.server import make_server
    from ccwb.review.session import Session

    flags, variables = flags_and_variables(values)
    if missing := [path for path in paths if not os.path.lexists(path)]:
        raise UsageError(f"{missing[0]}: no such file or folder")
    is_job = not paths and files_from is None
    given = None if is_job else [*paths, *listed_paths(paths, files_from)]

    def find_job() -> tuple[Sequence[str], "Setup"]:
        inputs, setup = job_to_review(given, output, flags, variables)
        if setup.options.output.dry_run:
            raise UsageError("review writes pictures only when you tell it to; leave out --dry-run")
        return inputs, setup.with_options(sidecar=sidecar)

    session = Session(find_job, output)
    setup = session.job.setup
    log_to_terminal(debug=setup.options.running.debug, quiet=setup.options.reports.quiet)
    if flags.get("prune"):
        say("a review never prunes; `ccwb correct --prune` does")
    server, address = make_server(session, port)
    click.echo(address)
    sys.stdout.flush()
    # Without a display, `webbrowser` would start a text browser in this terminal.
    has_display = sys.platform != "linux" or os.environ.keys() & {
        "DISPLAY",
        "WAYLAND_DISPLAY",
        "BROWSER",
    }
    if has_display and not no_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    if not setup.options.reports.quiet:
        say("decisions are saved as you make them; Ctrl-C ends the review")
    session.start()
    with suppress(KeyboardInterrupt):
        server.run()
    session.close()
