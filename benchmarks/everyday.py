"""`auto` on real, model-labelled JPEGs, through the command line. OPTIONS go to every run."""

import csv
import importlib.util
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image

from benchmarks.accuracy import Rows, ccwb, rgb
from benchmarks.tables import print_table
from calibration.thumbnails import DATA
from ccwb.color.difference import angle
from ccwb.estimators.auto.rendered.features import scene_table

PHOTOS = DATA / "everyday"
Labels = dict[str, dict[str, str]]


def _scoring() -> Any:
    """The definitions that come with the data."""
    spec = importlib.util.spec_from_file_location("everyday", DATA.parent / "tools" / "everyday.py")
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def scores(outputs: Path, title: str) -> Rows:
    found = _scoring().score(PHOTOS / "labels.csv", PHOTOS, outputs)
    return [
        (
            f"{title}casts halved; chroma left on whites, from {found['cast, chroma before']:.1f}",
            f"{found['cast, % halved']:.1f}%; {found['cast, chroma after']:.1f}",
        ),
        *(
            (
                f"{title}`{label}` photographs visibly changed",
                f"{found[f'{label}, % changed']:.1f}%",
            )
            for label in ("fine", "mood")
        ),
    ]


def steadiness(work: Path, lights: dict[str, np.ndarray], options: Sequence[str]) -> Rows:
    changes: dict[str, Callable[[Image.Image], Image.Image]] = {
        "mirrored, enlarged and saved again": lambda image: image.transpose(
            Image.Transpose.FLIP_LEFT_RIGHT
        ).resize((900, 900), Image.Resampling.LANCZOS),
        "turned by 90°": lambda image: image.transpose(Image.Transpose.ROTATE_90),
    }
    rows = []
    for title, change in changes.items():
        (folder := work / title).mkdir()
        for name in lights:
            change(Image.open(PHOTOS / name)).save(folder / name, quality=85)
        moved = [
            angle(rgb(r), lights[Path(r["path"]).name]) for r in ccwb("estimate", folder, *options)
        ]
        rows.append(
            (
                f"`cast` and `mood`, {title}: nine lights in ten within",
                f"{np.quantile(moved, 0.9):.1f}°",
            )
        )
    return rows


def second_pass(work: Path, casts: list[dict[str, Any]], options: Sequence[str]) -> Rows:
    outputs, scoring = (
        [record["output"] for record in casts if record["action"] == "corrected"],
        _scoring(),
    )
    again = ccwb("correct", *outputs, "-o", work / "again", *options)
    changed = [scoring.change(Path(r["path"]), Path(r["output"])) > scoring.VISIBLE for r in again]
    return [("corrected casts that a second pass visibly changes", f"{np.mean(changed):.1%}")]


def radius(casts: list[dict[str, Any]], labels: Labels) -> Rows:
    """The true light is taken to be that of the labelled white, without a camera's contrast."""
    holds = []
    for record in casts:
        image, row = Image.open(record["path"]).convert("RGB"), labels[Path(record["path"]).name]
        x, y, width, height = (float(row[key]) for key in "xywh")
        box = np.multiply((x, y, x + width, y + height), image.size * 2).round().astype(int)
        white = scene_table().take(np.asarray(image.crop(tuple(box)))).mean(axis=(0, 1))
        holds.append(angle(white, rgb(record)) <= (record["radius"] or 0))
    median = np.median([record["radius"] or 0 for record in casts])
    return [
        (
            "casts whose white is inside `radius`; median `radius`",
            f"{np.mean(holds):.0%}; {median:.1f}°",
        )
    ]


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.option(
    "--keep", type=click.Path(path_type=Path), help="Leave the pictures in this new folder."
)
@click.argument("options", nargs=-1)
def main(keep: Path | None, options: tuple[str, ...]) -> None:
    with open(PHOTOS / "labels.csv", newline="") as table:
        labels = {row["file"]: row for row in csv.DictReader(table)}
    with tempfile.TemporaryDirectory() as temporary:
        work = keep or Path(temporary)
        records = {
            Path(r["path"]).name: r for r in ccwb("correct", PHOTOS, "-o", work / "auto", *options)
        }
        casts = [record for name, record in records.items() if labels[name]["label"] == "cast"]
        colored = {name: rgb(r) for name, r in records.items() if labels[name]["label"] != "fine"}
        ccwb("correct", PHOTOS, "-o", work / "neutral", "--preset", "neutral")
        graphics = sum(record["reason"] == "graphic" for record in records.values())
        rows = [
            *scores(work / "auto", ""),
            *steadiness(work, colored, options),
            *second_pass(work, casts, options),
            *radius(casts, labels),
            ("photographs taken for graphics", str(graphics)),
            *scores(work / "neutral", "`--preset neutral`: "),
        ]
    print_table("`auto` on everyday photographs", ["test", "result"], rows)


if __name__ == "__main__":
    main()
