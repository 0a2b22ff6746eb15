"""Check all options once, before any work, and settle what each photograph will go through."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccwb.corrections import local, mixed
from ccwb.corrections.mood import Mood
from ccwb.errors import UsageError, unknown
from ccwb.estimators import registry
from ccwb.matrices.matrix import Matrix
from ccwb.options import Options
from ccwb.pipeline.patch import Patch
from ccwb.pipeline.stated import StatedLight, parse_light, parse_white
from ccwb.presets import Preset, load_preset
from ccwb.settings import checked, field_name, fields_of, key_name, matrix_values, updated

MODE_SETTINGS = {"local": local.Settings, "mixed": mixed.Settings}
_LIGHT_SOURCES = ("light", "lights", "reference", "series")
# Options that have a flag, but are settings of whichever method has a field of that name.
_SETTING_FLAGS = (
    "solution",
    "prior",
    "illuminants",
    "reflectances",
    "specular",
    "fluorescent",
    "wavelengths",
)


@dataclass(frozen=True)
class Choice:
    """A method with its settings. Small, so that it travels to workers: the matrix is a path."""

    method: str
    settings: Any
    matrix: str | Matrix | None = None

    def given_matrix(self) -> Matrix | None:
        return open_matrix(self.matrix) if isinstance(self.matrix, str) else self.matrix


@dataclass(frozen=True)
class Plan:
    options: Options
    choices: tuple[Choice, ...]
    mode_settings: Any = None
    light: StatedLight | None = None
    patch: Patch | None = None
    mood: Mood = Mood()

    @property
    def choice(self) -> Choice:
        return self.choices[0]

    def for_estimate(self) -> "Plan":
        """Without a preset's mode, which belongs to `correct`."""
        return replace(self, options=replace(self.options, mode="diagonal"))

    def for_correct(self) -> "Plan":
        return replace(self, options=replace(self.options, sidecar=None))


def make_plan(given: Mapping[str, Any], *defaults: str, methods: Sequence[str] = ()) -> Plan:
    """`given` holds options by name, and may hold `preset` and `settings`; None is not given.

    `methods` asks for a choice of each, to compare them. `defaults` apply where none is named.
    """
    given = {name: value for name, value in given.items() if value is not None}
    preset = load_preset(given.pop("preset")) if "preset" in given else Preset()
    overrides = {field_name(key): value for key, value in given.pop("settings", {}).items()}
    matrix = given.pop("matrix") if isinstance(given.get("matrix"), Matrix) else None
    for name in ("light", "patch"):
        if not isinstance(given.get(name, ""), str):
            given[name] = ",".join(map(str, np.ravel(given[name])))
    flags = checked(Options, given, "option")
    options = _combined(preset.options, flags)
    _check_tables(preset)

    names = [registry.known_method(name) for name in methods]
    if not names and "method" in flags:
        names = [registry.known_method(flags["method"])]
    source = matrix or options.matrix
    matrix = open_matrix(source) if isinstance(source, str) else source
    if matrix and names and matrix.method not in names:
        raise UsageError(
            f"the matrix was built for another method: {matrix.method}, not {' or '.join(names)}"
        )
    if not names and (implied := matrix.method if matrix else options.method):
        names = [registry.known_method(implied)]
    names = names or list(defaults) or [registry.DEFAULT]

    bases = {name: registry.get_method(name).settings() for name in names}
    if matrix:
        bases[matrix.method] = matrix.settings
    if options.mode in MODE_SETTINGS:
        bases[options.mode] = MODE_SETTINGS[options.mode]()
    flagged = {name: flags[name] for name in _SETTING_FLAGS if name in flags}
    if options.synthetic:  # there the flags shape the scenes, whether or not a method uses them
        fields = {key for base in bases.values() for key in fields_of(type(base))}
        fields -= matrix_values(matrix.settings).keys() if matrix else set()
        flagged = {name: value for name, value in flagged.items() if name in fields}
    settled = _settle(bases, preset, flagged | overrides, matrix)
    choices = [
        Choice(name, settled[name], source if matrix and matrix.method == name else None)
        for name in dict.fromkeys(names)
    ]
    if options.max_radius is not None and not registry.get_method(names[0]).has_radius:
        if "max_radius" in flags:
            raise UsageError(f"--max-radius needs a method that has a radius; {names[0]} has none")
        options = replace(options, max_radius=None)
    for choice in choices:
        _check_files(choice)
    return Plan(
        options,
        tuple(choices),
        settled.get(options.mode),
        None if options.light is None else parse_light(options.light),
        None if options.patch is None else Patch.parse(options.patch),
        Mood(
            options.strength, options.warmth, options.keep_warmth, parse_white(options.to or "D65")
        ),
    )


def _combined(preset: dict[str, Any], flags: dict[str, Any]) -> Options:
    """Flags over a preset, which gives way where the two could not both hold."""
    preset = dict(preset)
    if flags.keys() & {"method", "patch", *_LIGHT_SOURCES} and preset.get("mode") == "local":
        del preset["mode"]
    if flags.keys() & _LIGHT_SOURCES:
        preset = {name: value for name, value in preset.items() if name not in _LIGHT_SOURCES}
    values = preset | flags
    sources = [f"--{name}" for name in _LIGHT_SOURCES if name in values]
    if "patch" in values and not values.keys() & {"reference", "series"}:
        sources.append("--patch")
    if values.get("mode") == "local":
        sources.append("--mode local")
    if len(sources) > 1:
        raise UsageError(f"{' and '.join(sources)} each say what the light is; give one")
    return Options(**values)


def open_matrix(path: str) -> Matrix:
    """Load a matrix once in each process."""
    return _load_matrix(path, os.path.getmtime(path) if os.path.exists(path) else None)


@functools.lru_cache(maxsize=2)
def _load_matrix(path: str, modified: float | None) -> Matrix:
    return Matrix.load(path)


def _check_tables(preset: Preset) -> None:
    """A preset's mistakes are reported even where this run would not meet them."""
    for table, values in preset.tables.items():
        name = key_name(table)
        try:
            if name not in (known := [*registry.METHODS, *MODE_SETTINGS]):
                raise unknown("table", name, known)
            checked(MODE_SETTINGS.get(name) or registry.get_method(name).settings, values)
        except UsageError as error:
            raise UsageError(f"{preset.origin}: [{name}]: {error}") from error


def _settle(
    bases: dict[str, Any], preset: Preset, overrides: dict[str, Any], matrix: Matrix | None
) -> dict[str, Any]:
    """Lay the preset, and then `overrides`, over the settings of each method and mode in use."""
    settled, unused = {}, set(overrides)
    shared = {name: preset.options[name] for name in _SETTING_FLAGS if name in preset.options}
    for name, base in bases.items():
        fields = fields_of(type(base))
        fixed = matrix_values(base) if matrix and matrix.method == name else {}
        values = {key: value for key, value in shared.items() if key in fields}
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
    from ccwb.matrices.priors import read_prior
    from ccwb.matrices.world import Sources

    matrix = choice.given_matrix()
    names = matrix.tables.get("names", ()) if matrix else Sources.of(choice.settings).light_names
    if prior := getattr(choice.settings, "prior", ""):
        read_prior(prior).check(names)
