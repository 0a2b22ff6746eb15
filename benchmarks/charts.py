"""How often `--light chart` finds a ColorChecker, and how gray it leaves its grays."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from PIL import Image
from skimage.color import rgb2lab

import ccwb
from benchmarks.tables import print_table
from calibration.thumbnails import DATA

_RAWS = "charts/canon_s40.crw", "raw/canon_550d_magiclantern_chart.dng"
_RADIUS = 0.2  # of the part of a square that is measured, in steps between squares
_STEP = 60  # pixels from square to square, in a chart that is cut out
_SIZE = 6.3, 4.3  # of that chart, in steps
_FIRST_GRAY = 1.65, 3.65  # where the first of the three known grays is in it


def _real_charts() -> Iterator[tuple[Path, np.ndarray]]:
    """Yield each photograph of a chart, with the x and y of three neighboring grays in pixels."""
    with (DATA / "charts/grays.csv").open() as file:
        for name, *numbers in list(csv.reader(file))[1:]:
            with Image.open(path := DATA / "charts" / name) as image:
                yield path, np.array(numbers, float).reshape(3, 2) * image.size


def _chroma_left(path: Path, grays: np.ndarray) -> float:
    lab = rgb2lab(Image.open(io.BytesIO(ccwb.correct(path.read_bytes(), light="chart"))))
    radius = round(_RADIUS * np.linalg.norm(grays[1] - grays[0]))
    squares = [
        lab[y - radius : y + radius + 1, x - radius : x + radius + 1, 1:]
        for x, y in grays.round().astype(int)
    ]
    return float(np.linalg.norm(np.mean(squares, axis=(1, 2)), axis=1).mean())


def _cut_out(path: Path, grays: np.ndarray) -> Image.Image:
    x, y = (grays[2] - grays[0]) / 2
    steps = np.array([[x, -y], [y, x]])
    mapping = np.column_stack([steps / _STEP, grays[0] - steps @ _FIRST_GRAY]).ravel().tolist()
    width, height = (round(side * _STEP) for side in _SIZE)
    with Image.open(path) as image:
        return image.convert("RGBA").transform(
            (width, height), Image.Transform.AFFINE, mapping, Image.Resampling.BICUBIC
        )


def _pasted(chart: Image.Image, path: Path, share: int, random: np.random.Generator) -> bytes:
    """Return a JPEG with the chart anywhere in it, at any angle, and 1/`share` of its width."""
    scene = Image.open(path).convert("RGB")
    turned = chart.rotate(random.uniform(0, 360), Image.Resampling.BICUBIC, expand=True)
    width, height = (round(side * scene.width / share / chart.width) for side in turned.size)
    small = turned.resize((width, height), Image.Resampling.LANCZOS)
    left, top = random.integers(0, [scene.width - width, scene.height - height]).tolist()
    scene.paste(small, (left, top), small)
    scene.save(file := io.BytesIO(), "JPEG", quality=85)
    return file.getvalue()


def _found(pictures: list[Path] | list[bytes]) -> str:
    count = sum(ccwb.estimate(each, light="chart").method == "chart" for each in pictures)
    return f"{count} of {len(pictures)}"


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True, help="Of the places and the angles.")
def main(seed: int) -> None:
    real, photos = list(_real_charts()), sorted((DATA / "photos").glob("*.jpg"))
    chromas = [_chroma_left(*each) for each in real]
    rows = [
        ("found in `charts`", _found([path for path, _ in real])),
        ("their grays' chroma: the mean; the worst", f"{np.mean(chromas):.2f}; {max(chromas):.2f}"),
        ("found in raws", _found([DATA / name for name in _RAWS])),
    ]
    charts, random = [_cut_out(*each) for each in real], np.random.default_rng(seed)
    for share in (6, 10):
        scenes = [
            _pasted(charts[number % len(charts)], path, share, random)
            for number, path in enumerate(photos * 3)
        ]
        rows.append((f"found when pasted into `photos` at 1/{share} of the width", _found(scenes)))
    without = [*photos, *sorted((DATA / "everyday").rglob("*.jpg"))]
    rows.append(("found in `photos` and `everyday`, which have none", _found(without)))
    print_table("ColorCheckers", ["measure", "result"], rows)


if __name__ == "__main__":
    main()
