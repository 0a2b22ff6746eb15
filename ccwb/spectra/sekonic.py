"""The CSV that Sekonic's spectrometers export: a label on each row, a measurement to a column."""

import re

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import Measured, numbers
from ccwb.text.tables import Row, split_rows

_LABEL = r"Spectral Data (\d{3,4}) ?\[nm\]"
_BAND = re.compile(_LABEL, re.IGNORECASE)
_SEPARATOR = re.compile(_LABEL + r'"? *([,;\t])', re.IGNORECASE)


def is_sekonic(text: str) -> bool:
    return bool(_SEPARATOR.search(text))


def read_sekonic(text: str, path: str) -> Measured:
    first = _SEPARATOR.search(text)
    # The spectrum comes twice, by 5 nm and by 1 nm. The later and finer replaces the other.
    bands: dict[float, list[float]] = {}
    names: list[str] = []
    width = 0
    for line, (label, *cells) in split_rows(text, path, first[2] if first else None):
        if label.lower() == "title":
            names = cells
        elif match := _BAND.fullmatch(label):
            width = width or len(cells)
            if len(cells) != width or not cells:
                raise UsageError(f"{path}, line {line}: expected {width or 1} values")
            bands[float(match[1])] = numbers(path, Row(line, cells))
    if names and len(names) < width:
        raise UsageError(f"{path}: more values than titles; is the decimal mark also a comma?")
    return Measured(np.array(list(bands)), np.array(list(bands.values())).T, names)
