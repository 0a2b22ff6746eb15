"""Print records as CSV or JSON Lines, each as soon as it is known."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any, TextIO

from ccwb.record import Record
from ccwb.report.escaping import for_terminal, path_cell, text_cell

Writer = Callable[[Record], None]


def record_writer(stream: TextIO, style: str, fields: tuple[str, ...], details: bool) -> Writer:
    """The function that prints a record, after the header if the style has one."""
    pending, on_terminal = [",".join(fields) + "\n"] * (style == "csv"), stream.isatty()

    def write(record: Record) -> None:
        if pending:  # not before: a run that cannot start prints nothing
            stream.write(pending.pop())
        stream.write(
            line_of(record.as_dict(fields), style, record.details if details else None, on_terminal)
        )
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


def _cell(name: str, value: Any, on_terminal: bool) -> Any:
    if not isinstance(value, str):
        return value
    if name not in ("path", "output"):
        return text_cell(value)
    return for_terminal(path_cell(value)) if on_terminal else path_cell(value)
