"""Train the networks of `auto`, and write ccwb/data/auto-*.npz. Needs the `train` extra.

Each member of an ensemble is trained without one camera, which then validates it. Finished members
are kept in --work, so an interrupted run goes on where it stopped.
"""

import multiprocessing
import os
from pathlib import Path
from typing import Any

import click
import numpy as np

import ccwb
from calibration import thumbnails
from calibration.training import validation
from calibration.training.scenes import Scenes

LEFT_OUT = {
    "raw": ("Nikon D810", "Canon 550D", "Canon 5DS R", "Sony IMX135"),
    "rendered": ("Nikon D810", "Canon 5DS R"),
}
STEPS = {"raw": 3000, "rendered": 3000}


def train_member(work: Path, kind: str, number: int) -> dict[str, np.ndarray]:
    from calibration.training.member import train

    path = work / f"{kind}-{number}.npz"
    if not path.exists():
        photos = thumbnails.load(*thumbnails.TRAINING_SETS)
        scenes = Scenes([p for p in photos if p.camera != LEFT_OUT[kind][number]], seed=number)
        weights: dict[str, Any] = train(
            scenes.raws if kind == "raw" else scenes.renderings, STEPS[kind], number
        )
        np.savez(path, **weights)
    return dict(np.load(path))


@click.command(help=__doc__)
@click.option("--work", type=click.Path(path_type=Path), default="build/auto", show_default=True)
def main(work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    # One thread a member; and glibc is not to hand every large array back to the system.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ.update(MALLOC_MMAP_THRESHOLD_=str(1 << 25), MALLOC_TRIM_THRESHOLD_=str(1 << 30))
    with multiprocessing.get_context("spawn").Pool() as pool:
        pending = {
            kind: [pool.apply_async(train_member, (work, kind, n)) for n in range(len(cameras))]
            for kind, cameras in LEFT_OUT.items()
        }
        for kind, results in pending.items():
            members = [result.get() for result in results]
            tables: dict[str, Any] = {
                name: np.stack([m[name] for m in members]) for name in members[0]
            }
            tables |= validation.fitted_tables(kind, members, LEFT_OUT[kind])
            np.savez(Path(ccwb.__file__).parent / "data" / f"auto-{kind}.npz", **tables)


if __name__ == "__main__":
    main()
