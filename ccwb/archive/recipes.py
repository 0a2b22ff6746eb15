"""Compute recipes, which are hashes of all the options that shape an output."""

import functools
import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ccwb import digests
from ccwb.archive.entry import Entry
from ccwb.batch.discovery import Input
from ccwb.digests import digest_of, stamp_at
from ccwb.estimators import registry
from ccwb.matrices.matrix import Matrix
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Shapes, declaration_of
from ccwb.pipeline.setup import Setup


class Recipes:
    """The recipes of a run's inputs. Those for the run's own setup are computed only once."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._usual = {raw: _current_recipes(setup, raw) for raw in (False, True)}

    def of(self, item: Input, setup: Setup, *, of_raw: bool) -> str:
        """Return the recipe to store for an input. A file that is no photograph has its kind."""
        if item.kind != "photo":
            return item.kind
        return self._usual[of_raw][0] if setup is self._setup else recipe_of(setup, of_raw=of_raw)

    def is_current(self, known: Entry, item: Input, setup: Setup) -> bool:
        """Return whether the entry `known` has a recipe that is up to date under `setup`."""
        if item.kind != "photo":
            return known.recipe == item.kind
        raw = known.is_raw
        current = self._usual[raw] if setup is self._setup else _current_recipes(setup, raw)
        if known.recipe in current:
            return True
        is_from_this_version = known.version == digests.version_with_models()
        return not is_from_this_version and known.recipe in _former_recipes(setup, raw)


def recipe_of(setup: Setup, *, of_raw: bool) -> str:
    """Return the recipe of a setup, for a raw or for a picture.

    Only the options that differ from their defaults count, so a new option makes no output stale.
    """
    return _current_recipes(setup, of_raw)[0]


def _current_recipes(setup: Setup, of_raw: bool) -> tuple[str, ...]:
    """Return a setup's recipe, and then the recipes that older ledgers have for it.

    --copy-skipped counted as shaping an output before version 3 of the ledger. Raws had no look,
    and such an output stays until a look is asked for by name.
    """
    choice, decision = setup.choice, setup.decision
    counted = [Shapes.OUTPUTS, *[Shapes.RAW_OUTPUTS] * of_raw]
    shaping = [name for name, option in FIELDS.items() if declaration_of(option).shapes in counted]
    options = _changed(setup.options.by_name(), Options().by_name(), shaping)
    without_look = {name: value for name, value in options.items() if name != "look"}
    older = [without_look, without_look | {"copy_skipped": True}]
    if of_raw and (setup.look != "plain" or setup.raw_format.is_lossy):
        options["look"] = setup.look
        if setup.look == "camera" and setup.shared_look:
            options["shared_look"] = setup.shared_look.fingerprint
    else:
        options = without_look
    if options.get("look", "plain") != "plain" and setup.options.raws.look:
        older = []
    parts = {
        "method": None if choice.method == registry.DEFAULT else choice.method,
        "settings": _changed_settings(choice.settings),
        "mode": _changed_settings(decision.settings),
        "matrix": _content(choice.matrix),
        "light": decision.light and decision.light.fingerprint,
        "brighten": decision.brighten,
    }
    return tuple(_digest(parts | {"options": each}) for each in (options, *older))


def _former_recipes(setup: Setup, of_raw: bool) -> tuple[str, ...]:
    """Return the recipes that a setup had before its built-in preset was changed.

    `underwater` was plain gray world at first.
    """
    choice, presets = setup.choice, [layer.origin.lower() for layer in setup.layers]
    if "underwater" not in presets or choice.method != "gray-world":
        return ()
    former = replace(choice, settings=replace(choice.settings, water=False))
    return _current_recipes(replace(setup, choices=(former,)), of_raw)


def _digest(parts: dict[str, Any]) -> str:
    text = json.dumps({name: part for name, part in parts.items() if part}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _changed_settings(settings: Any) -> dict[str, Any]:
    return _changed(vars(settings), vars(type(settings)()), vars(settings))


def _changed(
    values: dict[str, Any], defaults: dict[str, Any], names: Iterable[str]
) -> dict[str, Any]:
    return {name: _content(values[name]) for name in names if values[name] != defaults[name]}


def _content(value: Any) -> Any:
    """Return an option's value for hashing. A file counts by its content, and not its path."""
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
