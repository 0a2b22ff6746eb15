import sys
from contextlib import suppress
from typing import Any

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import options_of, output_option, plan_of, preset_option, settings_option
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import say
from ccwb.errors import UsageError
from ccwb.options.declaration import Verb


@click.command(cls=Command)
@path_arguments
@output_option("DIR", "The folder for the corrected copies, which also holds your decisions.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="Listen here.  [default: 0, any free one]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@preset_option
@options_of(Verb.CORRECT)
@settings_option
def review(
    paths: tuple[str, ...],
    files_from: str | None,
    output: str,
    port: int,
    no_browser: bool,
    **values: Any,
) -> None:
    """See in a browser what changes, and overrule it. Give the options that you give `correct`.

    \b
    Examples:
      ccwb review photos -o balanced
      ccwb review photos -o balanced --port 8765 --no-browser
    """
    import os
    import threading
    import webbrowser

    from ccwb.review.server import make_server
    from ccwb.review.session import Session

    plan, inputs = plan_of(values, Verb.CORRECT), [*paths, *listed_paths(paths, files_from)]
    if missing := [path for path in paths if not os.path.lexists(path)]:
        raise UsageError(f"{missing[0]}: no such file or folder")
    if plan.options.output.dry_run:
        raise UsageError("review writes pictures only when you tell it to; leave out --dry-run")
    session = Session(inputs, output, plan)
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
    if not plan.options.reports.quiet:
        say("decisions are saved as you make them; Ctrl-C ends the review")
    session.survey.start()
    with suppress(KeyboardInterrupt):
        server.run()
    session.close()
