"""Check all options once, before any work, and settle what each photograph will go through."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccwb.corrections.mood import Mood
from ccwb.errors import UsageError
from ccwb.estimators import registry
from ccwb.matrices.matrix import Matrix
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Verb
from ccwb.options.layers import merged
from ccwb.options.presets import Preset, load_preset
from ccwb.pipeline.choices import MODE_SETTINGS, Choice, as_matrix, choose
from ccwb.pipeline.patch import Patch
from ccwb.pipeline.pin import Pin
from ccwb.pipeline.stated import StatedLight, parse_light, parse_white
from ccwb.settings import checked, field_name, fields_of

_DEFAULT_METHODS = {
    Verb.CLASSIFY: [registry.DEFAULT_FOR_TEMPERATURE],
    Verb.BUILD: [registry.DEFAULT_FOR_MATRIX],
    Verb.EVALUATE: list(registry.METHODS),
}


@dataclass(frozen=True)
class Setup:
    """All the options of a run, checked, in the form in which workers get them."""

    options: Options
    choices: tuple[Choice, ...]
    mode_settings: Any = None
    light: StatedLight | None = None
    patch: Patch | None = None
    mood: Mood = Mood()
    pin: Pin | None = None
    layers: tuple[Preset, ...] = ()  # as it was asked for: the presets, and then all the rest
    start: str = ""  # where the paths in a table of lights count from, if not from here

    @property
    def choice(self) -> Choice:
        return self.choices[0]

    @property
    def copies_skipped(self) -> bool:
        archive = self.options.archive
        return archive.mirror or (self.options.output.copy_skipped and not archive.only_changed)

    def with_light(self, light: StatedLight) -> "Setup":
        return replace(self, light=light, patch=None)

    def with_pin(self, pin: Pin | None) -> "Setup":
        """Return the setup in which a pin replaces every option that bears on the light."""
        if pin is None:
            return self
        settings = self.mode_settings
        if pin.mode != self.options.output.mode:
            settings = MODE_SETTINGS[pin.mode]() if pin.mode in MODE_SETTINGS else None
        output = replace(self.options.output, mode=pin.mode, max_radius=None)
        light = StatedLight(
            pin.rgb, pin.xy, under_tone_curve=pin.under_tone_curve, both_matrices=pin.both_matrices
        )
        return Setup(
            replace(self.options, output=output),
            self.choices,
            settings,
            light,
            mood=pin.mood,
            pin=pin,
        )


def make_setup(
    given: Mapping[str, Any],
    verb: Verb = Verb.ESTIMATE,
    variables: Mapping[str, Any] | None = None,
    methods: Sequence[str] = (),
) -> Setup:
    """Return the setup for some options, or raise `UsageError` if they are wrong.

    `given` holds options by name, and may hold `preset` and `settings`. A value of None counts as
    not given. It beats `variables`, which beat the presets. `methods` asks for a choice of each.
    """
    given = {name: value for name, value in given.items() if value is not None}
    names, settings = given.pop("preset", ()), given.pop("settings", {})
    if not isinstance(settings, Mapping):
        raise UsageError(f"settings must be a mapping, not {settings!r}")
    presets = [
        name if isinstance(name, Preset) else load_preset(name)
        for name in (names if isinstance(names, list | tuple) else [names])
    ]
    from_variables, flags = _checked(variables or {}), _checked(given)
    layers = [*(preset.options for preset in presets), from_variables, flags]
    values = merged(layers)
    named, matrix = _methods_and_matrix(layers, methods)
    values.pop("matrix", None)
    # A preset may be meant for several commands.
    foresees_restoring = verb == Verb.ESTIMATE and values.get("mode") == "restore"
    if verb not in Verb.CORRECT | Verb.PIN and not foresees_restoring:
        values.pop("mode", None)
    if verb != Verb.CORRECT:
        values.pop("mirror", None)
    if verb != Verb.ESTIMATE:
        values.pop("pins", None)
    if verb not in Verb.ESTIMATE | Verb.CLASSIFY:
        values = {name: value for name, value in values.items() if name not in ("sidecar", "plot")}

    named = named or _DEFAULT_METHODS.get(verb, [registry.DEFAULT])
    if "max_radius" in values and not registry.get_method(named[0]).has_radius:
        if "max_radius" in flags:
            raise UsageError(f"--max-radius needs a method that has a radius; {named[0]} has none")
        del values["max_radius"]
    options = Options.of(values)
    choices, mode_settings = choose(
        named, matrix, options, presets, from_variables | flags, settings
    )
    known, mood = options.known, options.mood
    in_use = {choice.method: choice.settings for choice in choices}
    tables = _as_tables(settings, in_use | {options.output.mode: mode_settings})
    return Setup(
        options,
        choices,
        mode_settings,
        None if known.light is None else parse_light(known.light),
        None if known.patch is None else Patch.parse(known.patch),
        Mood(mood.strength, mood.warmth, mood.keep_warmth, parse_white(mood.to or "D65")),
        layers=(*presets, Preset(options=merged([from_variables, flags]), tables=tables)),
    )


def _as_tables(settings: Mapping[str, Any], in_use: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Sort the values of --set by the method or mode that has them, as a preset would."""
    tables = {}
    for name, base in in_use.items():
        fields, prefix = fields_of(type(base)) if base else {}, f"{field_name(name)}."
        values = {field_name(key).removeprefix(prefix): value for key, value in settings.items()}
        if own := {key: value for key, value in values.items() if key in fields}:
            tables[field_name(name)] = checked(fields, own)
    return tables


def _checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return options in their proper types. A light or a patch may be given as numbers."""
    values = dict(values)
    for name in ("light", "patch"):
        if not isinstance(values.get(name, ""), str):
            values[name] = ",".join(map(str, np.array(values[name], object).ravel()))
    matrix = {"matrix": values.pop("matrix")} if isinstance(values.get("matrix"), Matrix) else {}
    return checked(FIELDS, values, "option") | matrix


def _methods_and_matrix(
    layers: Sequence[Mapping[str, Any]], methods: Sequence[str]
) -> tuple[list[str], str | Matrix | None]:
    """Return the methods to run, and the matrix.

    A matrix implies its method. Where a matrix and a method disagree, the later layer wins.
    """
    names: list[str] = []
    source = None
    for layer in layers:
        asked = [layer["method"]] if "method" in layer else []
        asked = list(
            map(registry.known_method, methods if methods and layer is layers[-1] else asked)
        )
        source = layer.get("matrix", source)
        if asked and (matrix := as_matrix(source)) and matrix.method not in asked:
            if "matrix" not in layer:
                source = None
            elif layer is layers[-1]:
                raise UsageError(
                    f"the matrix was built for another method: {matrix.method}, "
                    f"not {' or '.join(asked)}"
                )
            else:
                asked = []
        names = asked or ([] if "matrix" in layer else names)
    if not names and (matrix := as_matrix(source)):
        names = [matrix.method]
    return names, source
