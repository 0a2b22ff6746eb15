"""Settle which methods run, and with which settings and matrix."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ccwb.errors import UsageError, unknown
from ccwb.estimators import registry
from ccwb.matrices.matrix import Matrix
from ccwb.modes.registry import MODES, get_mode
from ccwb.options import Options
from ccwb.options.presets import Preset
from ccwb.settings import checked, field_name, fields_of, key_name, matrix_values, updated

# Options that are settings of whichever method has a field of that name.
SETTING_OPTIONS = frozenset(
    "solution prior illuminants reflectances specular fluorescent wavelengths".split()
)


@dataclass(frozen=True)
class Choice:
    """A method with its settings. The matrix is usually a path, so that little goes to workers."""

    method: str
    settings: Any
    matrix: str | Matrix | None = None

    def given_matrix(self) -> Matrix | None:
        return as_matrix(self.matrix)


def choose(
    names: Sequence[str],
    source: str | Matrix | None,
    options: Options,
    presets: Sequence[Preset],
    flags: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> tuple[tuple[Choice, ...], Any]:
    """Return a choice for each of the named methods, and the settings of the mode."""
    for preset in presets:
        _check_tables(preset)
    matrix, mode = as_matrix(source), options.output.mode
    bases = {name: registry.get_method(name).settings() for name in names}
    if matrix:
        bases[matrix.method] = matrix.settings
    if vars(of_mode := get_mode(mode).settings()):
        bases[mode] = of_mode
    flagged = {name: value for name, value in flags.items() if name in SETTING_OPTIONS}
    if options.world.synthetic:  # the flags shape the Mondrians, even if no method uses them
        fields = {key for base in bases.values() for key in fields_of(type(base))}
        fields -= matrix_values(matrix.settings).keys() if matrix else set()
        flagged = {name: value for name, value in flagged.items() if name in fields}
    overrides = flagged | {field_name(key): value for key, value in settings.items()}
    settled = _settle(bases, presets, overrides, matrix)
    choices = tuple(
        Choice(name, settled[name], source if matrix and matrix.method == name else None)
        for name in dict.fromkeys(names)
    )
    for choice in choices:
        _check_files(choice)
    return choices, settled.get(mode, of_mode)


def as_matrix(source: str | Matrix | None) -> Matrix | None:
    """Return the matrix at a path, which each process loads once. Any other value is passed on."""
    if not isinstance(source, str):
        return source
    return _load_matrix(source, os.path.getmtime(source) if os.path.exists(source) else None)


@functools.lru_cache(maxsize=2)
def _load_matrix(path: str, modified: float | None) -> Matrix:
    return Matrix.load(path)


def _check_tables(preset: Preset) -> None:
    """Raise `UsageError` for a mistake in a preset, even in a table that this run ignores."""
    for table, values in preset.tables.items():
        name = key_name(table)
        try:
            if name not in (known := [*registry.METHODS, *MODES]):
                raise unknown("table", name, known)
            owner = get_mode(name) if name in MODES else registry.get_method(name)
            checked(fields_of(owner.settings), values)
        except UsageError as error:
            raise UsageError(f"{preset.origin}: [{name}]: {error}") from error


def _settle(
    bases: dict[str, Any],
    presets: Sequence[Preset],
    overrides: dict[str, Any],
    matrix: Matrix | None,
) -> dict[str, Any]:
    """Lay the presets, and then `overrides`, over the settings of each method and mode in use."""
    settled, unused = {}, set(overrides)
    for name, base in bases.items():
        fields = fields_of(type(base))
        fixed = matrix_values(base) if matrix and matrix.method == name else {}
        values: dict[str, Any] = {}
        for preset in presets:
            values |= {
                k: v for k, v in preset.options.items() if k in SETTING_OPTIONS and k in fields
            }
            values |= preset.tables.get(field_name(name), {})
        values = {key: value for key, value in values.items() if key not in fixed}
        for key, value in overrides.items():
            if (own := key.removeprefix(f"{field_name(name)}.")) in fields:
                values[own] = value
                unused.discard(key)
        settled[name] = updated(base, values)
        for key, value in fixed.items():
            if getattr(settled[name], key) != value:
                raise UsageError(f"the matrix was built with {key_name(key)}={value}")
    if unused:
        known = [key_name(key) for base in bases.values() for key in fields_of(type(base))]
        if not known:
            raise UsageError(f"{' and '.join(bases)} has no setting '{key_name(min(unused))}'")
        raise unknown(f"{' or '.join(bases)} setting", key_name(min(unused)), known)
    return settled


def _check_files(choice: Choice) -> None:
    """Read the spectra and the prior now, so that a bad one stops the run."""
    if not registry.get_method(choice.method).uses_spectra(choice.settings):
        return
    from ccwb.matrices.world import Sources, read_prior

    matrix = choice.given_matrix()
    names = matrix.tables.get("names", ()) if matrix else Sources.of(choice.settings).light_names
    if prior := getattr(choice.settings, "prior", ""):
        read_prior(prior).check(names)
