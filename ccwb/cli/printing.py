"""Records to standard output; progress, messages and advice to standard error."""

import errno
import io
import logging
import os
import stat
import sys
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from typing import Any, NoReturn, Self, TypeVar

import click
from click.core import ParameterSource

from ccwb.errors import UsageError
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Shapes, Verb, declaration_of
from ccwb.options.groups import ReportOptions
from ccwb.record import Record
from ccwb.report.escaping import for_terminal
from ccwb.report.tally import Tally, summary_of, summary_of_pinning
from ccwb.settings import key_name
from ccwb.text.quoting import shell_words

T = TypeVar("T")
_CHOOSE_OUTPUTS = (
    "preset include exclude pairs relative_to only_changed copy_skipped sidecar".split()
)


def _wanted(quiet: bool) -> bool:
    return not quiet and sys.stderr is not None and sys.stderr.isatty()


def building_bar(quiet: bool) -> Callable[[range], Iterable[int]]:
    if not _wanted(quiet):
        return iter
    from tqdm import tqdm

    return lambda steps: tqdm(steps, unit="light", leave=False)


class Progress:
    """A bar that counts files. Its total appears once a thread has gone through `count`."""

    def __init__(self, quiet: bool, count: Iterable[object] | None) -> None:
        self._bar: Any = None
        if _wanted(quiet):
            from tqdm import tqdm

            self._bar = tqdm(unit="file", leave=False)
            if count is not None:
                threading.Thread(target=self._count, args=(count,), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _count(self, items: Iterable[object]) -> None:
        self._bar.total = sum(1 for _ in items)
        self._bar.refresh()

    def advance(self, show: Callable[[T], None], item: T) -> None:
        """Count one file, and call `show` with `item` so that its text appears above the bar."""
        if self._bar is None:
            show(item)
            return
        self._bar.update()
        with self._bar.external_write_mode():
            show(item)


def say(message: str) -> None:
    click.echo(f"ccwb: {for_terminal(message)}", err=True)


class _Terminal(logging.Handler):
    """A handler that prints the library's log. A logged error makes the exit status 1."""

    saw_error = False
    said: set[str] | None = None  # if it is a set, no message is printed twice

    def emit(self, record: logging.LogRecord) -> None:
        if self.said is not None and record.levelno >= logging.INFO:
            if record.getMessage() in self.said:
                return
            self.said.add(record.getMessage())
        self.saw_error |= record.levelno >= logging.ERROR
        if record.levelno >= logging.INFO:
            say(record.getMessage())
            return
        for line in f"[{record.process}] {self.format(record)}".split("\n"):
            say(line)


_terminal = _Terminal()


def log_to_terminal(*, debug: bool, quiet: bool = False, repeats: bool = True) -> None:
    """Print the library's log until the command ends. With `quiet`, print only warnings."""
    logger, context = logging.getLogger("ccwb"), click.get_current_context().find_root()
    _terminal.saw_error, _terminal.said = False, None if repeats else set()
    logger.setLevel(logging.DEBUG if debug else logging.WARNING if quiet else logging.INFO)
    logger.addHandler(_terminal)
    context.call_on_close(lambda: logger.removeHandler(_terminal))
    context.call_on_close(lambda: logger.setLevel(logging.NOTSET))


def record_style(options: ReportOptions) -> str | None:
    """Return the format in which to print records, or None if none are to be printed."""
    if options.details and options.format not in (None, "json", "jsonl"):
        raise UsageError("--details needs --format jsonl or json")
    return options.format or ("jsonl" if options.details else None if options.quiet else "table")


class Watcher(Progress):
    """A progress bar that also counts a run's records and prints their messages.

    `count` has one item for each record to come.
    """

    def __init__(self, quiet: bool, count: Iterable[object] | None) -> None:
        super().__init__(quiet, count)
        self._quiet, self.tally = quiet, Tally()

    def see(self, record: Record, show: Callable[[Record], None] | None = None) -> None:
        self.tally.add(record)
        self.advance(show or self._say_message, record)

    def exit(self) -> NoReturn:
        raise click.exceptions.Exit(self.tally.exit_status or int(_terminal.saw_error))

    def _say_message(self, record: Record) -> None:
        if record.message and (record.status == "failed" or not self._quiet):
            say(f"{record.path}: {record.message}")


def print_records(
    records: Generator[Record, None, None],
    options: Options,
    fields: tuple[str, ...],
    count: Iterable[object] | None,
    verb: Verb,
    arguments: tuple[Sequence[str], str | None],
) -> NoReturn:
    """Print each record as it comes, and exit. `arguments` are the paths and the output folder."""
    from ccwb.report.files import with_reports
    from ccwb.report.records import record_writer
    from ccwb.report.table import Table

    reports, style = options.reports, record_style(options.reports)
    table_on_screen = style == "table" and sys.stdout.isatty()
    foreseen = verb is not Verb.CORRECT or options.output.dry_run
    writer: AbstractContextManager[Callable[[Record], None] | None] = nullcontext()
    if style == "table":
        writer = nullcontext(Table(sys.stdout, fields, foreseen).write)
    elif style:
        writer = record_writer(sys.stdout, style, fields, reports.details)

    def show(record: Record) -> None:
        if write:
            write(record)
        if (record.status == "failed" or record.is_warning) and not table_on_screen:
            say(f"{record.path}: {record.message}")

    records = with_reports(records, options, fields)
    with writer as write, closing(records), Watcher(reports.quiet, count) as watcher:
        for record in records:
            watcher.see(record, show)
    if not reports.quiet:
        counts = watcher.tally.counts
        say(
            summary_of_pinning(counts)
            if verb is Verb.PIN
            else summary_of(counts, foreseen=foreseen)
        )
        if advice := what_next(verb, counts, foreseen, *arguments):
            say(advice)
    watcher.exit()


def what_next(
    verb: Verb, counts: Counter[str], foreseen: bool, paths: Sequence[str], output: str | None
) -> str | None:
    """Return advice after a run over `paths`. A run of `correct` with none repeated the job."""
    is_job = verb is Verb.CORRECT and not paths
    named = [] if is_job else list(paths) if 0 < len(paths) <= 2 else ["PATH..."]
    output = output or click.get_current_context().params.get("pins")
    folder = ["-o", output or "DIR"]
    if verb is Verb.PIN:
        from ccwb.archive.folder import OutputFolder

        has_job = os.path.exists(OutputFolder(output or "").job)
        command = shell_words(["ccwb", "correct", *([] if has_job else ["PATH..."]), *folder])
        return f"to apply it: {command}" if counts.total() > counts["failed"] else None
    if counts["corrected"] or counts["unchanged"] or counts["doubtful"]:
        command = shell_words(["ccwb", "review", *named, *folder, *_flags_to_repeat()])
        return f"to look {'first' if foreseen else 'and overrule'}: {command}"
    return (
        f"for what fails, and why: ccwb status {shell_words(folder)}"
        if verb is Verb.CORRECT and (counts["failed"] or counts["failed-before"])
        else None
    )


def _flags_to_repeat() -> list[str]:
    """Return the flags of this command without which another would write other files."""
    context, words = click.get_current_context(), []
    for name, value in context.params.items():
        shapes = name in FIELDS and declaration_of(FIELDS[name]).shapes is not Shapes.NOTHING
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        if name == "settings":
            words += [word for pair in value.items() for word in ("--set", "=".join(pair))]
        elif shapes or name in _CHOOSE_OUTPUTS:
            for each in value if isinstance(value, tuple) else [value]:
                words += [f"--{key_name(name)}", *[str(each)] * (each is not True)]
    return words


def prepare_streams() -> None:
    """Make sure that there is a standard output, and that it can print any file name."""
    if sys.stdout is None:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.getfilesystemencodeerrors())
    if sys.platform == "win32" and isinstance(sys.stderr, io.TextIOWrapper):
        # A log of both streams would otherwise mix UTF-8 with the system's code page.
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Return whether `error` means that the reader of standard output has gone."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None:
        with suppress(OSError, ValueError):  # Windows has no error of its own for such a write
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def silence_stdout() -> None:
    """Discard further output, or Python would retry the last write at exit and fail aloud."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
