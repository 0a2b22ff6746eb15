"""Choose the constants of `corrections.whites.Whites` on validation data, and print them.

They are to bring `two-lights` nearest to its truth, while colorful things in those rooms and in
real ones keep their chroma, and while faces and ordinary photographs hardly change. The search
starts from the present constants.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from PIL import Image
from skimage.color import xyz2lab

import ccwb
from benchmarks import rooms
from benchmarks.everyday import labelled
from calibration.thumbnails import DATA
from ccwb.color.curves import SRGB
from ccwb.color.spaces import SRGB_TO_XYZ
from ccwb.corrections import whites
from ccwb.corrections.whites import Whites

_SIDE = 40
# More would draw a halo, or leave a white with no color at all. The view's ramp is not in the data.
_AT_MOST = {"drained": 0.9, "blue_light": 1.5, "palest_blue": 0.36, "plants": 0.2, "sky": 0.5}
_FIXED = "view_from", "view_slope"


def _planes(images: Sequence[Image.Image]) -> np.ndarray:
    small = [each.convert("RGB").resize((_SIDE, _SIDE), Image.Resampling.BOX) for each in images]
    return np.moveaxis(SRGB.decode(np.array(small) / 255), -1, 1).astype(np.float32)


def _balanced(paths: list[Path]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        records = ccwb.correct_many(paths, folder, preset="neutral", jobs=1)
        return _planes([Image.open(record.output or record.path) for record in records])


def _lab(pictures: np.ndarray) -> np.ndarray:
    return xyz2lab(np.moveaxis(pictures, 1, -1) @ SRGB_TO_XYZ.T.astype(np.float32))


def _evened(pictures: np.ndarray, by: Whites) -> np.ndarray:
    each = ((planes, by.weakened(whites.likeness_to_room(planes, by))) for planes in pictures)
    return _lab(np.array([whites.evened(p, whites.map_of_whites(p, w), w) for p, w in each]))


@click.command(help=__doc__)
@click.option("--rounds", default=30, help="Each tries twelve sets of constants.")
def main(rounds: int) -> None:
    casts, real = sorted((rooms.TWO_LIGHTS / "cast").iterdir()), rooms.rooms()
    faces = np.asarray(Image.open(min((DATA / "scenes/faces").glob("sheet-*"))))
    sets = [
        _balanced(casts),
        _balanced(real[::2]),
        _planes([Image.open(path) for path in labelled("fine") if path not in real][::5]),
        _planes(list(map(Image.fromarray, faces.reshape(-1, 128, 128, 3)[:16]))),
    ]
    truth = _lab(_planes([Image.open(rooms.truth_of(path)) for path in casts]))
    before = list(map(_lab, sets))

    def scores(by: Whites) -> np.ndarray:
        after = [_evened(each, by) for each in sets]
        kept = [
            rooms.error_and_chroma(after[n], aim) / (rooms.error_and_chroma(before[n], aim) + 1e-9)
            for n, aim in enumerate([truth, before[1]])
        ]
        other, face = (np.linalg.norm(after[n] - before[n], axis=-1) for n in (2, 3))
        is_room = np.mean([whites.likeness_to_room(each, by) for each in sets[1]])
        return np.array([*kept[0], kept[1][1], is_room, other.mean(), face[:, 10:30, 10:30].mean()])

    def loss(by: Whites) -> float:
        error, chroma, real_chroma, is_room, other, face = scores(by)
        short = max(0.905 - chroma, 0) + max(0.93 - real_chroma, 0) + max(0.9 - is_room, 0) / 5
        return error + 3 * short + 0.2 * max(other - 0.75, 0) + 0.04 * face

    def constants(logs: np.ndarray) -> Whites:
        values = zip(Whites._fields, Whites(), np.exp(logs).tolist(), strict=True)
        return Whites(
            *(v if n in _FIXED else min(v * k, _AT_MOST.get(n, np.inf)) for n, v, k in values)
        )

    # An evolution strategy: the mean of the best third of each round is the next round's center.
    center, random = np.zeros(len(Whites())), np.random.default_rng(0)
    for spread in np.geomspace(0.25, 0.08, rounds):
        tries = center + spread * random.standard_normal((12, len(center)))
        losses = [loss(constants(each)) + 0.002 * each @ each for each in tries]
        center = tries[np.argsort(losses)[:4]].mean(axis=0)
        click.echo(scores(constants(center)).round(3), err=True)
    for name, value in constants(center)._asdict().items():
        click.echo(f"{name} = {value:.2g}")


if __name__ == "__main__":
    main()
