"""Real photographs at 128×128, whose light nobody measured (../README.md has the layout).

`labels.csv` adds labels that a model gave to training photographs on which the network had erred.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from calibration.thumbnails import DATA

SETS = ("mirflickr", "coco", "varied", "flowers", "faces", "judged")
SIDE = 128
_FLAT = 6  # the standard deviation of a frame's line, in 8-bit levels


class Photographs(NamedTuple):
    pixels: np.ndarray  # (photographs, 128, 128, 3), in 8-bit sRGB
    boxes: np.ndarray  # left, top, right and bottom of what lies inside any frame
    sets: np.ndarray
    names: np.ndarray
    labels: np.ndarray  # a model's; empty where there is none


def load() -> Photographs:
    if not (DATA / "scenes").is_dir():
        raise SystemExit(f"{DATA / 'scenes'} is missing; set CCWB_DATA")
    with open(Path(__file__).with_name("labels.csv"), newline="", encoding="utf-8") as table:
        own = {(row["set"], row["name"]): row["label"] for row in csv.DictReader(table)}
    sheets, rows = [], []
    for name in SETS:
        folder = DATA / "scenes" / name
        sheets += [np.asarray(Image.open(path)) for path in sorted(folder.glob("sheet-*.jpg"))]
        with open(folder / "index.csv", newline="", encoding="utf-8") as index:
            for row in csv.DictReader(index):
                rows.append((name, row["name"], own.get((name, row["name"]), row["label"])))
    pixels = np.concatenate(sheets).reshape(len(rows), SIDE, SIDE, 3)
    return Photographs(pixels, np.array(list(map(_box, pixels))), *np.array(rows).T)


def _box(picture: np.ndarray) -> tuple[int, int, int, int]:
    """Return the left, top, right and bottom of what lies inside a picture's flat border.

    The pipeline takes a border off before the network looks, so the network must not rely on one.
    """
    (top, bottom), (left, right) = _inside(picture[..., 1]), _inside(picture[..., 1].T)
    return left, top, right, bottom


def _inside(lines: np.ndarray) -> tuple[int, int]:
    even = np.sqrt(((lines - lines[0].mean()) ** 2).mean(axis=1)) < _FLAT
    first, last = int(even.argmin()), int(even[::-1].argmin())
    return (first + 1, SIDE - last - 1) if first and last and first + last < 50 else (0, SIDE)
