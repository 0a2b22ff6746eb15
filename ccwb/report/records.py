"""Print records and the statistics of `evaluate`, as CSV, JSON or JSON Lines."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ccwb.evaluation.errors import PhotoResult, Summary
from ccwb.record import Record
from ccwb.report.escaping import for_terminal, path_cell, text_cell

Writer = Callable[[Record], None]


@contextmanager
def record_writer(
    stream: TextIO, style: str, fields: tuple[str, ...], details: bool
) -> Iterator[Writer]:
    """Yield a function that prints a record to `stream` in the given `style`.

    The header waits for the first record, so that a run that cannot start prints nothing.
    """
    opening = {"csv": ",".join(fields) + "\n", "json": "[\n"}.get(style, "")
    has_begun, on_terminal = False, stream.isatty()

    def write(record: Record) -> None:
        nonlocal has_begun
        values = record.as_dict(fields)
        line = line_of(values, style, record.details if details else None, on_terminal)
        if style == "json":  # each line is whole, so that a message never lands within one
            line = (", " if has_begun else "  ") + line
        stream.write(line if has_begun else opening + line)
        stream.flush()
        has_begun = True

    try:
        yield write
        if style == "json" and not has_begun:
            stream.write("[]\n")
    finally:
        if style == "json" and has_begun:
            stream.write("]\n")


def line_of(
    values: dict[str, Any], style: str, details: dict[str, Any] | None, on_terminal: bool = False
) -> str:
    """Return a record's values as one line of CSV or of JSON."""
    if style != "csv":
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


def write_errors(
    stream: TextIO, style: str, errors: Iterable[Summary | PhotoResult], of_photos: bool
) -> None:
    """Print the rows of `evaluate`, which are each of a method, or else `of_photos`."""
    fields = PhotoResult._fields if of_photos else Summary._fields
    rows: list[dict[str, Any]] = [
        {k: round(v, 5) if isinstance(v, float) else v for k, v in each._asdict().items()}
        for each in errors
    ]
    if style == "json":
        stream.write(json.dumps(rows, indent=2) + "\n")
    elif style != "table":
        stream.write((",".join(fields) + "\n") * (style == "csv"))
        stream.writelines(line_of(row, style, None, stream.isatty()) for row in rows)
    else:
        digits = {"images": 0, "rg": 4, "mired": 1}
        numbers = [name for name in fields if name not in ("path", "method")]
        titles = "".join(f"{name:>9}" for name in numbers)
        stream.write(f"{'method':20}{titles}{'  path' * of_photos}\n")
        for row in rows:
            cells = ("" if row[k] is None else f"{row[k]:.{digits.get(k, 2)}f}" for k in numbers)
            line = f"{row['method']:20}" + "".join(f"{cell:>9}" for cell in cells)
            stream.write(f"{line}  {for_terminal(row['path'])}\n" if of_photos else f"{line}\n")
