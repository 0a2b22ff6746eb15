"""Make flags and their help from the options' declarations.

An absent flag is None, so that a preset applies.
"""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, get_origin

import click
from click.core import ParameterSource

from ccwb.cli.inputs import completer, expand_wildcards
from ccwb.cli.printing import log_to_terminal, say
from ccwb.options import FIELDS, GROUPS
from ccwb.options.declaration import BALANCING, Verb, declaration_of
from ccwb.settings import SYNONYMS, choices_of, fields_of, key_name, kind_of

if TYPE_CHECKING:
    from ccwb.pipeline.setup import Setup

F = TypeVar("F", bound=Callable[..., Any])
Decorator = Callable[[F], F]
_SHOWS_ALL = "ccwb.help-all"
_SECTIONS = [group.__doc__ for group in GROUPS.values()]
_SECTION_OF = {name: group.__doc__ for group in GROUPS.values() for name in fields_of(group)}
# These flags have no declaration, and are listed only by --help-all, with a group.
_UNDECLARED = {"files_from": _SECTION_OF["include"], "settings": _SECTION_OF["method"]}


class _Declared(click.Option):
    """A flag that was made from an option's declaration."""

    def __init__(self, *arguments: Any, is_everyday: bool, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.is_everyday = is_everyday


def options_of(verb: Verb, but: Sequence[str] = ()) -> Decorator:
    """Add every option that is declared for `verb`, with --preset and --set if it takes them."""
    names = [
        n for n, field in FIELDS.items() if verb in declaration_of(field).verbs and n not in but
    ]

    def decorate(command: F) -> F:
        command = command if verb in Verb.CALIBRATE | Verb.STATUS else _SETTINGS(command)
        for name in reversed(names):
            command = _flag(name, verb)(command)
        return command if verb in Verb.PIN | Verb.STATUS else _preset(verb)(command)

    return decorate


def output_option(metavar: str, help: str, *, required: bool = True) -> Decorator:
    is_folder = metavar.startswith("DIR")
    return click.option(
        "-o",
        "--output",
        metavar=metavar,
        required=required,
        envvar="CCWB_OUTPUT" if is_folder else None,
        type=click.Path(dir_okay=is_folder, readable=False),
        help=help,
    )


def setup_of(values: dict[str, Any], verb: Verb, methods: Sequence[str] = ()) -> "Setup":
    """Return the setup that the values of a command's options give."""
    from ccwb.pipeline.setup import make_setup

    flags, variables = flags_and_variables(values)
    setup = make_setup(flags, verb, variables, methods)
    log_to_terminal(debug=setup.options.running.debug, quiet=setup.options.reports.quiet)
    return setup


def paths_and_setup(
    paths: tuple[str, ...], files_from: str | None, output: str, values: dict[str, Any]
) -> tuple[tuple[str, ...], "Setup"]:
    """Return what `correct` is to do: what it was told or, given no paths, the folder's job."""
    if paths or files_from is not None:
        return paths, setup_of(values, Verb.CORRECT)
    from ccwb.operations.job import job_to_repeat

    paths, setup = job_to_repeat(output, *flags_and_variables(values))
    log_to_terminal(debug=setup.options.running.debug, quiet=setup.options.reports.quiet)
    return paths, setup


def flags_and_variables(values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that were given on the command line, and those from variables."""
    log_to_terminal(debug=bool(values.get("debug")), quiet=bool(values.get("quiet")))
    negated = {name[3:]: False for name, value in values.items() if name[:3] == "no_" and value}
    given = {n: v for n, v in values.items() if n[:3] != "no_" and v is not None and v != ()}
    source_of = click.get_current_context().get_parameter_source
    variables = {
        name: given.pop(name)
        for name in given.keys() & FIELDS
        if source_of(name) is ParameterSource.ENVIRONMENT
    }
    return given | negated, variables


def _flag(name: str, verb: Verb) -> Decorator:
    field = FIELDS[name]
    declared, help = declaration_of(field), field.metadata["help"]
    spellings = [f"--{key_name(name)}", *filter(None, [declared.short])]
    common: dict[str, Any] = {"default": None, "envvar": f"CCWB_{name.upper()}"}
    common |= {"cls": _Declared, "is_everyday": verb in declared.everyday}
    if kind_of(field) is bool:
        # The hidden negation lets a flag undo a preset or a variable.
        negation = click.option(f"--no-{key_name(name)}", f"no_{name}", is_flag=True, hidden=True)
        option = click.option(*spellings, is_flag=True, help=help, **common)
        return lambda command: option(negation(command))
    metavar = declared.metavar or ("N" if kind_of(field) in (int, float) else None)
    choices = choices_of(field)
    if len("".join(choices)) > 16:
        metavar, help = "NAME", f"{help}  [{'|'.join(choices)}]"
    if field.default:
        help += f"  [default: {field.default}]"
    if get_origin(kind_of(field)) is tuple:
        common["multiple"] = True
    if name == "method":
        common |= {"multiple": True, "callback": _last_method}
    if metavar in ("FILE...", "PATH..."):
        common["callback"] = expand_wildcards
    if choices:
        common["type"] = _Choice(choices, case_sensitive=False)
    else:
        common["shell_complete"] = completer(name, metavar)
    return click.option(*spellings, metavar=metavar, help=help, **common)


def _last_method(context: click.Context, parameter: click.Parameter, names: tuple[str, ...]) -> Any:
    if len(set(names)) > 1 and not context.resilient_parsing:
        say(f"only the last --method has an effect, {names[-1]}; `ccwb evaluate` compares several")
    return names[-1] if names else None


def _pairs(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> Any:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"'{text}' is not KEY=VALUE")
    return dict(text.split("=", 1) for text in texts)


class _Choice(click.Choice):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(SYNONYMS.get(str(value).lower(), value), param, ctx)


class _PresetName(click.ParamType):
    name = "preset"

    def split_envvar_value(self, rv: str) -> Sequence[str]:
        """Split a variable into presets as PATH is split, since a path may hold spaces."""
        return [rv] if os.path.exists(rv) else list(filter(None, rv.split(os.pathsep)))


def _preset(verb: Verb) -> Decorator:
    examples = ", such as neutral, interior, event, faded or archive" if verb in BALANCING else ""
    return click.option(
        "--preset",
        metavar="NAME|FILE",
        multiple=True,
        type=_PresetName(),
        envvar="CCWB_PRESET",
        shell_complete=completer("preset", "FILE"),
        help=f"Start from a set of options{examples}; see `ccwb list presets`. May be repeated.",
    )


_SETTINGS: Decorator = click.option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    multiple=True,
    envvar="CCWB_SET",
    callback=_pairs,
    help="A setting of the method or mode; see `ccwb list methods`.",
)


def _show_all(context: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked and not context.resilient_parsing:
        context.meta[_SHOWS_ALL] = True
        pages = [context.get_help()]
        if isinstance(context.command, click.Group):
            for name, command in context.command.commands.items():
                pages.append(click.Context(command, context, name).get_help())
        click.echo("\n\n".join(pages))
        context.exit()


def help_all_option(help: str) -> click.Option:
    return click.Option(
        ["--help-all"],
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_show_all,
        help=help,
    )


class Command(click.Command):
    """A command whose --help lists its everyday options, and --help-all every one, in sections.

    A subclass may name the declared options that its --help lists in `everyday`, and those that
    not even --help-all lists in `unlisted`.
    """

    everyday: tuple[str, ...] | None = None
    unlisted: tuple[str, ...] = ()

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.params.append(help_all_option("Show every option, and exit."))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {t: [] for t in ("Options", *_SECTIONS)}
        for parameter in self.get_params(ctx):
            is_listed = isinstance(parameter, click.Option) and parameter.name not in self.unlisted
            if not is_listed or not (row := parameter.get_help_record(ctx)):
                continue
            if ctx.meta.get(_SHOWS_ALL):
                sections[_section_of(parameter)].append(row)
            elif self._is_everyday(parameter):
                sections["Options"].append(row)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=26)

    def _is_everyday(self, parameter: click.Parameter) -> bool:
        if not isinstance(parameter, _Declared):
            return parameter.name not in _UNDECLARED
        return parameter.is_everyday if self.everyday is None else parameter.name in self.everyday


def _section_of(parameter: click.Parameter) -> str:
    sections = _SECTION_OF if isinstance(parameter, _Declared) else _UNDECLARED
    return sections.get(parameter.name or "", "Options")


class ListingCommand(Command):
    """A command without arguments, whose list options take all the words that follow them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {p.opts[0] for p in self.params if (p.metavar or "").endswith("...")}
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in lists and not word.startswith("-"):
                words.append(words[-2])
            words.append(word)
        return super().parse_args(ctx, words)
