"""Read spectra from a table with a wavelength column."""

import os

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import Kind, Spectra, resample
from ccwb.text.decoding import as_western, read_text
from ccwb.text.tables import number, split_rows


def read_spectra(path: str, kind: Kind) -> Spectra:
    rows = split_rows(as_western(read_text(path)), path)
    start = next((n for n, row in enumerate(rows) if number(row.cells[0]) is not None), None)
    if start is None or len(rows) - start < 3:
        raise UsageError(f"{path}: no column of wavelengths")
    width = len(rows[start].cells)
    for row in rows[start:]:
        if len(row.cells) != width or any(number(cell) is None for cell in row.cells):
            raise UsageError(f"{path}, line {row.line}: expected {width} numbers")
    table = np.array([[number(cell) for cell in row.cells] for row in rows[start:]], float)
    wavelengths, values = table[:, 0], table[:, 1:].T
    if wavelengths.min() > 430 or wavelengths.max() < 660:
        raise UsageError(f"{path}: the wavelengths must cover 430 to 660 nm")
    if kind == "cameras" and len(values) != 3:
        raise UsageError(f"{path}: a camera needs 3 channels, and this has {len(values)}")
    if len(values) == 0:
        raise UsageError(f"{path}: wavelengths, but no values")
    header = rows[start - 1].cells[1:] if start else []
    names = header if len(header) == len(values) else [str(n + 1) for n in range(len(values))]
    outside = 0.0 if kind == "cameras" else None
    return Spectra(os.path.basename(path), tuple(names), resample(wavelengths, values, outside))
