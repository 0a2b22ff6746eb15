"""ccwb's demosaic against LibRaw's AHD, on photographs sampled as a Bayer sensor would."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import click
import numpy as np
import skimage.data
import tifffile
from PIL import Image

import ccwb
from benchmarks.tables import print_table
from ccwb import kernel
from examples import casts
from examples.dng import write_dng

_RIM = 8  # LibRaw treats the outermost pixels more simply
_BUNDLED = "astronaut", "chelsea", "coffee", "immunohistochemistry", "rocket"


def psnr_of_both(photograph: np.ndarray, folder: Path) -> tuple[float, float]:
    """Return the PSNR in sRGB of a photograph that the kernel, and then AHD, has demosaiced."""
    light = casts.camera_light(5500)
    raw = write_dng(folder / "a.dng", casts.in_camera(casts.decoded(photograph), light))

    def psnr() -> float:
        ccwb.correct(raw, folder / "a.tif", light=tuple(light), exposure="0", force=True)
        errors = (tifffile.imread(folder / "a.tif") / 257 - photograph)[_RIM:-_RIM, _RIM:-_RIM]
        return float(10 * np.log10(255**2 / np.mean(errors**2)))

    ours = psnr()
    with mock.patch.object(kernel, "library", lambda: None):
        return ours, psnr()


def _photographs(paths: tuple[Path, ...]) -> Iterator[np.ndarray]:
    if not paths:
        yield from (getattr(skimage.data, name)() for name in _BUNDLED)
    for path in paths:  # at half its size, a JPEG has its full color at every pixel
        yield np.asarray(Image.open(path).convert("RGB").reduce(2))


@click.command(help=__doc__)
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path))
def main(paths: tuple[Path, ...]) -> None:
    with tempfile.TemporaryDirectory() as name:
        ours, theirs = np.transpose([psnr_of_both(p, Path(name)) for p in _photographs(paths)])
    figures = ours.mean(), theirs.mean(), (ours - theirs).mean(), (ours - theirs).min()
    heads = ["photographs", "ccwb", "AHD", "gain", "least gain"]
    print_table("PSNR in dB", heads, [[str(len(ours)), *(f"{each:.2f}" for each in figures)]])


if __name__ == "__main__":
    main()
