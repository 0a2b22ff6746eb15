"""Peak memory of correcting one file, and of a worker that meets JPEGs and raws in turn."""

import tempfile
from pathlib import Path

import click

from benchmarks import photographs
from benchmarks.processes import CCWB, measure
from ccwb.modes.registry import get_mode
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
                    options = ["-o", folder / "out", "--mode", mode, "--force", "-q"]
                    options += ["--save-map"] * get_mode(mode).has_map
                    peak = measure([CCWB, "correct", file, *options]).megabytes
                    click.echo(
                        f"{size:4.0f} MP {file.suffix} {mode:9} {peak:5.0f} MB "
                        f"{peak / size:5.1f} bytes a pixel"
                    )
            for written in ("jpeg", "png"):
                options = ["-o", folder / written, "--output-format", written, "-q"]
                peak = measure([CCWB, "correct", files[1], *options]).megabytes
                click.echo(f"{size:4.0f} MP .dng to {written.upper():7} {peak:5.0f} MB")
            for number, file in enumerate(files * 2):
                (folder / "in").mkdir(exist_ok=True)
                (folder / "in" / f"{number}{file.suffix}").hardlink_to(file)
            options = ["-o", folder / "mixed", "--jobs", "1", "-q"]
            peak = measure([CCWB, "correct", folder / "in", *options]).megabytes
            click.echo(f"{size:4.0f} MP, both in one worker {peak:5.0f} MB")


if __name__ == "__main__":
    main()
