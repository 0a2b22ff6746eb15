"""Spectra in a table, with the wavelengths down a column, along a row, or stated by the user."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import COVERED, Measured, check_size, numbers, wavelength
from ccwb.text.tables import Row, check_decimal_marks, is_comment, number

_LEADING_COLUMNS = 4  # how far in to look for the wavelengths, past indexes and labels
_FEWEST_BANDS = 5
_MOST_CELLS_FOR_EACH_GIVEN = 10
_AXIS_LABEL = re.compile(r"\W*(wave\s?length|wellenl|lambda|λ|wl\b|nm\b)", re.IGNORECASE)
_UNIT = re.compile(r"|[\[(].*[\])]|nm|%|[-:]+|a\.?u\.?|\S*/\S*nm\S*", re.IGNORECASE)
_SPOILED_BAND = re.compile(r"(\D+ )?\d{3}(\.\d+)?|#[A-Z].*|nan|inf|n/a", re.IGNORECASE)
_TOTALS = ("total", "sum")
_CAMERA = re.compile(r"#?\s*camera(?: name)?\s*[:=,]\s*(.+)", re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?\d+(e[+-]?\d+)?", re.IGNORECASE)


def read_table(rows: list[Row], path: str) -> Measured | None:
    """Return the spectra in a table, or None if it has no row or column of wavelengths."""
    data = [row for row in rows if not is_comment(row)]
    down = [_axis_length([_cell(row, n) for row in data]) for n in range(_LEADING_COLUMNS)]
    column = next((n for n, length in enumerate(down) if length), 0)
    # If the spectra are in rows, the first long row of numbers must be their wavelengths.
    long_rows = (row for row in rows if _count_numbers(row) >= _FEWEST_BANDS)
    along = next((row for row in long_rows if not is_comment(row) or _axis_length(row.cells)), None)
    if along and _axis_length(along.cells) > down[column]:
        measured = _in_rows(along, [row for row in data if row.line > along.line], path)
    elif down[column]:
        measured = _in_columns(rows, column, path)
    else:
        return None
    titles = (_CAMERA.match(",".join(row.cells)) for row in rows[:50])
    return measured._replace(title=next((match[1] for match in titles if match), ""))


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _count_numbers(row: Row) -> int:
    return sum(number(cell) is not None or wavelength(cell) is not None for cell in row.cells)


def _axis_length(cells: Sequence[str]) -> int:
    """Return how many wavelengths the cells hold, or 0 unless they span the range in order."""
    bands = [band for cell in cells if (band := wavelength(cell))]
    if len(bands) < _FEWEST_BANDS or min(bands) > COVERED[0] or max(bands) < COVERED[1]:
        return 0
    if sum(number(cell) is not None and not wavelength(cell) for cell in cells) > len(bands):
        return 0
    is_index = {"1", "2", "3", "98", "99"} <= set(cells)
    in_order = abs(np.sign(np.diff(bands)).mean()) > 0.8
    return len(bands) if in_order and not is_index else 0


def _in_columns(rows: list[Row], column: int, path: str) -> Measured:
    """Return the spectra of a table whose wavelengths run down `column`."""
    places = [
        n
        for n, row in enumerate(rows)
        if wavelength(_cell(row, column)) and not is_comment(row) and len(row.cells) > column + 1
    ]
    if not places:
        raise UsageError(f"{path}: no values to the right of the wavelengths")
    above = rows[: places[0]]
    headings = {tuple(row.cells) for row in above}
    body = [
        row
        for row in rows[places[0] : places[-1] + 1]
        if not is_comment(row) and tuple(row.cells) not in headings
    ]
    bands = [_band(path, row.line, _cell(row, column)) for row in body]
    widest = max(body, key=lambda row: len(row.cells))
    header = _header(above, column)
    if _AXIS_LABEL.match(_cell(header, column)) and column + 1 < len(header.cells) < len(
        widest.cells
    ):
        raise UsageError(
            f"{path}, line {widest.line}: {len(widest.cells)} cells under {len(header.cells)} "
            "columns; quote a number that holds the separator"
        )
    _check_shape(path, body, len(widest.cells))
    _check_only_labels_before(path, body, column)
    if len(header.cells) != len(widest.cells) and not _AXIS_LABEL.match(_cell(header, column)):
        header = Row(0, [])
    names, spectra = [], []
    for n in range(column + 1, len(widest.cells)):
        cells = [(row.line, _cell(row, n)) for row in body]
        if [wavelength(cell) for _, cell in cells] == bands or _is_notes(cells):
            continue
        if _AXIS_LABEL.match(_cell(header, n)):
            raise UsageError(f"{path}, line {header.line}: two different columns of wavelengths")
        names.append(_cell(header, n))
        spectra.append(cells)
    labels = [cell for row in above[-2:] for cell in row.cells]
    return _measured(path, bands, spectra, names, labels)


def _check_only_labels_before(path: str, body: list[Row], column: int) -> None:
    for line, cells in body:
        if any((number(cell) or 0) % 1 for cell in cells[:column]):
            raise UsageError(
                f"{path}, line {line}: values to the left of the wavelengths; "
                "move them to the right, or remove them"
            )


def _is_notes(cells: list[tuple[int, str]]) -> bool:
    return all(number(cell) is None for _, cell in cells)


def _header(above: list[Row], column: int) -> Row:
    """Return the last row above the numbers that holds more than units or a remark."""
    for line, cells in reversed(above):
        cells = cells[1:] if cells[0] == "#" else cells
        if len(cells) < 2 or all(_UNIT.fullmatch(cell[:40]) for cell in cells):
            continue
        # The R language leaves the column of row names without a heading.
        return Row(line, ["", *cells] if column == 1 and _AXIS_LABEL.match(cells[0]) else cells)
    return Row(0, [])


def _in_rows(header: Row, below: list[Row], path: str) -> Measured:
    """Return the spectra of a table whose wavelengths run along `header`."""
    cells = header.cells[1:] if header.cells[0] == "#" else header.cells
    places = [n for n, cell in enumerate(cells) if wavelength(cell)]
    first, last = places[0], places[-1]
    # A spoiled wavelength at either end must be reported, not taken for a label.
    first -= first > 1 and bool(_SPOILED_BAND.fullmatch(cells[first - 1]))
    last += last + 1 < len(cells) and bool(_SPOILED_BAND.fullmatch(cells[last + 1]))
    columns = range(first, last + 1)
    bands = [_band(path, header.line, cells[n]) for n in columns]
    body = [row for row in below if row.cells != header.cells and _count_numbers(row) > 1]
    body = [row for row in body if row.cells[0].lower() not in _TOTALS]
    for row in body:
        if len(row.cells) > len(cells) and number(row.cells[len(cells)]) is not None:
            raise UsageError(
                f"{path}, line {row.line}: {len(row.cells)} cells under {len(cells)} columns"
            )
    _check_shape(path, body, len(cells))
    spectra = [[(row.line, _cell(row, n)) for n in columns] for row in body]
    names = [_label(row.cells[:first]) for row in body]
    return _measured(path, bands, spectra, names, cells[:first])


def _label(cells: list[str]) -> str:
    """Return a row's name: the first of these cells that is text, or else the first cell."""
    words = (cell for cell in cells if cell and number(cell) is None)
    return next(words, cells[0] if cells else "")


