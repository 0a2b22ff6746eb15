"""Train the networks of `auto` for raws, and write ccwb/data/auto-raw.npz.

Needs the `train` extra. Each member is trained without one camera, which then validates it.
Finished members are kept in --work, so an interrupted run goes on where it stopped.
"""

import multiprocessing
import os
from pathlib import Path
from typing import Any

import click
import numpy as np

import ccwb
from calibration import thumbnails
from calibration.raw import validation
from calibration.raw.scenes import Scenes
from ccwb.estimators.auto.raw.network import LAYERS

LEFT_OUT = "Nikon D810", "Canon 550D", "Canon 5DS R", "Sony IMX135"
STEPS = 3000


def train_member(work: Path, number: int) -> dict[str, np.ndarray]:
    from calibration.raw.member import train

    path = work / f"raw-{number}.npz"
    if not path.exists():
        photos = thumbnails.load(*thumbnails.TRAINING_SETS)
        scenes = Scenes([p for p in photos if p.camera != LEFT_OUT[number]], seed=number)
        weights: dict[str, Any] = train(scenes.raws, STEPS, number)
        np.savez(path, **weights)
    return dict(np.load(path))


@click.command(help=__doc__)
@click.option("--work", type=click.Path(path_type=Path), default="build/auto", show_default=True)
@click.option(
    "--keep-weights", is_flag=True, help="Only measure the shipped members, and fit their tables."
)
def main(work: Path, keep_weights: bool) -> None:
    path = Path(ccwb.__file__).parent / "data" / "auto-raw.npz"
    if keep_weights:
        with np.load(path) as shipped:
            members = [{name: shipped[name][n] for name in LAYERS} for n in range(len(LEFT_OUT))]
    else:
        members = train_members(work)
    tables: dict[str, Any] = {name: np.stack([m[name] for m in members]) for name in LAYERS}
    tables |= validation.fitted_tables(members, LEFT_OUT)
    np.savez(path, **tables)


def train_members(work: Path) -> list[dict[str, np.ndarray]]:
    work.mkdir(parents=True, exist_ok=True)
    # One thread a member; and glibc is not to hand every large array back to the system.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ.update(MALLOC_MMAP_THRESHOLD_=str(1 << 25), MALLOC_TRIM_THRESHOLD_=str(1 << 30))
    with multiprocessing.get_context("spawn").Pool() as pool:
        return pool.starmap(train_member, [(work, n) for n in range(len(LEFT_OUT))])


if __name__ == "__main__":
    main()
