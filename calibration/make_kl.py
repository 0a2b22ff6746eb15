"""Write ccwb/data/kl.npz: the canonical colors, prior and bias of `kl`, from the training sets."""

from pathlib import Path
from typing import Any

import numpy as np

import ccwb
from calibration import thumbnails
from ccwb.estimators import kl


def example(photo: thumbnails.Thumbnail) -> kl.Example:
    scene = photo.scene()
    matrix = scene.to_working
    return kl.study(scene.sample.transformed(matrix), matrix @ photo.light)


def main() -> None:
    photos = thumbnails.load(*thumbnails.TRAINING_SETS)
    tables: dict[str, Any] = dict(kl.learn(map(example, photos), kl.Settings(), {}))
    np.savez_compressed(Path(ccwb.__file__).parent / "data" / "kl.npz", **tables)


if __name__ == "__main__":
    main()
