"""The commands that list, build and measure methods."""

import sys
from collections.abc import Iterator
from typing import Any

import click

from ccwb.cli.flags import Command, ListingCommand, options_of, output_option, setup_of
from ccwb.cli.inputs import completer, listed_paths, path_arguments
from ccwb.cli.printing import Watcher, building_bar
from ccwb.options.declaration import Verb

_TOPICS = ("methods", "cameras", "illuminants", "reflectances", "presets")


@click.command("list", cls=Command)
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


@click.command("build-matrix", cls=ListingCommand)
@output_option("FILE.npz", "Where to save it.  [default: the cache folder]", required=False)
@options_of(Verb.BUILD)
def build_matrix(output: str | None, **values: Any) -> None:
    """Build a method's matrix from a camera's spectral sensitivities, and print its path.

    This is optional: without --matrix, ccwb builds one from each file's own color matrix.

    \b
    Examples:
      ccwb build-matrix --camera nikon-5100 -o nikon.npz
      ccwb build-matrix --camera nikon-5100 --illuminants daylight+led
      ccwb build-matrix --method kl --from-images photos -o mine.npz
    """
    _build_and_save(values, output)


@click.command(cls=Command)
@path_arguments
@output_option("FILE.npz", "Where to save the result, for --matrix.")
@options_of(Verb.CALIBRATE)
def calibrate(paths: tuple[str, ...], files_from: str | None, output: str, **values: Any) -> None:
    """Adapt the default method to one camera, from a few hundred of its raws.

    It is for a camera whose color matrix is poor, and wants --truth. On cameras with a good
    matrix it gains nothing.

    \b
    Examples:
      ccwb calibrate raws -o camera.npz
      ccwb correct raws -o balanced --matrix camera.npz
    """
    photographs = (*paths, *listed_paths(paths, files_from))
    _build_and_save(values | {"method": "auto", "from_images": photographs}, output)


def _build_and_save(values: dict[str, Any], output: str | None) -> None:
    from ccwb.operations.build_matrix import make_matrix, save_matrix

    setup = setup_of(values, Verb.BUILD)
    quiet = setup.options.reports.quiet
    with Watcher(quiet, None) as watcher:
        matrix, cached = make_matrix(setup, building_bar(quiet), watcher.see)
    click.echo(save_matrix(matrix, output or cached, setup.options.output))
    watcher.exit()


@click.command(cls=ListingCommand)
@click.option(
    "--method",
    "methods",
    metavar="METHOD",
    multiple=True,
    envvar="CCWB_METHOD",
    shell_complete=completer("method", None),
    help="A method to measure; may be repeated.  [default: all, or the preset's]",
)
@options_of(Verb.EVALUATE, but=["method"])
def evaluate(methods: tuple[str, ...], **values: Any) -> None:
    """Measure methods against known lights: angles in degrees, RMS rg error, and mired.

    \b
    Examples:
      ccwb evaluate --truth truth.csv
      ccwb evaluate --truth truth.csv --method auto --details --format csv
      ccwb evaluate --synthetic --surfaces 16 --method correlation --method gray-world
    """
    from ccwb.operations.evaluate import comparisons, evaluation_of
    from ccwb.report.records import write_errors

    setup = setup_of(values, Verb.EVALUATE, methods)
    reports = setup.options.reports
    count, compared = comparisons(setup)
    errors = []
    with Watcher(reports.quiet, range(count)) as watcher:
        for comparison in compared:
            watcher.see(comparison.record)
            errors.append(comparison)
    found = evaluation_of(errors)
    rows = found.errors if reports.details else list(found.summaries.values())
    write_errors(sys.stdout, reports.format or "table", rows, reports.details)
    watcher.exit()


METHOD_COMMANDS = (build_matrix, calibrate, evaluate, list_names)
