"""CGATS tables, as spectrophotometers and Argyll (.sp, .cie, .ti3) write them."""

import re

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import Measured, numbers
from ccwb.text.tables import Row, number

_SIGNATURE = re.compile(r"^[ \t]*BEGIN_DATA_FORMAT\b", re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"?|#.*|([^\s"]+)')
_BAND = re.compile(r"(?:SPEC|SPECTRAL|SPECTRAL_NM|NM|R)_?(\d{3,4}(?:\.\d+)?)", re.ASCII)
_NAME_FIELDS = ("SAMPLE_NAME", "SAMPLE_LOC", "SAMPLE_ID", "SAMPLEID")


def is_cgats(text: str) -> bool:
    return bool(_SIGNATURE.search(text))


def read_cgats(text: str, path: str) -> Measured:
    keywords, fields, data = _first_table(text, path)
    bands = {n: float(match[1]) for n, f in enumerate(fields) if (match := _BAND.fullmatch(f))}
    if not bands:
        raise UsageError(f"{path}: a CGATS table without spectral fields such as SPEC_380")
    sets = _sets(path, data, len(fields))
    if (stated := number(keywords.get("NUMBER_OF_SETS", ""))) not in (None, len(sets)):
        raise UsageError(f"{path}: NUMBER_OF_SETS is {stated:g}, but it has {len(sets)}")
    values = [numbers(path, Row(line, [cells[n] for n in bands])) for line, cells in sets]
    named = next((fields.index(field) for field in _NAME_FIELDS if field in fields), None)
    names = [] if named is None else [row.cells[named] for row in sets]
    scale = number(keywords.get("SPECTRAL_NORM") or keywords.get("SPEC_SCALE", ""))
    if scale is None and "CTI3" in keywords:
        scale = 100.0
    wavelengths = _unrounded(np.array(list(bands.values())), keywords)
    return Measured(wavelengths, np.array(values), names, full_scale=scale)


def _first_table(text: str, path: str) -> tuple[dict[str, str], list[str], list[Row]]:
    keywords: dict[str, str] = {}
    fields: list[str] = []
    data: list[Row] = []
    section = ""
    for line, content in enumerate(text.split("\n"), 1):
        words = [m[1] or m[2] or "" for m in _WORD.finditer(content) if m[0][0] != "#"]
        if not words:
            continue
        first = words[0].upper()
        if first == "END_DATA":
            return keywords, fields, data
        if first in ("BEGIN_DATA_FORMAT", "END_DATA_FORMAT", "BEGIN_DATA"):
            section = first
        elif section == "BEGIN_DATA_FORMAT":
            fields += [word.upper() for word in words]
        elif section == "BEGIN_DATA":
            data.append(Row(line, words))
        else:
            keywords[first] = " ".join(words[1:])
    raise UsageError(f"{path}: cut short, with no END_DATA")


def _sets(path: str, data: list[Row], width: int) -> list[Row]:
    """Join lines of data into one row for each set of `width` values.

    A set may run over several lines, but must end at the end of a line.
    """
    sets: list[Row] = []
    for line, words in data:
        if not sets or len(sets[-1].cells) >= width:
            sets.append(Row(line, []))
        sets[-1].cells.extend(words)
    for line, cells in sets:
        if len(cells) != width:
            raise UsageError(f"{path}, line {line}: expected a value for each of {width} fields")
    return sets


def _unrounded(named: np.ndarray, keywords: dict[str, str]) -> np.ndarray:
    """Return the header's exact wavelengths if they agree with the `named` ones, else those.

    The names of the fields hold only whole nanometers.
    """
    start, end = (number(keywords.get(f"SPECTRAL_{key}_NM", "")) for key in ("START", "END"))
    if start is None or end is None:
        return named
    exact = np.linspace(start, end, len(named))
    return exact if np.abs(exact - named).max() <= 0.51 else named
