"""The accuracy of the default method, measured through the command line."""

import csv
import subprocess
import tempfile
import timeit
from contextlib import suppress
from functools import partial
from pathlib import Path

import click
import numpy as np
import rawpy
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

from benchmarks.processes import CCWB
from benchmarks.running import Rows, ccwb, rgb
from benchmarks.tables import print_table
from calibration import thumbnails
from calibration.thumbnails import DATA
from ccwb.color.difference import angle
from ccwb.errors import Skipped
from ccwb.evaluation.errors import Error
from ccwb.pipeline.estimating import run_method
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import make_setup
from examples.dng import write_dng

_REAL_RAWS = ("canon_g2.crw", "canon_550d_magiclantern_chart.dng", "nomake_ljpeg.dng")


def exported(work: Path) -> dict[str, thumbnails.Thumbnail]:
    """Write the test set as linear DNGs with a table of lights, and return it by file name."""
    photos = {f"{photo.name}.dng": photo for photo in thumbnails.load(thumbnails.TEST_SET)}
    with open(work / "truth.csv", "w", newline="") as file:
        (table := csv.writer(file)).writerow(["path", "r", "g", "b"])
        for name, p in photos.items():
            camera = "Thumbnail", p.camera
            write_dng(
                work / name, p.pixels, pattern=None, xyz_to_camera=p.xyz_to_camera, camera=camera
            )
            table.writerow([name, *p.light])
    return photos


def raws(work: Path) -> Rows:
    photos = exported(work)
    records = {Path(record["path"]).name: record for record in ccwb("classify-cct", work)}
    errors = [
        Error.between(
            rgb(records[name]), p.light, np.linalg.inv(p.xyz_to_camera), records[name]["cct"]
        )
        for name, p in photos.items()
    ]
    degrees = np.array([error.degrees for error in errors])
    radii = np.array([records[name]["radius"] or 0 for name in photos])
    worst = np.sort(degrees)[-len(degrees) // 4 :].mean()
    return [
        (
            "Gehler-Shi: mean, median, worst 25%",
            f"{degrees.mean():.2f}°, {np.median(degrees):.2f}°, {worst:.2f}°",
        ),
        (
            "true light inside `radius`; median `radius`",
            f"{np.mean(degrees <= radii):.1%}; {np.median(radii):.1f}°",
        ),
        ("files that fell back", str(sum(r["method"] != "auto" for r in records.values()))),
        ("`classify-cct`: mean error", f"{np.mean([e.mired or 0 for e in errors]):.1f} mired"),
    ]


def calibration(work: Path) -> Rows:
    """Measure what `calibrate` gains. Each camera's photographs calibrate and test by turns."""
    photos = exported(work).values()
    errors: dict[str, list[float]] = {"none": [], "unlabelled": [], "`--truth`": []}
    for camera in sorted({photo.camera for photo in photos}):
        own = [photo for photo in photos if photo.camera == camera]
        known, tested = ([work / f"{p.name}.dng" for p in own[half::2]] for half in (0, 1))
        for name, found in errors.items():
            options: list[object] = []
            if name != "none":
                truth = ["--truth", str(work / "truth.csv")] if "truth" in name else []
                subprocess.check_output(
                    [CCWB, "calibrate", *known, "-o", work / "m.npz", "-q", *truth]
                )
                options = ["--matrix", work / "m.npz"]
            lights = list(map(rgb, ccwb("estimate", *tested, *options)))
            found += angle(lights, [photo.light for photo in own[1::2]]).tolist()
    means = ", ".join(f"{np.mean(values):.2f}°" for values in errors.values())
    return [(f"half of Gehler-Shi, calibrated on the other: {', '.join(errors)}", means)]


def differences(first: Path, second: Path) -> np.ndarray:
    """Return the mean ΔE2000 between each two pictures of one name in two folders."""
    names = sorted(path.name for path in first.glob("*.[jp][pn]g"))
    pairs = (
        [np.asarray(Image.open(f / name).convert("RGB")) for f in (first, second)]
        for name in names
        if (second / name).exists()
    )
    return np.array([deltaE_ciede2000(rgb2lab(a), rgb2lab(b)).mean() for a, b in pairs])


def balanced(work: Path) -> Rows:
    """Measure how much `correct` changes real JPEGs that mostly need nothing."""
    records = ccwb("correct", DATA / "photos", "-o", work / "photos")
    change = differences(DATA / "photos", work / "photos").mean()
    copied = np.mean([record["action"] == "unchanged" for record in records])
    return [
        ("mostly balanced JPEGs: copied; mean ΔE2000 of the change", f"{copied:.0%}; {change:.2f}")
    ]


def stability(work: Path) -> Rows:
    """Measure how far a real raw's light moves at full, half and quarter size, and when darker."""
    spreads = []
    for name in _REAL_RAWS:
        path = DATA / "raw" / name
        with open_sampled(str(path), make_setup({})) as (_, scene):
            assert scene.space.to_xyz is not None
            xyz_to_camera = np.linalg.inv(scene.space.to_xyz)
        with rawpy.imread(str(path)) as raw:
            full = (
                raw.postprocess(
                    user_wb=[1.0] * 4,
                    output_color=rawpy.ColorSpace.raw,
                    gamma=(1, 1),
                    no_auto_bright=True,
                    output_bps=16,
                    adjust_maximum_thr=0,
                )
                / 65535
            )
        height, width = (size // 4 * 4 for size in full.shape[:2])
        views = [
            full[:height, :width].reshape(height // n, n, width // n, n, 3).mean(axis=(1, 3))
            for n in (1, 2, 4)
        ]
        files = [
            write_dng(work / f"{n}.dng", view, pattern=None, xyz_to_camera=xyz_to_camera)
            for n, view in enumerate([*views, full / 2])
        ]
        lights = np.array(list(map(rgb, ccwb("estimate", path, *files))))
        apart = angle(lights[:, None], lights)
        spreads.append(f"{apart[1:, 1:].max():.2f}° ({apart.max():.2f}°)")
    return [
        ("three real raws at other sizes and a stop darker (and as mosaics)", ", ".join(spreads))
    ]


def cost(work: Path) -> Rows:
    setup, times = make_setup({}), []
    for paths in ([DATA / "raw" / n for n in _REAL_RAWS], sorted((DATA / "photos").glob("*.jpg"))):
        seconds = []
        for path in paths:
            with suppress(Skipped), open_sampled(str(path), setup) as (_, scene):
                estimate = partial(run_method, scene, setup.choice)
                seconds.append(min(timeit.repeat(estimate, number=1, repeat=5)))
        times.append(f"{1000 * np.mean(seconds):.1f} ms")
    return [("mean time for a raw and for a JPEG, on one core", ", ".join(times))]


@click.command(help=__doc__)
@click.argument("parts", nargs=-1)
def main(parts: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as work:
        measures = [
            m
            for m in (raws, calibration, balanced, stability, cost)
            if m.__name__ in parts or not parts
        ]
        print_table("`auto`", ["test", "result"], (row for m in measures for row in m(Path(work))))


if __name__ == "__main__":
    main()
