"""Print records as a table, CSV or JSON Lines, each as soon as it is known."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any, TextIO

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


def record_writer(stream: TextIO, style: str, fields: tuple[str, ...], details: bool) -> Writer:
    """The function that prints a record, after the header if the style has one."""
    pending, on_terminal = [_header(style, fields)], stream.isatty()

    def write(record: Record) -> None:
        if pending:  # not before: a run that cannot start prints nothing
            stream.write(pending.pop())
        if style == "table":
            stream.write(_table_line(record, fields))
        else:
            extra = record.details if details else None
            stream.write(line_of(record.as_dict(fields), style, extra, on_terminal))
        stream.flush()

    return write


def line_of(
    values: dict[str, Any], style: str, details: dict[str, Any] | None, on_terminal: bool = False
) -> str:
    """A line of CSV or of JSON Lines."""
    if style == "jsonl":
        return json.dumps(values if details is None else values | {"details": details}) + "\n"
    cells = [_cell(name, value, on_terminal) for name, value in values.items()]
    # csv leaves a bare carriage return unquoted, and readers end the row there.
    quoting: Any = csv.QUOTE_ALL if "\r" in values.get("path", "") else csv.QUOTE_MINIMAL
    csv.writer(line := io.StringIO(), lineterminator="\n", quoting=quoting).writerow(cells)
    return line.getvalue()


def _header(style: str, fields: tuple[str, ...]) -> str:
    if style == "table":
        names = (f"{name:{place}}" for name, (place, _) in _COLUMNS.items() if name in fields)
        return " ".join(names) + "  path\n"
    return ",".join(fields) + "\n" if style == "csv" else ""


def _cell(name: str, value: Any, on_terminal: bool) -> Any:
    if not isinstance(value, str):
        return value
    if name not in ("path", "output"):
        return text_cell(value)
    return for_terminal(path_cell(value)) if on_terminal else path_cell(value)


def _table_line(record: Record, fields: tuple[str, ...]) -> str:
    cells = []
    for name, (place, digits) in _COLUMNS.items():
        if name in fields:
            value = getattr(record, "cct_class" if name == "class" else name)
            cells.append(format("" if value is None else format(value, digits), place))
    tail = record.path + (f" -> {record.output}" if record.output else "")
    tail += f"  ({record.message})" if record.message else ""
    return f"{' '.join(cells)}  {for_terminal(tail)}\n"
