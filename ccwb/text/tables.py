"""Rows and numbers from delimited text, whatever its separator and decimal mark."""

import csv
import io
import re
from collections import Counter
from typing import NamedTuple

from ccwb.errors import UsageError

_SEPARATORS = ("\t", ";", "|", ",")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, and perhaps a percent sign."""
    cell = cell.strip().replace("−", "-").removeprefix("'")
    scale = 0.01 if cell.endswith("%") else 1.0
    cell = cell.removesuffix("%").strip()
    if len(cell) > 64 or not _NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", ".")) * scale
    return value if abs(value) < 1e100 else None


def split_rows(text: str, path: str) -> list[Row]:
    """The rows that hold anything, trimmed, without empty cells at their end."""
    separator = max((*_SEPARATORS, " "), key=lambda candidate: _fitness(text, candidate))
    try:
        return _rows(text, separator)
    except csv.Error as error:
        raise UsageError(f"{path}: not a table ({error})") from error


def _rows(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(reader.line_num, cells))
    return rows


def _fitness(text: str, separator: str) -> tuple[float, int]:
    """How well a separator explains the text: by the numbers it yields, then by even rows.

    Split at its commas, `1,5;2,5` yields two numbers and a cell that is none, and so loses.
    """
    try:
        rows = _rows("\n".join(text[: 1 << 20].split("\n")[:400]), separator)
    except csv.Error:
        return 0.0, 0
    clean = 0.0
    for row in rows:
        numbers = sum(number(cell) is not None for cell in row.cells)
        if len(row.cells) > 1 and numbers:
            clean += numbers / sum(map(bool, row.cells))
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return round(clean, 6), max(widths.values(), default=0)
