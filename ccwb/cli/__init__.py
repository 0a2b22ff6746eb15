"""The command line: parse options, call the library, print.

Subcommands import the library inside their functions, so that `--help` needs no numpy.
"""

import atexit
import gc
import os
import signal
import sys
from typing import Any

import click

from ccwb.cli.balancing import classify_cct, correct, estimate
from ccwb.cli.flags import help_all_option
from ccwb.cli.inputs import with_home
from ccwb.cli.methods import METHOD_COMMANDS
from ccwb.cli.overruling import pin, review, status
from ccwb.cli.printing import is_closed_pipe, prepare_streams, say, silence_stdout
from ccwb.errors import CcwbError, as_ccwb_error, cause
from ccwb.threads import SINGLE_THREADED
from ccwb.version import __version__

INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use, and not of the alphabet

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List each command with its whole first sentence, which Click would cut to one line."""
        rows = [(name, each.get_short_help_str(200)) for name, each in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CcwbError as error:
            say(str(as_ccwb_error(error)))
            ctx.exit(error.exit_status)
        except KeyboardInterrupt:
            say("interrupted; finished files are kept")
            ctx.exit(INTERRUPTED)
        except OSError as error:
            has_reader_left = is_closed_pipe(error)
            silence_stdout()
            if has_reader_left:
                ctx.exit(INTERRUPTED)
            say(f"stopped: {cause(error)}" + (f": {error.filename}" if error.filename else ""))
            ctx.exit(1)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            say(str(as_ccwb_error(error)))
            ctx.exit(1)


def _show_version(context: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked and not context.resilient_parsing:
        from ccwb import kernel

        which = "compiled" if kernel.library() else "numpy (installed without a C compiler)"
        click.echo(f"ccwb {__version__}\nkernel: {which}")
        context.exit()


@click.group(
    cls=_Commands,
    commands=[estimate, correct, review, pin, status, classify_cct, *METHOD_COMMANDS],
    params=[help_all_option("Show every option of every command, and exit.")],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def cli() -> None:
    """Find the color of the light in photographs, and remove it.

    \b
    Examples:
      ccwb correct IMG_0001.CR2 -o IMG_0001.jpg
      ccwb correct photos -o balanced
      ccwb correct --help
    """


def main() -> None:
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)
    os.environ.update(SINGLE_THREADED | os.environ)
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        # One that the caller has turned off, as nohup does, stays off.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    prepare_streams()
    cli(with_home(sys.argv[1:]), prog_name="ccwb", windows_expand_args=False)
