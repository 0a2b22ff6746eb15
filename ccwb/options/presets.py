"""Presets: TOML files of option values, with a table of settings for each method."""

import os
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ccwb.errors import UsageError, unknown
from ccwb.options import FIELDS
from ccwb.options.declaration import declaration_of
from ccwb.settings import checked, field_name
from ccwb.text.decoding import as_western, read_text
from ccwb.text.file_lists import as_typed

FORMAT_VERSION = 1
# In a wheel they are package data; a checkout has them at its top.
_SHIPPED = Path(__file__).parents[1] / "data" / "presets"
_FOLDER = _SHIPPED if _SHIPPED.is_dir() else Path(__file__).parents[2] / "presets"
_PATH_KEYS = {name for name, option in FIELDS.items() if declaration_of(option).names_file}
# Everything that may hold a quote, so that only the group is a one-line string to mend.
_TOML_TOKEN = re.compile(
    r"""\#[^\n]* | '''.*?(?:'''|\Z) | \"\"\".*?(?:\"\"\"|\Z) | '[^'\n]*'?
    | \bdescription[ \t]*=[ \t]*"(?!"")(?:\\.|[^"\\\n])*+"?
    | ("[^"\n]*")""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_MEANT_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")


@dataclass(frozen=True)
class Preset:
    """One layer of options.

    `tables` holds the settings of each method or mode, by its name. `origin` is the name or path
    that the preset was loaded by. `is_file` is false for flags, and for a job's memory of them.
    """

    origin: str = ""
    description: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    is_file: bool = False


def built_in_presets() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_preset(name: str | os.PathLike[str]) -> Preset:
    """Return the built-in preset of this name, or the one in the file at this path."""
    if not isinstance(name, str | os.PathLike):
        raise UsageError(f"a preset is a name or a path, not {name!r}")
    name = path = os.fspath(name)
    if name.lower() in built_in_presets():
        path = str(_FOLDER / f"{name.lower()}.toml")
    elif not os.path.lexists(name) and not os.path.splitext(name)[1] and os.sep not in name:
        raise unknown("preset", name, built_in_presets())
    text = as_western(read_text(path))
    try:
        return _parse(name, _normalized(parse_toml(text), os.path.dirname(path)))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{name}: {error}") from error


def _parse(origin: str, values: dict[str, Any]) -> Preset:
    version = str(values.pop("version", FORMAT_VERSION)).strip().removesuffix(".0")
    if version not in map(str, range(1, FORMAT_VERSION + 1)):
        raise UsageError(f"version {version} is not one that this ccwb reads; upgrade it")
    description = str(values.pop("description", ""))
    tables = {key: value for key, value in values.items() if isinstance(value, dict)}
    options = {key: value for key, value in values.items() if key not in tables}
    return Preset(origin, description, checked(FIELDS, options, "option"), tables, is_file=True)


def _normalized(values: dict[str, Any], folder: str) -> dict[str, Any]:
    """Return a preset's values by field name, with its files located from its `folder`."""
    result: dict[str, Any] = {}
    for key, value in values.items():
        if (name := field_name(key)) in result:
            raise UsageError(f"'{key}' is given twice")
        if isinstance(value, dict):
            value = _normalized(value, folder)
        elif name in _PATH_KEYS:
            value = _beside(folder, value)
        result[name] = value
    return result


def _beside(folder: str, value: Any) -> Any:
    """Return a value with `folder` put in front, if the value names a file in that folder."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if isinstance(value, str):
        for name in (value, value.partition("#")[0]):
            if os.path.isfile(path := os.path.join(folder, as_typed(name, folder))):
                return path + value[len(name) :]
    return value


def parse_toml(text: str) -> dict[str, Any]:
    r"""Parse TOML, but keep the backslashes of a Windows path such as "lamps\new.csv"."""
    return tomllib.loads(_TOML_TOKEN.sub(_with_literal_backslashes, text))


def _with_literal_backslashes(token: re.Match[str]) -> str:
    is_path = token[1] and "\\" in _MEANT_ESCAPE.sub("", token[1])
    return token[0].replace("\\", "\\\\") if is_path else token[0]
