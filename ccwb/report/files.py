"""Send a run's records to its contact sheet, and to the timed lines of `--log`."""

import csv
import io
import logging
import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime

from ccwb.access import EVERYONE, readers_to_keep, restrict
from ccwb.errors import UsageError, cause
from ccwb.formats.registry import format_of
from ccwb.options import Options
from ccwb.record import Record
from ccwb.report.records import Writer, line_of

_log = logging.getLogger(__name__)


def with_reports(
    records: Generator[Record, None, None], options: Options, fields: tuple[str, ...]
) -> Generator[Record, None, None]:
    """Yield the same records, and add each to the log and the sheet that `options` ask for.

    The contact sheet is written after the last record has been taken.
    """
    reports, writers = options.reports, []
    with closing(records), ExitStack() as files:
        if reports.log and not options.output.dry_run:
            writers.append(files.enter_context(open_log(reports.log, fields, reports.details)))
        if reports.report:
            from ccwb.report.sheet import open_sheet

            writers.append(files.enter_context(open_sheet(reports.report, options.output.force)))
        for record in records:
            for write in writers:
                write(record)
            yield record


@contextmanager
def open_log(path: str, fields: tuple[str, ...], details: bool) -> Iterator[Writer]:
    """Yield a function that appends a record to the log at `path`.

    The log is CSV if its name ends in `.csv`, and otherwise JSON Lines.
    """
    if format_of(path):
        raise UsageError(f"the log {path} is a photograph")
    try:
        file = open(path, "ab", buffering=0)  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write the log {path}: {cause(error)}") from error
    with file:
        yield _Log(file, path, (*fields, "time"), details).add


class _Log:
    def __init__(
        self, file: io.RawIOBase, path: str, fields: tuple[str, ...], details: bool
    ) -> None:
        self._file, self._path, self._details = file, path, details
        self._style = "csv" if path.lower().endswith(".csv") else "jsonl"
        self._fields, self._start, self._readers = fields, "", EVERYONE
        self._is_full, first, last = False, *_ends_of(path)
        if self._style == "csv" and not first:
            self._start = ",".join(fields) + "\n"
        elif self._style == "csv" and set(columns := next(csv.reader([first]))) <= set(fields):
            self._fields = tuple(columns)  # an older log may have fewer columns
        if last not in ("", "\n"):  # a full disk has cut the log's last line short
            self._start = "\n"

    def add(self, record: Record) -> None:
        if self._is_full or not record.is_news:
            return
        readers = self._readers & readers_to_keep(record.path, self._path)
        if readers != self._readers and os.path.isfile(self._path):
            self._readers = readers
            restrict(self._path, readers)
        values = record.as_dict(tuple(name for name in self._fields if name != "time"))
        if "time" in self._fields:
            values["time"] = datetime.now().astimezone().isoformat(timespec="seconds")
        line = line_of(values, self._style, record.details if self._details else None)
        data, self._start = (self._start + line).encode(errors="surrogateescape"), ""
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._is_full = True
            _log.error("cannot write the log %s: %s; the work goes on", self._path, cause(error))


def _ends_of(path: str) -> tuple[str, str]:
    """Return a file's first line and last character, or empty strings if there are none."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                first = file.readline(4096).decode("utf-8-sig", "replace")
                file.seek(-1, os.SEEK_END)
                return first.replace("\0", "").splitlines()[0], file.read().decode("latin-1")
    return "", ""
