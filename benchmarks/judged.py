"""`auto` on pictures that are hard to judge, and on real strong casts. OPTIONS go to every run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.color import deltaE_ciede2000

from benchmarks import scoring
from benchmarks.running import Rows, ccwb, comparison, rgb
from calibration.thumbnails import DATA
from ccwb.color.difference import angle

_GROUPS = {"should stay": ("fine", "mood", "toned"), "casts": ("cast",), "the rest": ("left",)}
# How many of 22,561 unselected photographs fell into each group. The others were toss-ups.
_AMONG_ALL = {"should stay": 0.48 * 3576, "casts": 0.24 * 3576, "the rest": 22561 - 3576}


def exported(folder: Path) -> dict[Path, str]:
    """Write the tiles of the sheets as files, and return the label of each."""
    folder.mkdir(parents=True)
    sheets = [np.asarray(Image.open(p)) for p in sorted((DATA / "judged").glob("sheet-*.jpg"))]
    tiles, labels = np.concatenate(sheets).reshape(-1, 128, 128, 3), {}
    for row, tile in zip(scoring.rows_of(DATA / "judged" / "index.csv"), tiles, strict=True):
        Image.fromarray(tile).save(path := folder / f"{row['name']}.png")
        labels[path] = row["label"]
    return labels


def judged(work: Path, options: Sequence[str]) -> Rows:
    labels = exported(work / "pictures")
    records = ccwb("correct", work / "pictures", "-o", work / "out", *options)
    shares = {
        group: scoring.share_changed([p for p in labels if labels[p] in kinds], work / "out")
        for group, kinds in _GROUPS.items()
    }
    counts = {group: share * _AMONG_ALL[group] for group, share in shares.items()}

    written = [Path(record["path"]) for record in records if record["action"] == "corrected"]
    hardly = np.mean([scoring.change(path, work / "out" / path.name) < 2 for path in written])

    (saved := work / "saved").mkdir()
    for path in (path for path, label in labels.items() if label != "left"):
        Image.open(path).save(saved / f"{path.stem}.jpg", quality=80, subsampling="4:2:0")
    first, again = (
        {Path(r["path"]).stem: rgb(r) if r["r"] else np.ones(3) for r in run}
        for run in (records, ccwb("estimate", saved, *options))
    )
    moved = np.mean([angle(first[name], light) > 3 for name, light in again.items()])
    return [
        *((f"{group}: visibly changed", f"{share:.1%}") for group, share in shares.items()),
        ("of the files written again, those that change by under 2 ΔE2000", f"{hardly:.1%}"),
        (
            "weighted as among unselected photographs: changes that were of a cast",
            f"{counts['casts'] / sum(counts.values()):.0%}",
        ),
        ("saved again at quality 80 and 4:2:0: the light moves over 3°", f"{moved:.1%}"),
    ]


def pairs(work: Path, options: Sequence[str]) -> Rows:
    """Measure the error on pictures with a cast against their true renderings.

    The color target is blacked out in these pictures, and does not count.
    """
    folder = DATA / "pairs"
    ccwb("correct", folder / "cast", "-o", work, *options)
    errors: dict[str, list[list[float]]] = {"a wrong preset": [], "the camera's own white": []}
    for path in (folder / "cast").iterdir():
        truth, *others = (
            scoring.lab_of(picture, (96, 64))
            for picture in (folder / "true" / path.name, path, scoring.result_for(path, work))
        )
        kind = "the camera's own white" if "shot" in path.name else "a wrong preset"
        errors[kind].append([deltaE_ciede2000(o, truth)[truth[..., 0] > 1].mean() for o in others])
    return [
        (f"{kind}: ΔE2000 before, after", "{:.1f}, {:.2f}".format(*np.mean(values, axis=0)))
        for kind, values in errors.items()
    ]


main = comparison(__doc__, "`auto` on hard pictures", judged, pairs)

if __name__ == "__main__":
    main()