def _band(path: str, line: int, cell: str) -> float:
    if (band := wavelength(cell)) is None:
        raise UsageError(f"{path}, line {line}: '{cell[:40]}' is not a wavelength in nanometers")
    return band


def _check_shape(path: str, body: list[Row], width: int) -> None:
    """Raise `UsageError` if padding the short rows would take far more memory than the file."""
    if width * len(body) > _MOST_CELLS_FOR_EACH_GIVEN * sum(len(row.cells) for row in body):
        raise UsageError(f"{path}: most rows are far shorter than the longest, of {width} cells")


def _measured(
    path: str,
    bands: list[float],
    spectra: list[list[tuple[int, str]]],
    names: list[str],
    labels: list[str],
) -> Measured:
    check_size(path, len(spectra), len(bands))
    check_decimal_marks(path, (cell for cells in spectra for cell in cells))
    values = np.array([_spectrum(path, cells) for cells in spectra])
    full_scale = None
    if any(cell.endswith("%") for cells in spectra for _, cell in cells):
        full_scale = 1.0
    elif values.size and np.nanmax(values) > 1 and any("%" in label for label in labels):
        full_scale = 100.0
    return Measured(np.array(bands), values, names, full_scale=full_scale)


def _spectrum(path: str, cells: list[tuple[int, str]]) -> list[float]:
    """Return the values of one spectrum, with NaN for empty cells at either end.

    An empty cell between two values raises `UsageError`.
    """
    filled = [n for n, (_, cell) in enumerate(cells) if cell]
    if len(filled) < _FEWEST_BANDS:
        line = cells[filled[0] if filled else 0][0]
        raise UsageError(f"{path}, line {line}: too few values for a spectrum")
    values = [math.nan] * len(cells)
    for n in range(filled[0], filled[-1] + 1):
        line, cell = cells[n]
        if not cell:
            raise UsageError(f"{path}, line {line}: a value is missing")
        values[n] = numbers(path, Row(line, [cell]))[0]
    return values


