"""Records to standard output; progress and messages to standard error."""

import sys
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import TYPE_CHECKING, NoReturn

import click

from ccwb.errors import UsageError
from ccwb.options import Options
from ccwb.report.escaping import for_terminal

if TYPE_CHECKING:
    from ccwb.record import Record


def say(message: str) -> None:
    click.echo(f"ccwb: {for_terminal(message)}", err=True)


def record_style(options: Options) -> str | None:
    """The format in which records are printed, if they are."""
    if options.details and options.format not in (None, "jsonl"):
        raise UsageError("--details needs --format jsonl")
    return options.format or ("jsonl" if options.details else None if options.quiet else "table")


def report(
    records: Generator["Record", None, None],
    options: Options,
    fields: tuple[str, ...],
    count: Iterable[object] | None,
) -> NoReturn:
    """Print a run as it happens, and exit. `count` has one item for each record to come."""
    from ccwb.cli.progress import Progress
    from ccwb.report.records import record_writer
    from ccwb.report.tally import Tally

    style, tally = record_style(options), Tally()
    write = record_writer(sys.stdout, style, fields, options.details) if style else None
    table_on_screen = style == "table" and sys.stdout.isatty()
    with closing(records), Progress(options.quiet, count) as progress:
        for record in records:
            tally.add(record)
            with progress.advance():
                if write:
                    write(record)
                    sys.stdout.flush()
                if record.status == "failed" and not table_on_screen:
                    say(f"{record.path}: {record.message}")
    if not options.quiet:
        say(tally.summary())
    raise click.exceptions.Exit(tally.exit_status)
