"""The JSON spectra of rawtoaces and of DCamProf."""

import json
import re
from typing import Any

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import Measured, even_bands, wavelength

_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*+"?)|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)')
_CHANNELS = ("red", "green", "blue")


def is_json(text: str) -> bool:
    return _without_comments(text[: 1 << 16]).lstrip().startswith("{")


def read_json(text: str, path: str) -> Measured:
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
