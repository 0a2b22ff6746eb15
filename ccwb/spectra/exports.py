"""The spectra that instruments and programs export: CGATS, Sekonic's CSV, IES TM-27 and JSON."""

import json
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import Measured, even_bands, numbers, wavelength
from ccwb.text.tables import Row, number, split_rows

_CGATS = re.compile(r"^[ \t]*BEGIN_DATA_FORMAT\b", re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"?|#.*|([^\s"]+)')
_BAND = re.compile(r"(?:SPEC|SPECTRAL|SPECTRAL_NM|NM|R)_?(\d{3,4}(?:\.\d+)?)", re.ASCII)
_NAME_FIELDS = ("SAMPLE_NAME", "SAMPLE_LOC", "SAMPLE_ID", "SAMPLEID")
_LABEL = r"Spectral Data (\d{3,4}) ?\[nm\]"
_SEKONIC_BAND = re.compile(_LABEL, re.IGNORECASE)
_SEKONIC = re.compile(_LABEL + r'"? *([,;\t])', re.IGNORECASE)
_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*+"?)|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)')
_CHANNELS = ("red", "green", "blue")


def read_export(text: str, path: str) -> Measured | None:
    """Return the spectra in a file's text, or None if it is in none of these formats."""
    if _without_comments(text[: 1 << 16]).lstrip().startswith("{"):
        return _read_json(text, path)
    if text.lstrip().lower().startswith(("<?xml", "<iestm", "<!")):
        return _read_spdx(text, path)
    if _CGATS.search(text):
        return _read_cgats(text, path)
    return _read_sekonic(text, path, found[2]) if (found := _SEKONIC.search(text)) else None


def _read_cgats(text: str, path: str) -> Measured:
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


def _read_sekonic(text: str, path: str, separator: str) -> Measured:
    # The spectrum comes twice, by 5 nm and by 1 nm. The later and finer replaces the other.
    bands: dict[float, list[float]] = {}
    names: list[str] = []
    width = 0
    for line, (label, *cells) in split_rows(text, path, separator):
        if label.lower() == "title":
            names = cells
        elif match := _SEKONIC_BAND.fullmatch(label):
            width = width or len(cells)
            if len(cells) != width or not cells:
                raise UsageError(f"{path}, line {line}: expected {width or 1} values")
            bands[float(match[1])] = numbers(path, Row(line, cells))
    if names and len(names) < width:
        raise UsageError(f"{path}: more values than titles; is the decimal mark also a comma?")
    return Measured(np.array(list(bands)), np.array(list(bands.values())).T, names)


def _read_spdx(text: str, path: str) -> Measured:
    # Entities can only be declared in a document type, which the format has no use for.
    if "<!DOCTYPE" in text.upper():
        raise UsageError(f"{path}: XML with a DOCTYPE is not read; an .spdx file has none")
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise UsageError(f"{path}: damaged XML: {error}") from error
    points, name = [], ""
    for element in root.iter():
        tag, content = element.tag.rpartition("}")[2].lower(), (element.text or "").strip()
        if tag == "description":
            name = content
        elif tag == "spectraldata":
            band = {key.lower(): value for key, value in element.items()}.get("wavelength", "")
            points.append((wavelength(band), number(content)))
            if None in points[-1]:
                raise UsageError(f"{path}: '{content}' at '{band}' nm is not a pair of numbers")
    if not points:
        raise UsageError(f"{path}: XML without the SpectralData of an .spdx file")
    table = np.array(points, float).T
    return Measured(table[0], table[1:], [name])


def _read_json(text: str, path: str) -> Measured:
    try:
        document = json.loads(_without_comments(text), object_pairs_hook=_in_lower_case)
        return _rawtoaces(document) if "spectral_data" in document else _dcamprof(document)
    except json.JSONDecodeError as error:
        raise UsageError(f"{path}, line {error.lineno}: damaged JSON: {error.msg}") from error
    except KeyError as error:
        raise UsageError(f"{path}: not rawtoaces or DCamProf spectra: no {error}") from error
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error
    except (AttributeError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise UsageError(f"{path}: not laid out as rawtoaces or DCamProf spectra") from error


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)


def _in_lower_case(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        if key.lower() in result:
            raise UsageError(f"'{key}' is given twice")
        result[key.lower()] = value
    return result


def _numbers(values: Any, key: str, count: int | None = None) -> np.ndarray:
    if not isinstance(values, list) or not all(
        type(value) in (int, float) and abs(value) < 1e100 for value in values
    ):
        raise UsageError(f"'{key}' must hold only numbers")
    if count is not None and len(values) != count:
        raise UsageError(f"'{key}' has {len(values)} values, and needs {count}")
    return np.array(values, float)


def _rawtoaces(document: dict[str, Any]) -> Measured:
    header, spectral = document.get("header") or {}, document["spectral_data"]
    names, data = [str(name) for name in spectral["index"]["main"]], spectral["data"]["main"]
    if stray := [key for key in data if wavelength(key) is None]:
        raise UsageError(f"'{stray[0]}' is not a wavelength in nanometers")
    values = np.array([_numbers(row, key, len(names)) for key, row in data.items()]).T
    title = " ".join(str(header[key]) for key in ("manufacturer", "model") if header.get(key))
    if len(names) == 1:
        names = [str(header.get("type") or header.get("illuminant") or names[0])]
    return Measured(np.array([wavelength(key) for key in data], float), values, names, title)


def _dcamprof(document: dict[str, Any]) -> Measured:
    is_camera = "ssf_bands" in document
    key = "ssf_bands" if is_camera else "bands"
    listed = _numbers(document[key], key)
    bands = even_bands(*listed.tolist()) if len(listed) == 3 else listed
    if bands is None:
        raise UsageError(f"the step of '{key}' does not lead from its start to its end")
    keys = [f"{channel}_ssf" for channel in _CHANNELS] if is_camera else ["spectrum"]
    values = np.array([_numbers(document[key], key, len(bands)) for key in keys])
    if is_camera:
        title = str(document.get("camera_name") or "").replace("_", " ")
        return Measured(bands, values, _CHANNELS, title)
    scale = _numbers([document["scale"]], "scale")[0] if "scale" in document else None
    return Measured(bands, values, [str(document.get("name") or "")], full_scale=scale)
