"""Compare a method's settings on the training sets; this is how the defaults were chosen.

python -m calibration.tune correlation sharpness=5,10,20 blur=1,2
"""

import itertools
import os
import tempfile

import click
import numpy as np

from calibration import thumbnails
from ccwb.color.difference import angle
from ccwb.pipeline.lighting import Finding, find_light
from ccwb.pipeline.plan import make_plan


@click.command(help=__doc__)
@click.argument("method")
@click.argument("grid", nargs=-1)
@click.option("--every", default=8, help="Use one photograph in this many.")
def main(method: str, grid: tuple[str, ...], every: int) -> None:
    photos = thumbnails.load(*thumbnails.TRAINING_SETS)[::every]
    scenes = [photo.scene() for photo in photos]
    truths = [Finding(p.light, "").record("", s) for p, s in zip(photos, scenes, strict=True)]
    axes = dict(item.split("=") for item in grid)
    with tempfile.TemporaryDirectory() as os.environ["CCWB_CACHE_DIR"]:
        for values in itertools.product(*(axis.split(",") for axis in axes.values())):
            settings = dict(zip(axes, values, strict=True))
            choice = make_plan({"method": method, "settings": settings}).choice
            records = [find_light(scene, choice).record("", scene) for scene in scenes]
            found, true = (
                np.array([[r.r, r.g, r.b, r.mired] for r in rs]) for rs in (records, truths)
            )
            degrees, mireds = angle(found[:, :3], true[:, :3]), np.abs(found - true)[:, 3]
            label = " ".join(f"{key}={value}" for key, value in settings.items())
            click.echo(f"{degrees.mean():6.3f}° {mireds.mean():5.1f} mired  {label}")


if __name__ == "__main__":
    main()
