"""Check all options once, before any work, and settle what each photograph will go through."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccwb.corrections.camera_look import Look
from ccwb.corrections.mood import Mood
from ccwb.errors import UsageError, require_extra
from ccwb.estimators import registry
from ccwb.formats import raw
from ccwb.formats.base import Format
from ccwb.formats.registry import BY_NAME
from ccwb.images.sampled import Sampled
from ccwb.matrices.matrix import Matrix
from ccwb.modes.base import Mode
from ccwb.modes.registry import get_mode
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Verb, declaration_of
from ccwb.options.presets import Preset, load_preset
from ccwb.pipeline.choices import Choice, as_matrix, choose
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.lights import (
    CHART,
    ChartPatch,
    Light,
    Patch,
    light_of_record,
    parse_light,
    parse_white,
)
from ccwb.record import Record
from ccwb.settings import checked, field_name, fields_of, key_name

_DEFAULT_METHODS = {
    Verb.CLASSIFY: [registry.DEFAULT_FOR_TEMPERATURE],
    Verb.BUILD: [registry.DEFAULT_FOR_MATRIX],
    Verb.EVALUATE: list(registry.METHODS),
}
_log = logging.getLogger(__name__)
_LIGHTS = ("light", "lights", "reference", "series", "patch", "mode")  # a mode that takes no light
_FIND_THE_LIGHT = {"reference", "series"}  # these can be told how: by a patch or by a method
_EXTENTS = ("mirror", "only_changed")


@dataclass(frozen=True)
class Setup:
    """All the options of a run, checked, in the form in which workers get them.

    `decision` holds what the options say of every photograph, or what a pin says of one.
    """

    options: Options
    choices: tuple[Choice, ...]
    decision: Decision
    patch: Patch | ChartPatch | None = None
    is_pinned: bool = False
    has_light_of_record: bool = False  # which no option's text can state
    verb: Verb = Verb.ESTIMATE
    layers: tuple[Preset, ...] = ()  # as it was asked for: the presets, and then all the rest
    flags: frozenset[str] = frozenset()  # the options that no preset, job or variable gave
    start: str = ""  # where the paths in a table of lights count from, if not from here
    shared_look: Look | None = None  # that a series has pooled for this photograph's camera

    @property
    def choice(self) -> Choice:
        return self.choices[0]

    @property
    def mode(self) -> Mode[Any]:
        return get_mode(self.decision.mode)

    @property
    def patch_name(self) -> str:
        """What a record calls the method that reads the patch."""
        return CHART if isinstance(self.patch, ChartPatch) else "patch"

    @property
    def states_light(self) -> bool:
        """Whether the light is known beforehand, and so is removed however faint or doubtful."""
        light = self.decision.light
        return bool(self.is_pinned or self.patch or (light and not light.of_scene))

    @property
    def raw_format(self) -> Format:
        """The format that a raw becomes."""
        return BY_NAME[self.options.output.convert or self.options.raws.output_format]

    def format_for(self, own: Format) -> Format:
        """Return the format in which a photograph of this format is written."""
        return self.raw_format if own is raw.FORMAT or self.options.output.convert else own

    @property
    def wanted_look(self) -> str:
        """The name of a raw's look in most modes. A picture that people measure from is plain."""
        raws = self.options.raws
        is_fixed = raws.exposure_gain and any(
            "exposure" in layer.options for layer in self.layers if not layer.is_file
        )
        is_measured = not self.raw_format.is_lossy or raws.output_space == "linear" or is_fixed
        return raws.look or ("plain" if is_measured or self.options.output.sidecar else "camera")

    @property
    def look(self) -> str:
        """The name of a raw's look in this mode."""
        return self.options.raws.look or ("plain" if self.mode.sets_tones else self.wanted_look)

    def look_for(self, sampled: Sampled) -> Look | None:
        """Return the camera's look for a raw, or None if it is not asked for or not known."""
        look = self.look == "camera" and (self.shared_look or sampled.camera_look)
        return look if isinstance(look, Look) else None

    @property
    def saves_map(self) -> bool:
        return self.options.output.save_map and self.mode.has_map

    @property
    def copies_skipped(self) -> bool:
        archive = self.options.archive
        return archive.mirror or (self.options.output.copy_skipped and not archive.only_changed)

    def with_options(self, **values: Any) -> "Setup":
        """Return the setup with other values for some options that bear on no decision."""
        return replace(self, options=Options.of(self.options.by_name() | values))

    def with_light(self, light: Light) -> "Setup":
        return replace(self, decision=replace(self.decision, light=light), patch=None)

    def with_pin(self, pin: Decision | None) -> "Setup":
        """Return the setup in which a pinned decision replaces that of the options."""
        if pin is None:
            return self
        if pin.settings is None:
            like = self.decision if pin.mode == self.decision.mode else Decision.of_mode(pin.mode)
            pin = replace(pin, settings=like.settings)
        return replace(self, decision=pin, patch=None, is_pinned=True)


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
    taken = light_of_record(given["light"]) if isinstance(given.get("light"), Record) else None
    given |= {"light": given["light"].rgb} if taken else {}
    from_variables, flags = _checked(variables or {}), _checked(given)
    layers = [*(preset.options for preset in presets), from_variables, flags]
    values = merged(layers)
    named, matrix = _methods_and_matrix(layers, methods)
    values.pop("matrix", None)
    # A preset may be meant for several commands. A sidecar holds one light, whatever the mode.
    if verb not in declaration_of(FIELDS["mode"]).verbs or (
        verb is Verb.ESTIMATE and values.get("sidecar")
    ):
        values.pop("mode", None)
        values.pop("brighten", None)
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
    if options.output.convert == "heic":
        require_extra("pillow_heif", "heic", "--convert heic")
    choices, mode_settings = choose(
        named, matrix, options, presets, from_variables | flags, settings
    )
    known, mood = options.known, options.mood
    in_use = {choice.method: choice.settings for choice in choices}
    tables = _as_tables(settings, in_use | {options.output.mode: mode_settings})
    decision = Decision(
        light=taken or (None if known.light is None else parse_light(known.light)),
        mood=Mood(mood.strength, mood.warmth, mood.keep_warmth, parse_white(mood.to or "D65")),
        mode=options.output.mode,
        settings=mode_settings,
        brighten=mood.stops or 0,
    )
    _warn_of_flags_without_effect(flags, decision.mode)
    if "brighten" in flags and "brighten" not in values:
        _log.warning("--brighten has no effect here, since only a light is asked for")
    return Setup(
        options,
        choices,
        decision,
        ChartPatch()
        if known.patch == CHART
        else None
        if known.patch is None
        else Patch.parse(known.patch),
        has_light_of_record=taken is not None,
        verb=verb,
        layers=(*presets, Preset(options=merged([from_variables, flags]), tables=tables)),
        flags=frozenset(flags),
    )


