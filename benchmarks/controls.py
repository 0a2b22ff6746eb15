"""The gray card, the time-lapse and mixed light, measured through the command line."""

import tempfile
from pathlib import Path

import click
import imagecodecs
import numpy as np
import tifffile
from skimage.color import rgb2lab

from benchmarks.running import Rows, ccwb, rgb
from benchmarks.tables import print_table
from calibration.thumbnails import DATA
from ccwb.color.difference import angle
from examples.dng import write_dng
from examples.sunset import sunset

_CHART = DATA / "raw" / "canon_550d_magiclantern_chart.dng"
# The left edges of the chart's four lightest grays, as fractions of the picture. The second is
# given to --patch, and only the other three are measured.
_CARD_LEFT, _OTHER_LEFTS = 0.455, (0.392, 0.520, 0.584)
_TOP, _WIDTH, _HEIGHT = 0.785, 0.027, 0.035


def gray_card(work: Path) -> Rows:
    """The color left on the grays of a real chart that --patch was not shown."""
    patch = f"{_CARD_LEFT},{_TOP},{_WIDTH},{_HEIGHT}"
    ways = {"`--patch`": ["--patch", patch], "as shot": ["--light", "as-shot"], "`auto`": []}
    rows = []
    for number, (name, options) in enumerate(ways.items()):
        (record,) = ccwb("correct", _CHART, "-o", work / f"chart-{number}", *options)
        pixels = tifffile.imread(record["output"])
        chromas = ", ".join(f"{_chroma_at(pixels, left):.1f}" for left in _OTHER_LEFTS)
        rows.append((f"a real chart, {name}: C*ab left on three other grays", chromas))
    return rows


def _chroma_at(pixels: np.ndarray, left: float) -> float:
    """Return the C*ab of the mean color of one gray of the chart, in a 16-bit sRGB picture."""
    height, width, _ = pixels.shape
    rows = slice(int(_TOP * height), int((_TOP + _HEIGHT) * height))
    columns = slice(int(left * width), int((left + _WIDTH) * width))
    return float(np.hypot(*rgb2lab(pixels[rows, columns].mean(axis=(0, 1)) / 65535)[1:]))


def timelapse(work: Path) -> Rows:
    rows = []
    for name, still in (("still", True), ("shaking", False)):
        (folder := work / name).mkdir()
        truth = []
        for number, (view, light) in enumerate(sunset(200, still=still)):
            write_dng(folder / f"{number:03}.dng", view)
            truth.append(light)
        results = []
        for options in ([], ["--series", "smooth"]):
            lights = np.array(list(map(rgb, ccwb("estimate", folder, *options))))
            errors = lights / truth
            results.append(
                f"{angle(errors[1:], errors[:-1]).mean():.3f}°, {angle(lights, truth).mean():.2f}°"
            )
        rows.append(
            (f"200-frame sunset, {name}: jitter and error, plain → `smooth`", " → ".join(results))
        )
    return rows


def mixed(work: Path) -> Rows:
    rows = []
    for name in ("lab", "realworld"):
        folder, errors = DATA / "mixed" / name, []
        options = ["--mode", "mixed", "--input-space", "camera", "--save-map"]
        for record in ccwb("correct", folder / "img", "-o", work / name, *options):
            file = Path(record["path"]).name
            truth, mask = (
                np.atleast_3d(imagecodecs.png_decode((folder / part / file).read_bytes()))
                for part in ("groundtruth", "masks")
            )
            valid = (mask[..., 0] > 0) & truth[..., :3].any(axis=-1)
            errors.append(
                angle(tifffile.imread(f"{record['output']}.light.tif"), truth[..., :3])[
                    valid
                ].mean()
            )
        rows.append((f"MIMO {name}: mean error of the map", f"{np.mean(errors):.2f}°"))
    return rows


@click.command(help=__doc__)
@click.argument("parts", nargs=-1)
def main(parts: tuple[str, ...]) -> None:
    measures = [m for m in (gray_card, timelapse, mixed) if m.__name__ in parts or not parts]
    with tempfile.TemporaryDirectory() as work:
        print_table(
            "Controls", ["test", "result"], (row for m in measures for row in m(Path(work)))
        )


if __name__ == "__main__":
    main()
