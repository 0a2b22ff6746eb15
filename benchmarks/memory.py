"""Peak memory of correcting one file, beside the size of its decoded pixels."""

import tempfile
from pathlib import Path

import click

from benchmarks import photographs
from benchmarks.processes import CCWB, measure
from ccwb.options import FIELDS
from ccwb.settings import choices_of


@click.command(help=__doc__)
@click.option("--megapixels", default=[24.0], multiple=True, show_default=True)
def main(megapixels: tuple[float, ...]) -> None:
    for size in megapixels:
        with tempfile.TemporaryDirectory() as name:
            folder, view = Path(name), photographs.camera_view(0, size)
            files = [
                photographs.write_jpeg(folder / "photo.jpg", view),
                photographs.write_raw(folder / "photo.dng", view),
            ]
            for file in files:
                for mode in choices_of(FIELDS["mode"]):
                    options = ["-o", folder / "out", "--mode", mode, "--save-map", "--force", "-q"]
                    peak = measure([CCWB, "correct", file, *options]).megabytes
                    click.echo(
                        f"{size:4.0f} MP {file.suffix} {mode:9} {peak:5.0f} MB "
                        f"{peak / size:5.1f} bytes a pixel"
                    )


if __name__ == "__main__":
    main()
