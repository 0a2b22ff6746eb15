from collections.abc import Iterator
from typing import Any

import click

_TOPICS = ("methods", "cameras", "illuminants", "reflectances", "presets")


@click.command("list")
@click.argument("topic", type=click.Choice(_TOPICS, case_sensitive=False))
def list_names(topic: Any) -> None:
    """Show what is built in: methods with their settings, spectra and presets.

    \b
    Examples:
      ccwb list methods
      ccwb list presets
    """
    lines = _methods() if topic == "methods" else _presets() if topic == "presets" else _sets(topic)
    click.echo("\n".join(lines))


def _methods() -> Iterator[str]:
    from ccwb.estimators.base import WorldSettings
    from ccwb.estimators.registry import METHODS, get_method
    from ccwb.modes.registry import MODES, get_mode

    for name, summary in METHODS.items():
        yield f"{name:20}{summary}"
        yield from _settings(get_method(name).settings, inherited=WorldSettings)
    yield f"{'':20}shared by the methods above whose matrix is built from spectra"
    yield from _settings(WorldSettings)
    for name in MODES:
        if lines := list(_settings(get_mode(name).settings)):
            yield from (f"{name:20}the settings of `correct --mode {name}`", *lines)


def _settings(cls: type, inherited: type | None = None) -> Iterator[str]:
    from ccwb.settings import choices_of, fields_of, key_name

    for name, field in fields_of(cls).items():
        if inherited and fields_of(inherited).get(name) is field:
            continue
        default = f"{field.default:g}" if isinstance(field.default, float) else field.default
        pair = f"{key_name(name)}={str(default or '' if default == () else default).lower()}"
        choices = f" ({', '.join(choices_of(field))})" if choices_of(field) else ""
        yield f"    {pair:28}{field.metadata['help']}{choices}"


def _presets() -> Iterator[str]:
    from ccwb.options.presets import built_in_presets, load_preset

    return (f"{name:18}{load_preset(name).description}" for name in built_in_presets())


def _sets(kind: Any) -> Iterator[str]:
    from ccwb.spectra.library import BUILT_IN, built_in

    for name, summary in BUILT_IN[kind].items():
        count = "" if kind == "cameras" else f"{len(built_in(kind, name).names):4}  "
        yield f"{name:18}{count}{summary}"