class _Block(NamedTuple):
    heading: list[str]
    rows: list[Row]
    labels: list[str]


def read_bare(rows: list[Row], path: str, bands: np.ndarray | None) -> Measured:
    """Return the spectra in rows of bare numbers, whose wavelengths are `bands`."""
    blocks = _blocks([row for row in rows if not is_comment(row)])
    if bands is None or not blocks:
        raise UsageError(_without_wavelengths(path, blocks))
    check_decimal_marks(path, ((r.line, c) for b in blocks for r in b.rows for c in r.cells))
    spectra, names, groups = [], [], []
    for block in blocks:
        values = _arranged(path, _with_decimal_commas(path, block.rows), len(bands))
        heading = " ".join(block.heading)
        in_rows = len(block.rows) == len(values)
        labels = block.labels if in_rows else block.heading
        labels = [heading] if len(values) == 1 and not any(block.labels) else labels
        names += labels if len(labels) == len(values) else [""] * len(values)
        groups += [heading if len(blocks) > 1 else ""] * len(values)
        spectra.append(values)
    check_size(path, len(names), len(bands))
    return Measured(bands, np.concatenate(spectra), names, groups=groups if blocks[1:] else ())


def _without_wavelengths(path: str, blocks: list[_Block]) -> str:
    message = f"{path}: no row or column of wavelengths that covers {COVERED[0]} to {COVERED[1]} nm"
    if blocks:
        message += "; if it holds only values, give theirs, as in --wavelengths 380:780:4"
    if len(blocks) > 1:
        some = ", ".join(" ".join(block.heading)[:40] for block in blocks[:5])
        message += f". It has several sets ({some}): choose one with {path}#NAME"
    return message


def _blocks(rows: list[Row]) -> list[_Block]:
    """Split rows into runs of numbers, each with the line of text before it as its heading."""
    blocks = [_Block([], [], [])]
    for line, cells in rows:
        count = sum(number(cell) is not None for cell in cells)
        if count == len(cells) or (count > 3 and 2 * count > len(cells)):
            labeled = number(cells[0]) is None
            blocks[-1].rows.append(Row(line, cells[labeled:]))
            blocks[-1].labels.append(cells[0] if labeled else "")
        else:
            blocks.append(_Block(cells, [], []))
    return [block for block in blocks if block.rows]


def _with_decimal_commas(path: str, rows: list[Row]) -> list[Row]:
    """Return the rows with numbers such as `0,25` joined again, if the comma had split them.

    One such number to a line looks like two columns of whole numbers.
    """
    if max(len(row.cells) for row in rows) != 2 or not all(
        _WHOLE.fullmatch(cell) for row in rows for cell in row.cells
    ):
        return rows
    if not any(row.cells[0] == "0" for row in rows):
        raise UsageError(
            f"{path}, line {rows[0].line}: two whole numbers, or one with a decimal comma? "
            "Add a column of wavelengths, or use decimal points"
        )
    return [Row(line, [".".join(cells)]) for line, cells in rows]


def _arranged(path: str, rows: list[Row], bands: int) -> np.ndarray:
    """Return a block's numbers as an array with a row for each spectrum.

    The file has a spectrum in each column, or one after another over any number of lines.
    """
    values = np.array([value for row in rows for value in numbers(path, row)])
    widths = [len(row.cells) for row in rows]
    if len(rows) == bands and len(set(widths)) == 1:
        if widths[0] == bands:
            raise UsageError(f"{path}: a square table may be rows or columns; add the wavelengths")
        return values.reshape(bands, -1).T
    line_ends = set(itertools.accumulate(widths))
    if len(values) % bands or not line_ends.issuperset(range(bands, len(values), bands)):
        raise UsageError(
            f"{path}, lines {rows[0].line} to {rows[-1].line}: {len(values)} numbers do not "
            f"divide into spectra of the {bands} that --wavelengths gives"
        )
    return values.reshape(-1, bands)
