"""Put known casts on public-domain photographs, and let ccwb take them off."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import skimage.data
from PIL import Image

from ccwb.color.difference import angle
from examples import casts
from examples.dng import write_dng

# NASA's and SpaceX's photographs are in the public domain, and the cup is CC0.
SAMPLES = {
    "astronaut.jpg": (skimage.data.astronaut, 3400),
    "coffee.png": (skimage.data.coffee, 3600),
    "rocket.dng": (skimage.data.rocket, 3000),
}
_HEIGHT = 300


def make_samples(folder: Path) -> dict[str, tuple[np.ndarray, Image.Image]]:
    """For each sample: its light in camera RGB, and how it looks uncorrected."""
    folder.mkdir(parents=True, exist_ok=True)
    made = {}
    for name, (photograph, kelvin) in SAMPLES.items():
        light = casts.camera_light(kelvin, tint=5)
        camera_rgb = 0.7 * casts.in_camera(casts.decoded(photograph()), light)
        look = Image.fromarray(casts.encoded(casts.on_daylight_preset(camera_rgb)))
        if name.endswith(".dng"):
            write_dng(folder / name, camera_rgb, as_shot=tuple(casts.camera_light(6504, 10)))
        else:
            look.save(folder / name, quality=95)
        made[name] = light, look
    return made


def ccwb(*arguments: object, capture: bool = False) -> str:
    words = [str(argument) for argument in arguments]
    click.secho(f"\n$ ccwb {' '.join(words)}", bold=True)
    output = subprocess.PIPE if capture else None
    return subprocess.run(
        [sys.executable, "-m", "ccwb", *words], check=True, stdout=output, text=True
    ).stdout


def side_by_side(pairs: list[tuple[Image.Image, Image.Image]]) -> Image.Image:
    """Before above, after below."""
    widths = [round(before.width * _HEIGHT / before.height) for before, _ in pairs]
    sheet = Image.new("RGB", (sum(widths) + 4 * (len(widths) - 1), 2 * _HEIGHT + 4), "white")
    left = 0
    for pair, width in zip(pairs, widths, strict=True):
        for row, image in enumerate(pair):
            sheet.paste(image.resize((width, _HEIGHT)), (left, row * (_HEIGHT + 4)))
        left += width + 4
    return sheet


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--samples-only", is_flag=True, help="Write the samples into FOLDER, and stop.")
def main(folder: Path, samples_only: bool) -> None:
    if samples_only:
        make_samples(folder)
        return
    samples, balanced = folder / "samples", folder / "balanced"
    made = make_samples(samples)
    shutil.rmtree(balanced, ignore_errors=True)
    ccwb("build-matrix", "--camera", "nikon-5100", "-o", folder / "nikon-5100.npz")
    ccwb("estimate", samples)
    ccwb("classify-cct", samples)
    lines = ccwb("correct", samples, "-o", balanced, "--format", "jsonl", capture=True)

    click.secho("\nAngle between the true light and the one assumed:", bold=True)
    click.echo("(A tint that a photograph had before the cast counts as error here.)")
    pairs, daylight = [], casts.SRGB_TO_CAMERA.sum(axis=1)
    for record in map(json.loads, lines.splitlines()):
        name = Path(record["path"]).name
        light, look = made[name]
        found = np.array([record[channel] for channel in "rgb"])
        found = found if record["source"] == "raw" else casts.SRGB_TO_CAMERA @ found
        click.echo(
            f"{name:15} before {angle(light, daylight):4.1f}°   after {angle(light, found):4.1f}°"
        )
        pairs.append((look, Image.open(record["output"]).convert("RGB")))
    side_by_side(pairs).save(folder / "before-after.jpg", quality=88)
    click.echo(f"\nLook at {folder / 'before-after.jpg'}")


if __name__ == "__main__":
    main()
