"""Records to standard output; progress and messages to standard error."""

import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, NoReturn

import click

from ccwb.cli.progress import Progress
from ccwb.errors import UsageError
from ccwb.options import Options
from ccwb.report.escaping import for_terminal
from ccwb.report.tally import Tally

if TYPE_CHECKING:
    from ccwb.record import Record


def say(message: str) -> None:
    click.echo(f"ccwb: {for_terminal(message)}", err=True)


def record_style(options: Options) -> str | None:
    """The format in which records are printed, if they are."""
    if options.details and options.format not in (None, "jsonl"):
        raise UsageError("--details needs --format jsonl")
    return options.format or ("jsonl" if options.details else None if options.quiet else "table")


class Watcher:
    """Follows a run: moves the bar, prints what the user should see, and counts.

    `count` has one item for each record to come.
    """

    def __init__(self, quiet: bool, count: Iterable[object] | None) -> None:
        self._quiet, self._count, self._tally = quiet, count, Tally()

    def watch(
        self,
        records: Generator["Record", None, None],
        show: Callable[["Record"], None] | None = None,
    ) -> Generator["Record", None, None]:
        show = show or self._say_message
        with closing(records), Progress(self._quiet, self._count) as progress:
            for record in records:
                self._tally.add(record)
                progress.advance(show, record)
                yield record

    def exit(self) -> NoReturn:
        raise click.exceptions.Exit(self._tally.exit_status)

    def summarize(self) -> None:
        if not self._quiet:
            say(self._tally.summary())

    def _say_message(self, record: "Record") -> None:
        if record.message and (record.status == "failed" or not self._quiet):
            say(f"{record.path}: {record.message}")


def report(
    records: Generator["Record", None, None],
    options: Options,
    fields: tuple[str, ...],
    count: Iterable[object] | None,
) -> NoReturn:
    """Print each record as it comes, and exit."""
    from ccwb.report.records import open_log, record_writer

    style = record_style(options)
    table_on_screen = style == "table" and sys.stdout.isatty()
    watcher = Watcher(options.quiet, count)
    with ExitStack() as files:
        writers = [record_writer(sys.stdout, style, fields, options.details)] if style else []
        if options.log and not options.dry_run:
            writers.append(files.enter_context(open_log(options, fields)))
        if options.report and not options.dry_run:
            from ccwb.report.sheet import open_sheet

            writers.append(files.enter_context(open_sheet(options.report, options.force)))

        def show(record: "Record") -> None:
            for write in writers:
                write(record)
            if record.status == "failed" and not table_on_screen:
                say(f"{record.path}: {record.message}")

        for _ in files.enter_context(closing(watcher.watch(records, show))):
            pass
    watcher.summarize()
    watcher.exit()
