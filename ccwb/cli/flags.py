"""Flags made from the fields of `Options`. One that is not given is None, so a preset applies."""

from collections.abc import Callable
from typing import Any, TypeVar, get_origin

import click

from ccwb.cli.completion import completer
from ccwb.options import Options
from ccwb.settings import choices_of, fields_of, key_name, kind_of

F = TypeVar("F", bound=Callable[..., Any])
Decorator = Callable[[F], F]

_METAVARS = {
    "method": "METHOD",
    "matrix": "FILE.npz",
    "camera": "NAME|FILE",
    "illuminants": "SET|FILE",
    "reflectances": "SET|FILE",
    "prior": "NAME|FILE",
    "plot": "DIR",
    "relative_to": "DIR",
    "include": "GLOB",
    "exclude": "GLOB",
    "min_age": "SECONDS",
    "max_pixels": "N",
    "timeout": "SECONDS",
    "scheduler": "ADDRESS",
    "log": "FILE",
    "reference": "FILE",
    "patch": "X,Y,W,H",
    "lights": "FILE.csv",
    "report": "FILE.html",
    "warmth": "MIRED",
    "to": "WHITE",
    "max_radius": "DEG",
    "wavelengths": "START:END:STEP",
    "exposure": "auto|EV",
    "light": "LIGHT",
    "fluorescent": "FILE...",
    "from_images": "PATH...",
    "truth": "FILE.csv",
}
_SHORT = {"jobs": ["-j"], "quiet": ["-q"]}


def flags(*names: str) -> Decorator:
    """Add the options with these names, shown in this order."""

    def decorate(command: F) -> F:
        for name in reversed(names):
            command = (_SPECIAL.get(name) or _flag(name))(command)
        return command

    return decorate


def _flag(name: str) -> Decorator:
    field = fields_of(Options)[name]
    flag, help = f"--{key_name(name)}", field.metadata["help"]
    common: dict[str, Any] = {"default": None, "envvar": f"CCWB_{name.upper()}"}
    if kind_of(field) is bool:
        # The hidden negation lets a flag undo a preset or a variable.
        negation = click.option(f"--no-{key_name(name)}", f"no_{name}", is_flag=True, hidden=True)
        option = click.option(flag, *_SHORT.get(name, []), is_flag=True, help=help, **common)
        return lambda command: option(negation(command))
    metavar = _METAVARS.get(name, "N" if kind_of(field) in (int, float) else None)
    choices = choices_of(field)
    if len("".join(choices)) > 16:
        metavar, help = "NAME", f"{help}  [{'|'.join(choices)}]"
    if field.default:
        help += f"  [default: {field.default}]"
    if get_origin(kind_of(field)) is tuple:
        common["multiple"] = True
    if choices:
        common["type"] = click.Choice(choices, case_sensitive=False)
    else:
        common["shell_complete"] = completer(name, metavar)
    return click.option(flag, *_SHORT.get(name, []), metavar=metavar, help=help, **common)


def given(values: dict[str, Any]) -> dict[str, Any]:
    """The values of `flags`, as `make_plan` takes them."""
    negated = {
        name.removeprefix("no_"): value for name, value in values.items() if name[:3] == "no_"
    }
    plain = {name: value for name, value in values.items() if name[:3] != "no_" and value != ()}
    return plain | {name: False for name, value in negated.items() if value}


def _pairs(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> Any:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"'{text}' is not KEY=VALUE")
    return dict(text.split("=", 1) for text in texts)


_SPECIAL: dict[str, Decorator] = {
    "preset": click.option(
        "--preset",
        metavar="NAME|FILE",
        envvar="CCWB_PRESET",
        shell_complete=completer("preset", "FILE"),
        help="Option values to start from; see `ccwb list presets`.",
    ),
    "settings": click.option(
        "--set",
        "settings",
        metavar="KEY=VALUE",
        multiple=True,
        envvar="CCWB_SET",
        callback=_pairs,
        help="A setting of the method or mode; see `ccwb list methods`.",
    ),
    "files_from": click.option(
        "--files-from",
        metavar="FILE|-",
        envvar="CCWB_FILES_FROM",
        shell_complete=completer("files_from", "FILE"),
        help="Read more paths from a list, split on newlines or NULs.",
    ),
    "paths": click.argument("paths", metavar="PATH...", nargs=-1, type=click.Path(readable=False)),
}

INPUT = ("paths", "files_from", "include", "exclude")
KNOWN_LIGHT = ("light", "reference", "patch", "lights", "series")
MOOD = ("strength", "warmth", "keep_warmth", "to")
RUNNING = ("log", "max_pixels", "timeout", "scheduler")
PRINTING = ("format", "quiet", "jobs", "preset")
METHOD = ("method", "input_space", "matrix", "solution", "prior", "settings", "details")
