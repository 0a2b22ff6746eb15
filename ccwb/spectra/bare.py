"""Spectra that are only numbers, whose wavelengths the user states."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import COVERED, Measured, check_size, numbers
from ccwb.text.tables import Row, check_decimal_marks, is_comment, number

_WHOLE = re.compile(r"[+-]?\d+(e[+-]?\d+)?", re.IGNORECASE)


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
