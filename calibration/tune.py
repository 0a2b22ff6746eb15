"""Compare a method's settings on the training sets; this is how the defaults were chosen.

python -m calibration.tune correlation sharpness=5,10,20 blur=1,2
"""

import itertools
import os
import tempfile

import click
import numpy as np

from calibration import thumbnails
from ccwb.evaluation.errors import Error
from ccwb.pipeline.estimating import run_method
from ccwb.pipeline.setup import make_setup


@click.command(help=__doc__)
@click.argument("method")
@click.argument("grid", nargs=-1)
@click.option("--every", default=8, help="Use one photograph in this many.")
def main(method: str, grid: tuple[str, ...], every: int) -> None:
    photos = thumbnails.load(*thumbnails.TRAINING_SETS)[::every]
    scenes = [photo.scene() for photo in photos]
    axes = dict(item.split("=") for item in grid)
    with tempfile.TemporaryDirectory() as os.environ["CCWB_CACHE_DIR"]:
        for values in itertools.product(*(axis.split(",") for axis in axes.values())):
            settings = dict(zip(axes, values, strict=True))
            choice = make_setup({"method": method, "settings": settings}).choice
            found = [run_method(scene, choice) for scene in scenes]
            errors = [
                Error.between(light.light, photo.light, scene.space.to_xyz, light.kelvin)
                for light, photo, scene in zip(found, photos, scenes, strict=True)
            ]
            degrees, mireds = np.array([(e.degrees, e.mired) for e in errors], float).T
            label = " ".join(f"{key}={value}" for key, value in settings.items())
            click.echo(f"{degrees.mean():6.3f}° {mireds.mean():5.1f} mired  {label}")


if __name__ == "__main__":
    main()
