"""`--mode mixed` and `--brighten` on rooms, through the command line. OPTIONS go to every run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import scoring
from benchmarks.everyday import labelled
from benchmarks.running import Rows, ccwb, comparison
from calibration.thumbnails import DATA

TWO_LIGHTS = DATA / "two-lights"
COLORFUL = 25  # C*ab
# Model-labelled: the COCO numbers of the pictures in `everyday` that show mostly a room.
_ROOMS = """754 1271 1360 2024 3751 4714 4830 4970 5360 5830 7584 7890 8991 9620 11010 11720 12103
    13252 13283 14253 14730 15174 15684 16251 16383 18183 19534 20794 22411 22650 22924 24310 25414
    25470 28420 29090 30434 31230 31561 33074 34100 34120 34164 34480 4731 6213 6720 8721 9590 9772
    10114 10800 12570 12700 14504 17182""".split()


def rooms() -> list[Path]:
    pictures = labelled("fine", "mood", "cast")
    return [path for path in pictures if path.stem.split("_")[-1].lstrip("0") in _ROOMS]


def truth_of(cast: Path) -> Path:
    """Return the path of a room in `two-lights` under white light."""
    return TWO_LIGHTS / "true" / f"{cast.name.split('_')[0]}.jpg"


def error_and_chroma(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return the mean a*b* distance between CIELAB pictures, and the chroma of colorful things."""
    colorful = np.linalg.norm(truth[..., 1:], axis=-1) > COLORFUL
    error = np.linalg.norm((found - truth)[..., 1:], axis=-1).mean()
    return np.array([error, np.linalg.norm(found[colorful][:, 1:], axis=-1).sum()])


def two_lights(work: Path, options: Sequence[str]) -> Rows:
    casts, scores = sorted((TWO_LIGHTS / "cast").iterdir()), []
    truths = np.array([scoring.lab_of(truth_of(path), (128, 128)) for path in casts])
    for mode in ("mixed", "diagonal"):
        ccwb("correct", *casts, "-o", work / mode, "--preset", "neutral", "--mode", mode, *options)
        found = np.array([scoring.lab_of(work / mode / path.name, (128, 128)) for path in casts])
        scores.append(error_and_chroma(found, truths))
    error, chroma = scores[0] / scores[1]
    title = "`two-lights`, against `diagonal`: a*b* error; chroma of colorful things"
    return [(title, f"{error:.2f}×; {chroma:.2f}×")]


def other_photographs(work: Path, options: Sequence[str]) -> Rows:
    photos, changes = sorted((DATA / "photos").glob("*.jpg")), []
    for mode in ("mixed", "diagonal"):
        ccwb("correct", *photos, "-o", work / mode, "--mode", mode, *options)
        changes.append(
            np.mean([scoring.change(p, scoring.result_for(p, work / mode)) for p in photos])
        )
    return [
        (
            "`photos`: mean ΔE2000 of `mixed`; of `diagonal`",
            "; ".join(f"{each:.2f}" for each in changes),
        )
    ]


def brightness(work: Path, options: Sequence[str]) -> Rows:
    rows = []
    asked = (
        ("--brighten auto", ""),
        ("--brighten auto --convert png", ".png"),
        ("--preset interior", ""),
    )
    for number, (flags, suffix) in enumerate(asked):
        off, auto = (work / f"{each}-{number}" for each in ("off", "auto"))
        ccwb("correct", *rooms(), "-o", auto, *flags.split(), *options)
        ccwb("correct", *rooms(), "-o", off, *flags.split(), "--brighten", "off", *options)
        names = [path.name + suffix for path in rooms()]
        was_dim, is_dim, blown, turn = np.mean([_lifting(off / n, auto / n) for n in names], axis=0)
        title = f"`{flags}`: median L* under 50; newly blown; hues"
        rows.append((title, f"from {was_dim:.0%} to {is_dim:.1%}; {blown:.2%}; {turn:.1f}°"))
    return rows


def _lifting(before: Path, after: Path) -> tuple[bool, bool, float, float]:
    """Return whether each picture is dim, the share newly blown, and the mean turn of hues."""
    was, now = scoring.lab_of(before), scoring.lab_of(after)
    blown = [np.asarray(Image.open(path)).max(axis=-1) >= 254 for path in (before, after)]
    old, new = (lab[..., 1] + 1j * lab[..., 2] for lab in (was, now))
    turns = np.abs(np.angle(new * old.conj(), deg=True))[np.abs(old) > 10]
    dim = [bool(np.median(lab[..., 0]) < 50) for lab in (was, now)]
    return dim[0], dim[1], (blown[1] & ~blown[0]).mean(), turns.sum() / max(len(turns), 1)


main = comparison(__doc__, "Rooms", two_lights, other_photographs, brightness)

if __name__ == "__main__":
    main()
