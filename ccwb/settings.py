"""Dataclass fields that carry help and limits, and take values from text or TOML."""

import dataclasses
import math
import os
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from ccwb.errors import UsageError, unknown

T = TypeVar("T")

SYNONYMS = {"jpg": "jpeg", "tif": "tiff"}
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}


def setting(
    default: T,
    help: str,
    *,
    within: tuple[float, float] | None = None,
    shapes_matrix: bool = False,
    **more: Any,
) -> T:
    """Return a dataclass field with its help text and its limits, `within`.

    A setting that `shapes_matrix` cannot be changed once the method's matrix is built.
    """
    metadata = {"help": help, "within": within, "shapes_matrix": shapes_matrix, **more}
    return dataclasses.field(default=default, metadata=metadata)


def fields_of(cls: type) -> dict[str, dataclasses.Field]:
    return {field.name: field for field in dataclasses.fields(cls)}


def choices_of(field: dataclasses.Field) -> tuple[str, ...]:
    """Return the words that a field allows, by its `Literal` or its `choices`, if it has any."""
    kind = kind_of(field)
    return (
        typing.get_args(kind)
        if typing.get_origin(kind) is Literal
        else field.metadata.get("choices", ())
    )


def kind_of(field: dataclasses.Field) -> Any:
    """Return a field's type, without its `| None`."""
    if typing.get_origin(field.type) in (typing.Union, types.UnionType):
        return typing.get_args(field.type)[0]
    return field.type


def field_name(key: str) -> str:
    """Return the Python name for a user's key, such as `max_radius` for `Max-Radius`."""
    return str(key).strip().lower().replace("-", "_")


def key_name(name: str) -> str:
    """Return a field's name as a user types it, such as `max-radius`."""
    return name.replace("_", "-")


def checked(
    fields: Mapping[str, dataclasses.Field], values: Mapping[str, Any], what: str = "setting"
) -> dict[str, Any]:
    """Return `values` by field name, each converted to its field's type.

    An unknown key or a bad value raises `UsageError`. `what` is the message's word for a key.
    """
    result = {}
    for key, value in values.items():
        if (name := field_name(key)) not in fields:
            if not fields:
                raise UsageError(f"unknown {what} '{key}': there are none")
            raise unknown(what, str(key), map(key_name, fields))
        result[name] = _convert(fields[name], value)
    return result


def updated(settings: T, values: Mapping[str, Any]) -> T:
    """Return a copy of a dataclass of settings with `values` checked and put in."""
    return dataclasses.replace(settings, **checked(fields_of(type(settings)), values))  # type: ignore[type-var]


def matrix_values(settings: object) -> dict[str, Any]:
    """Return, by name, those of a method's settings that its matrix depends on."""
    fields = fields_of(type(settings)).values()
    return {f.name: getattr(settings, f.name) for f in fields if f.metadata["shapes_matrix"]}


def _convert(field: dataclasses.Field, value: Any) -> Any:
    key, kind = key_name(field.name), kind_of(field)
    if choices := choices_of(field):
        word = str(value).strip().lower()
        if (word := SYNONYMS.get(word, word)) not in choices:
            raise unknown(key, str(value), choices)
        return word
    if kind is bool:
        if (word := str(value).strip().lower()) not in _BOOLEANS:
            raise UsageError(f"{key} must be true or false, not '{value}'")
        return _BOOLEANS[word]
    if kind in (int, float):
        return _number(key, kind, value, field.metadata["within"])
    if typing.get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_text(key, item) for item in items)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    return _text(key, value)


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"{key} must be text, not {value!r}")
    return os.fspath(value)


def _number(key: str, kind: type, value: Any, within: tuple[float, float] | None) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise UsageError(f"{key} must be a {'whole ' * (kind is int)}number, not '{value}'")
    if within and not within[0] <= number <= within[1]:
        raise UsageError(f"{key} must be from {within[0]:g} to {within[1]:g}, not {value}")
    return kind(number)
