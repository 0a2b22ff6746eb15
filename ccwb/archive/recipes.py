"""A digest of all the options that shape an output."""

import functools
import hashlib
import json
import os
from collections.abc import Iterable
from typing import Any

from ccwb.digests import digest_of, stamp_at
from ccwb.estimators import registry
from ccwb.matrices.matrix import Matrix
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Shapes, declaration_of
from ccwb.pipeline.plan import Plan


def recipe_of(plan: Plan, *, of_raw: bool) -> str:
    """Only what differs from its default counts, so a new option or default redoes nothing."""
    choice, mode, counted = (
        plan.choice,
        plan.mode_settings,
        [Shapes.OUTPUTS, *[Shapes.RAW_OUTPUTS] * of_raw],
    )
    shaping = [name for name, option in FIELDS.items() if declaration_of(option).shapes in counted]
    parts = {
        "options": _changed(plan.options.by_name(), Options().by_name(), shaping),
        "method": None if choice.method == registry.DEFAULT else choice.method,
        "settings": _changed_settings(choice.settings),
        "mode": mode and _changed_settings(mode),
        "matrix": _content(choice.matrix),
        "light": plan.light and plan.light.fingerprint,
    }
    text = json.dumps({name: part for name, part in parts.items() if part}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _changed_settings(settings: Any) -> dict[str, Any]:
    return _changed(vars(settings), vars(type(settings)()), vars(settings))


def _changed(
    values: dict[str, Any], defaults: dict[str, Any], names: Iterable[str]
) -> dict[str, Any]:
    return {name: _content(values[name]) for name in names if values[name] != defaults[name]}


def _content(value: Any) -> Any:
    """A file counts by what it holds, not by where it is."""
    if isinstance(value, tuple):
        return list(map(_content, value))
    if isinstance(value, Matrix):
        return _matrix_digest(value)
    if isinstance(value, str) and "." in value and os.path.isfile(value):
        return _file_digest(os.path.abspath(value), stamp_at(value))
    return value


@functools.lru_cache(maxsize=32)
def _file_digest(path: str, stamp: str) -> str:
    return digest_of(path)


@functools.lru_cache(maxsize=1)
def _matrix_digest(matrix: Matrix) -> str:
    tables = b"".join(table.tobytes() for _, table in sorted(matrix.tables.items()))
    return hashlib.sha256(tables).hexdigest()[:32]
