"""Fluorescent surfaces, from Donaldson matrices: Labsphere BFC-450 files, or CSV."""

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import BRIGHTEST_FRACTION, STEP, resample, wavelength
from ccwb.text.decoding import as_western, read_text
from ccwb.text.tables import is_comment, number, split_rows

_FEWEST_BANDS = 10


def read_donaldson(path: str) -> np.ndarray:
    """Return a file's matrix from a light's spectrum on the grid to what the surface sends back.

    The file has a row of excitation wavelengths, and under it a row for each emission wavelength.
    """
    rows = [
        (row.line, [_value(cell) for cell in row.cells])
        for row in split_rows(as_western(read_text(path)), path)
        if not is_comment(row)
        and sum(_value(cell) is not None for cell in row.cells) >= _FEWEST_BANDS
    ]
    if len(rows) <= _FEWEST_BANDS:
        raise UsageError(f"{path}: not a Donaldson matrix of emission rows and excitation columns")
    width = len(rows[1][1])
    rows[0] = rows[0][0], [0.0, *rows[0][1][1 - width :]]
    for line, values in rows:
        if len(values) != width or None in values:
            raise UsageError(f"{path}, line {line}: expected {width} numbers")
    table = np.array([values for _, values in rows], float)
    excitation, emission, matrix = table[0, 1:], table[1:, 0], table[1:, 1:]
    if any(len(np.unique(bands)) < len(bands) for bands in (excitation, emission)):
        raise UsageError(f"{path}: a wavelength is given more than once")
    if matrix.max() > BRIGHTEST_FRACTION:
        matrix = matrix / 100
    same = emission[:, None] == excitation
    if same.sum() < _FEWEST_BANDS or min(emission.min(), excitation.min()) < 200:
        raise UsageError(f"{path}: its rows and columns do not share their wavelengths")
    reflectance = resample(
        emission[same.any(axis=1)], (matrix * same).sum(axis=1)[same.any(axis=1)][None]
    )
    # Light is only sent back at longer wavelengths; the rest of the matrix is noise.
    glow = matrix * (emission[:, None] > excitation) * STEP / np.abs(np.gradient(excitation))
    glow = resample(emission, resample(excitation, glow, 0.0).T, 0.0).T
    return np.diag(reflectance[0]) + glow


def _value(cell: str) -> float | None:
    return wavelength(cell) if "nm" in cell.lower() else number(cell)
