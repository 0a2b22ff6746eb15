"""`auto` on real, model-labelled JPEGs, through the command line. OPTIONS go to every run."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from benchmarks import scoring
from benchmarks.running import Rows, ccwb, comparison, rgb
from calibration.thumbnails import DATA
from ccwb.color.difference import angle
from ccwb.estimators.auto.rendered.features import sensed_table

PHOTOS = DATA / "everyday"
Records = dict[Path, dict[str, Any]]


def labelled(*labels: str) -> dict[Path, dict[str, str]]:
    rows = scoring.rows_of(PHOTOS / "labels.csv")
    return {PHOTOS / row["file"]: row for row in rows if row["label"] in labels}


def default(work: Path, options: Sequence[str]) -> Rows:
    records = {Path(r["path"]): r for r in ccwb("correct", PHOTOS, "-o", work / "out", *options)}
    reasons = [record["reason"] for record in records.values()]
    return [
        *_scores(work / "out", ""),
        *_finish(work / "out"),
        *_steadiness(work, records, options),
        *_second_pass(work, records, options),
        *_radius(records),
        (
            "photographs taken for graphics; for negatives",
            f"{reasons.count('graphic')}; {reasons.count('negative')}",
        ),
    ]


def neutral(work: Path, options: Sequence[str]) -> Rows:
    ccwb("correct", PHOTOS, "-o", work, "--preset", "neutral", *options)
    return _scores(work, "`--preset neutral`: ")


def _scores(outputs: Path, title: str) -> Rows:
    before, after = np.transpose(
        [
            [
                scoring.chroma(scoring.marked_white(p, box))
                for p in (path, scoring.result_for(path, outputs))
            ]
            for path, box in labelled("cast").items()
        ]
    )
    changed = {name: scoring.share_changed([*labelled(name)], outputs) for name in ("fine", "mood")}
    return [
        (
            f"{title}casts halved; chroma left on whites, from {before.mean():.1f}",
            f"{np.mean(after < before / 2):.1%}; {after.mean():.1f}",
        ),
        *((f"{title}`{name}`: visibly changed", f"{share:.1%}") for name, share in changed.items()),
    ]


def _finish(outputs: Path) -> Rows:
    found = (scoring.finish(path, scoring.result_for(path, outputs)) for path in labelled("cast"))
    blue, lighter = np.mean([each for each in found if each], axis=0)
    return [("corrected warm casts: blue highlights; change of L*", f"{blue:.1%}; {lighter:+.2f}")]


def _steadiness(work: Path, records: Records, options: Sequence[str]) -> Rows:
    changes: dict[str, Callable[[Image.Image], Image.Image]] = {
        "mirrored, enlarged and saved again": lambda image: image.transpose(
            Image.Transpose.FLIP_LEFT_RIGHT
        ).resize((900, 900), Image.Resampling.LANCZOS),
        "turned by 90°": lambda image: image.transpose(Image.Transpose.ROTATE_90),
    }
    rows = []
    for title, change in changes.items():
        (folder := work / title).mkdir()
        for path in labelled("cast", "mood"):
            change(Image.open(path)).save(folder / path.name, quality=85)
        moved = [
            angle(rgb(record), rgb(records[PHOTOS / Path(record["path"]).name]))
            for record in ccwb("estimate", folder, *options)
        ]
        within = f"{np.quantile(moved, 0.9):.1f}°"
        rows.append((f"`cast` and `mood`, {title}: nine lights in ten within", within))
    return rows


def _second_pass(work: Path, records: Records, options: Sequence[str]) -> Rows:
    casts = (records[path] for path in labelled("cast"))
    outputs = [Path(record["output"]) for record in casts if record["action"] == "corrected"]
    ccwb("correct", *outputs, "-o", work / "again", *options)
    changed = scoring.share_changed(outputs, work / "again")
    return [("corrected casts that a second pass visibly changes", f"{changed:.1%}")]


def _radius(records: Records) -> Rows:
    """Measure how often `radius` holds the true light.

    The true light is taken to be that of the labelled white, without a camera's tone curve.
    """
    errors, radii = [], []
    for path, box in labelled("cast").items():
        white = sensed_table().take(scoring.marked_white(path, box)).mean(axis=(0, 1))
        errors.append(angle(white, rgb(records[path])))
        radii.append(records[path]["radius"] or 0)
    return [
        (
            "casts whose white is inside `radius`; median `radius`",
            f"{np.mean(np.less_equal(errors, radii)):.0%}; {np.median(radii):.1f}°",
        )
    ]


main = comparison(__doc__, "`auto` on everyday photographs", default, neutral)

if __name__ == "__main__":
    main()
