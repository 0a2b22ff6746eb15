from typing import Any

import click

from ccwb.cli.command import ListingCommand
from ccwb.cli.flags import flags, given
from ccwb.cli.printing import Watcher


@click.command("build-matrix", cls=ListingCommand)
@flags("camera", "illuminants", "reflectances", "wavelengths", "method")
@click.option(
    "-o",
    "--output",
    metavar="FILE.npz",
    type=click.Path(dir_okay=False, readable=False),
    help="Where to save it.  [default: the cache folder]",
)
@flags("force", "quiet", "jobs", "preset", "specular", "fluorescent", "from_images", "truth")
@flags("max_pixels", "input_space", "solution", "prior", "settings")
def build_matrix(output: str | None, **values: Any) -> None:
    """Build a method's matrix from a camera's spectral sensitivities, and print its path.

    This is optional: without --matrix, ccwb builds one from each file's own color matrix.

    \b
    Examples:
      ccwb build-matrix --camera nikon-5100 -o nikon.npz
      ccwb build-matrix --camera nikon-5100 --illuminants daylight+led
      ccwb build-matrix --method kl --from-images photos -o mine.npz
    """
    build_and_save(given(values), output)


def build_and_save(options: dict[str, Any], output: str | None) -> None:
    from ccwb.batch.building import build_for, save_matrix
    from ccwb.cli.progress import building_bar
    from ccwb.estimators.registry import DEFAULT_FOR_MATRIX
    from ccwb.pipeline.plan import make_plan

    plan = make_plan(options, DEFAULT_FOR_MATRIX)
    watcher = Watcher(plan.options.quiet, None)
    matrix, cached = build_for(plan, building_bar(plan.options.quiet), watcher.watch)
    click.echo(save_matrix(matrix, output or cached, plan.options.force))
    watcher.exit()
