"""Photographs with a measured light, as 64×64 thumbnails (README.md has the layout)."""

import csv
import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from ccwb.color.spaces import ColorSpace
from ccwb.images.picture import Frame
from ccwb.images.sampled import Sampled
from ccwb.images.sampling import sample_frame

DATA = Path(os.environ.get("CCWB_DATA") or Path(__file__).parents[2] / "shared" / "data")
TRAINING_SETS = ("intel-tau", "cube-plus")
TEST_SET = "gehler-shi"
SIDE = 64


class Thumbnail(NamedTuple):
    """A small photograph in linear camera RGB, with its measured light and its camera's matrix."""

    name: str
    camera: str
    pixels: np.ndarray
    light: np.ndarray
    xyz_to_camera: np.ndarray

    def scene(self) -> Sampled:
        """Return the scene that the pipeline would make of this photograph in a linear DNG."""
        space = ColorSpace(np.linalg.inv(self.xyz_to_camera))
        frame = Frame(np.rint(self.pixels * 65535).astype(np.uint16), space)
        return Sampled(sample_frame(frame), space, "raw", True, self.camera)


def load(*sets: str) -> list[Thumbnail]:
    folder = DATA / "lights"
    if not folder.is_dir():
        raise SystemExit(f"{folder} is missing; set CCWB_DATA")
    cameras = {k: np.array(v) for k, v in json.loads((folder / "cameras.json").read_text()).items()}
    thumbnails = []
    for name in sets:
        sheets = [np.asarray(Image.open(p)) for p in sorted((folder / name).glob("sheet-*.png"))]
        roots = np.concatenate(sheets).reshape(-1, SIDE, SIDE, 3) / np.float32(255)
        with open(folder / name / "index.csv", newline="") as index:
            for row, root in zip(csv.DictReader(index), roots, strict=True):
                light, camera = np.array([row[c] for c in "rgb"], float), row["camera"]
                thumbnails.append(Thumbnail(row["name"], camera, root**2, light, cameras[camera]))
    return thumbnails
