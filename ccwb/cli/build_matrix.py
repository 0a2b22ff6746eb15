from typing import Any

import click

from ccwb.cli.command import Command, ListingCommand
from ccwb.cli.flags import options_of, output_option, preset_option, settings_option, setup_of
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import Watcher
from ccwb.cli.progress import building_bar
from ccwb.options.declaration import Verb


@click.command("build-matrix", cls=ListingCommand)
@output_option("FILE.npz", "Where to save it.  [default: the cache folder]", required=False)
@preset_option
@options_of(Verb.BUILD)
@settings_option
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
@preset_option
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
