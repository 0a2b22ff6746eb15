from typing import Any

import click

from ccwb.cli.build_matrix import build_and_save
from ccwb.cli.command import Command
from ccwb.cli.flags import INPUT, flags, given
from ccwb.cli.inputs import all_paths


@click.command(cls=Command)
@click.option(
    "-o",
    "--output",
    metavar="FILE.npz",
    required=True,
    type=click.Path(dir_okay=False, readable=False),
    help="Where to save the result, for --matrix.",
)
@flags("truth", "force", *INPUT, "quiet", "jobs", "preset", "input_space", "max_pixels")
def calibrate(paths: tuple[str, ...], files_from: str | None, output: str, **values: Any) -> None:
    """Adapt the default method to one camera, from a few hundred of its raws.

    \b
    Examples:
      ccwb calibrate raws -o camera.npz
      ccwb correct raws -o balanced --matrix camera.npz
    """
    photographs = tuple(all_paths(paths, files_from))
    build_and_save(given(values) | {"method": "auto", "from_images": photographs}, output)
