"""Print records as a table, CSV or JSON Lines, each as soon as it is known."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ccwb.errors import UsageError, cause
from ccwb.images.formats import format_of
from ccwb.options import Options
from ccwb.record import Record
from ccwb.report.escaping import for_terminal, path_cell, text_cell

Writer = Callable[[Record], None]

# The table leaves out what is rarely read, and puts the path last, where its length is harmless.
_COLUMNS = {
    "status": ("<7", ""),
    "method": ("<18", ""),
    "r": (">6", ".3f"),
    "g": (">6", ".3f"),
    "b": (">6", ".3f"),
    "cct": (">6", ".0f"),
    "tint": (">6", "+z.1f"),
    "radius": (">6", ".1f"),
    "class": (">6", "d"),
    "mired": (">6", ".1f"),
}


def record_writer(
    stream: TextIO, style: str, fields: tuple[str, ...], details: bool, header: bool = True
) -> Writer:
    """The function that prints a record, after the header if the style has one."""
    if style == "jsonl":
        write = _json_lines(stream, fields, details)
    else:
        write = (_csv if style == "csv" else _table)(stream, fields)
    pending = [_header(style, fields)] if header else []

    def write_now(record: Record) -> None:
        if pending:  # not before: a run that cannot start prints nothing
            stream.write(pending.pop())
        write(record)
        stream.flush()

    return write_now


@contextmanager
def open_log(options: Options, fields: tuple[str, ...]) -> Iterator[Writer]:
    assert options.log is not None
    style = "csv" if options.log.lower().endswith(".csv") else "jsonl"
    if format_of(options.log):
        raise UsageError(f"the log {options.log} is a photograph")
    try:
        stream = open(options.log, "a", encoding="utf-8", errors="surrogateescape", newline="")  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"cannot write the log {options.log}: {cause(error)}") from error
    with stream:
        is_new = not stream.seekable() or stream.tell() == 0
        yield record_writer(stream, style, fields, options.details, header=is_new)


def _header(style: str, fields: tuple[str, ...]) -> str:
    if style == "table":
        names = (f"{name:{place}}" for name, (place, _) in _COLUMNS.items() if name in fields)
        return " ".join(names) + "  path\n"
    return ",".join(fields) + "\n" if style == "csv" else ""


def _json_lines(stream: TextIO, fields: tuple[str, ...], details: bool) -> Writer:
    def write(record: Record) -> None:
        values = record.as_dict(fields) | ({"details": record.details} if details else {})
        stream.write(json.dumps(values) + "\n")

    return write


def _csv(stream: TextIO, fields: tuple[str, ...]) -> Writer:
    rows, on_terminal = csv.writer(stream, lineterminator="\n"), stream.isatty()
    quoted_rows = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)

    def cell(name: str, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if name not in ("path", "output"):
            return text_cell(value)
        return for_terminal(path_cell(value)) if on_terminal else path_cell(value)

    def write(record: Record) -> None:
        cells = [cell(name, value) for name, value in record.as_dict(fields).items()]
        # csv leaves a bare carriage return unquoted, and readers end the row there.
        (quoted_rows if "\r" in record.path else rows).writerow(cells)

    return write


def _table(stream: TextIO, fields: tuple[str, ...]) -> Writer:
    columns = {name: layout for name, layout in _COLUMNS.items() if name in fields}

    layouts = [
        ("cct_class" if name == "class" else name, *layout) for name, layout in columns.items()
    ]

    def write(record: Record) -> None:
        cells = [
            format("" if (value := getattr(record, name)) is None else format(value, digits), place)
            for name, place, digits in layouts
        ]
        tail = record.path + (f" -> {record.output}" if record.output else "")
        tail += f"  ({record.message})" if record.message else ""
        stream.write(f"{' '.join(cells)}  {for_terminal(tail)}\n")

    return write
