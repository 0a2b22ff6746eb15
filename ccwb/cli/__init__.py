"""The command line: parse options, call the library, print.

Subcommands import the library inside their functions, so that `--help` needs no numpy.
"""

import io
import os
import sys
from typing import Any

import click

from ccwb.cli.build_matrix import build_matrix
from ccwb.cli.calibrate import calibrate
from ccwb.cli.classify_cct import classify_cct
from ccwb.cli.correct import correct
from ccwb.cli.estimate import estimate
from ccwb.cli.evaluate import evaluate
from ccwb.cli.listing import list_names
from ccwb.cli.printing import say
from ccwb.errors import CcwbError
from ccwb.version import __version__

INTERRUPTED = 130
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CcwbError as error:
            say(str(error))
            ctx.exit(error.exit_status)
        except KeyboardInterrupt:
            say("interrupted; finished files are kept")
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[estimate, correct, classify_cct, build_matrix, calibrate, evaluate, list_names],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="ccwb", message="%(prog)s %(version)s")
def cli() -> None:
    """Find the color of the light in photographs, and remove it."""


def main() -> None:
    # Files are the unit of parallel work; threads inside a worker would only compete.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    cli(prog_name="ccwb")
