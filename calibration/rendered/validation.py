"""The pictures on which the verdict's constants are chosen. No network learns their labels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

from benchmarks.scoring import marked_white, rows_of
from calibration.rendered import casts, documents, effects, wrong_whites
from calibration.thumbnails import DATA
from ccwb.color import spaces
from ccwb.color.chroma import chroma_of
from ccwb.estimators.auto.rendered import features, view
from ccwb.estimators.auto.rendered.opinions import Opinions
from ccwb.estimators.base import Tables
from ccwb.images.borders import without_border
from ccwb.images.picture import Frame
from ccwb.images.sampling import sample_frame

_JUDGED = {"cast": "judged cast", "left": "the rest"}
_PAPERS = 100
_SHADE = (-0.45, 0), (-0.15, 0.06)  # the range of its log chroma


@dataclass(eq=False)
class Case:
    """One picture. `light` is its true cast in log chroma, where that is known."""

    group: str
    opinions: Opinions
    flatness: float
    light: np.ndarray | None

    def change_by(self, cast: np.ndarray) -> float:
        """Return the mean ΔE2000 by which the removal of a cast changes the picture."""
        pictures = (square := self.opinions.quick.view), casts.without_cast(square, cast)
        labs = (rgb2lab(np.asarray(Image.fromarray(each).reduce(4))) for each in pictures)
        return float(deltaE_ciede2000(*labs).mean())


def cases(tables: Tables) -> Iterator[Case]:
    """Yield every case, as the first network with these weights and the shipped second see it."""
    for group, pixels, light in _pictures():
        sample = without_border(replace(sample_frame(Frame(pixels, spaces.SRGB)), rendered=True))
        image, flatness = view.picture_of(sample.transformed(features.SRGB_TO_WORKING))
        yield Case(group, Opinions(view.view_of(image), tables), flatness, light)


def _pictures() -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """Yield each picture's group, its 8-bit pixels and, where that is known, its cast."""
    random, presets = np.random.default_rng(1), np.random.default_rng(2)
    sheets = [np.asarray(Image.open(p)) for p in sorted((DATA / "judged").glob("sheet-*.jpg"))]
    tiles = np.concatenate(sheets).reshape(-1, 128, 128, 3)
    for row, tile in zip(rows_of(DATA / "judged" / "index.csv"), tiles, strict=True):
        yield _JUDGED.get(row["label"], "should stay"), tile, None
        if row["label"] == "left":
            yield "negative", effects.as_negative(view.view_of(Image.fromarray(tile)), random), None
    for row in rows_of(DATA / "everyday" / "labels.csv"):
        path, light = DATA / "everyday" / row["file"], None
        if row["label"] == "cast":
            white = features.sensed_table().take(marked_white(path, row)).mean(axis=(0, 1))
            light = chroma_of(features.SRGB_TO_WORKING @ white)
        image = Image.open(path).convert("RGB")
        yield f"everyday {row['label']}", np.asarray(image), light
        # The developed raws are coarse, so gains that suit only them overshoot on a photograph.
        if row["label"] == "fine":
            chroma = casts.tungsten_preset(presets)
            yield "added preset", *casts.with_cast(view.view_of(image), chroma, presets)
    for wrong, true, is_preset in wrong_whites.pairs(presets=400, own_whites=100):
        group = "wrong preset" if is_preset else "own white"
        yield group, np.ascontiguousarray(wrong), casts.cast_between(wrong, true)
    for _ in range(_PAPERS):
        page = documents.photographed(random, tiles)
        yield "paper in shade", casts.with_cast(page, random.uniform(*_SHADE), random)[0], None
