"""How near each look comes to the pictures that cameras put into their raws."""

import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image, ImageOps
from skimage.color import deltaE_ciede2000, rgb2lab

import ccwb
from benchmarks.tables import print_table
from ccwb.formats.raw.preview import read_preview

_SIZE = 96, 64
_RUNS: dict[str, dict[str, Any]] = {
    "`camera`, as shot": {"light": "as-shot"},
    "`camera`, with `auto`'s light": {},
    "`standard`, as shot": {"light": "as-shot", "look": "standard"},
    "`plain`, as shot": {"light": "as-shot", "look": "plain"},
}


def against_preview(raw: Path, output: Path, **options: Any) -> tuple[float, float, float]:
    """Return a developed raw's ΔE2000 from its preview, and its relative chroma and contrast."""
    ccwb.correct(raw, output, force=True, **options)
    with raw.open("rb") as file, Image.open(output) as image:
        preview, shape, ours = read_preview(file), image.size, _lab(image)
    assert preview is not None
    turned = (np.rot90(np.rint(255 * preview).astype(np.uint8), turns) for turns in range(4))
    theirs = min(
        (_lab(ImageOps.fit(Image.fromarray(each), shape)) for each in turned),
        key=lambda lab: deltaE_ciede2000(ours, lab).mean(),
    )
    chroma = np.linalg.norm([ours[..., 1:], theirs[..., 1:]], axis=-1).mean(axis=(1, 2))
    contrast = ours[..., 0].std() / theirs[..., 0].std()
    return deltaE_ciede2000(ours, theirs).mean(), chroma[0] / chroma[1], contrast


def _lab(image: Image.Image) -> np.ndarray:
    return rgb2lab(np.asarray(image.resize(_SIZE, Image.Resampling.BOX)))


def _shows_its_look(raw: Path) -> bool:
    try:
        return ccwb.estimate(raw, look="camera").details.get("look") == "camera"
    except ccwb.PhotoError:
        return False


@click.command(help=__doc__)
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
def main(paths: tuple[Path, ...]) -> None:
    raws, rows = list(filter(_shows_its_look, paths)), []
    with tempfile.TemporaryDirectory() as folder:
        for name, options in _RUNS.items():
            found = np.array([against_preview(r, Path(folder, "a.jpg"), **options) for r in raws])
            figures = found[:, 0].mean(), found[:, 0].max(), *found[:, 1:].mean(axis=0)
            rows.append([name, *(f"{each:.2f}" for each in figures)])
    heads = ["look", "ΔE2000", "the worst", "chroma", "contrast"]
    print_table(f"{len(raws)} raws with a fit preview", heads, rows)


if __name__ == "__main__":
    main()