def _warn_of_flags_without_effect(flags: Mapping[str, Any], name: str) -> None:
    if flags.get("mode", name) != name:
        _log.warning("--mode has no effect here, since only one light is asked for")
    if (
        "output_format" in flags
        and flags.get("convert", flags["output_format"]) != flags["output_format"]
    ):
        _log.warning("--output-format has no effect, since --convert names the format")
    if flags.get("save_map") and not get_mode(name).has_map:
        _log.warning("--save-map has no effect, since --mode %s has no map of the light", name)
    if "max_radius" in flags and not get_mode(name).has_radius:
        _log.warning("--max-radius has no effect, since --mode %s has no radius", name)
    if "method" in flags and not get_mode(name).takes_light:
        _log.warning("--method has no effect, since --mode %s needs no light", name)
    for flag in sorted(flags.keys() & {"method", "max_radius"}) if "light" in flags else ():
        _log.warning("--%s has no effect, since --light states the light", key_name(flag))
    if "quality" in flags and flags.get("convert") == "png":
        _log.warning("--quality has no effect, since a PNG is lossless")


def _as_tables(settings: Mapping[str, Any], in_use: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Sort the values of --set by the method or mode that has them, as a preset would."""
    tables = {}
    for name, base in in_use.items():
        fields, prefix = fields_of(type(base)), f"{field_name(name)}."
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


def merged(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the option values of all the layers together, where a later layer wins.

    A later option also removes an earlier rival, as `--light` removes a preset's `series`. Rivals
    within one layer raise `UsageError`.
    """
    values: dict[str, Any] = {}
    for layer in map(_with_chart_as_patch, layers):
        for earlier in _claims(values):
            if any(_overrules(later, earlier) for later in _claims(layer)):
                del values[earlier]
        values |= layer
    lights = [name for name in _claims(values) if name in _LIGHTS]
    if clashing := [a for a in lights if any(_overrules(b, a) for b in lights)]:
        flags = " and ".join(f"--{n} {values[n]}" if n == "mode" else f"--{n}" for n in clashing)
        flags = flags.replace("--patch", "--light chart") if values.get("patch") == CHART else flags
        raise UsageError(f"{flags} each say what the light is; give one")
    if all(map(values.get, _EXTENTS)):
        raise UsageError("--mirror writes every file, and --only-changed few; give one")
    return values


def _with_chart_as_patch(layer: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a layer with `--light chart` as what it is to other options: a patch that is found."""
    if str(layer.get("light")).strip().lower() != CHART or layer.get("patch"):
        return layer
    return {name: value for name, value in layer.items() if name != "light"} | {"patch": CHART}


def _claims(layer: Mapping[str, Any]) -> list[str]:
    """Return the names of the options set in a layer that can have rivals."""
    names = [name for name in (*_LIGHTS, "method", "matrix", *_EXTENTS) if layer.get(name)]
    return [name for name in names if name != "mode" or not get_mode(layer[name]).takes_light]


def _overrules(later: str, earlier: str) -> bool:
    """Return whether setting the option `later` cancels the option `earlier`."""
    pair = {later, earlier}
    if later in ("method", "matrix"):
        return earlier in _LIGHTS and earlier not in _FIND_THE_LIGHT
    if "patch" in pair and pair & _FIND_THE_LIGHT:
        return False
    return later != earlier and (pair <= {*_LIGHTS} or pair == {*_EXTENTS})
