"""Measure each member on the camera that it has not seen, and calibrate the radius by that."""

import re
from collections.abc import Iterator, Sequence

import click
import numpy as np

from calibration import thumbnails
from calibration.training.scenes import Scenes
from ccwb.color.chroma import chroma_of, light_of
from ccwb.color.difference import angle
from ccwb.estimators import auto
from ccwb.pipeline.estimating import to_working
from ccwb.sample import Sample

_SHARED_SCENES = re.compile("field3cam|lab")  # INTEL-TAU took these with all its cameras
_RENDERINGS = 1000

Case = tuple[Sample, np.ndarray, np.ndarray]
"""A sample and its light in the working space, and the way to the RGB that errors are in."""


def fitted_tables(
    kind: str, members: Sequence[dict[str, np.ndarray]], left_out: Sequence[str]
) -> dict[str, np.ndarray]:
    """Print the members' errors, and return the tables that the ensemble needs beside them."""
    photos = thumbnails.load(*thumbnails.TRAINING_SETS)
    ratios = []
    for member, camera in zip(members, left_out, strict=True):
        tables = {name: rows.astype(np.float32)[None] for name, rows in member.items()}
        tables["radius"] = np.ones((), np.float32)
        unseen = [p for p in photos if p.camera == camera and not _SHARED_SCENES.search(p.name)]
        errors = []
        for sample, true, to_source in _raws(unseen) if kind == "raw" else _renderings(unseen):
            found = auto.estimate(sample, auto.Settings(), tables)
            light = to_source @ found.light
            errors.append(angle(light, to_source @ true))
            ratios.append(errors[-1] / np.linalg.norm(angle(found.rim @ to_source.T, light)))
        click.echo(
            f"{kind}, without the {camera}: {len(errors)} pictures, mean {np.mean(errors):.2f}°, "
            f"median {np.median(errors):.2f}°, "
            f"worst 25% {np.mean(np.sort(errors)[-len(errors) // 4 :]):.2f}°"
        )
    warmth, tint = chroma_of(np.array([light for _, light, _ in _raws(photos[::4])])).T
    return {"radius": np.quantile(ratios, 0.9), "locus": np.polyfit(warmth, tint, 2)}


def _raws(photos: Sequence[thumbnails.Thumbnail]) -> Iterator[Case]:
    for photo in photos:
        matrix = to_working(scene := photo.scene())
        yield scene.sample.transformed(matrix), matrix @ photo.light, np.linalg.inv(matrix)


def _renderings(photos: list[thumbnails.Thumbnail]) -> Iterator[Case]:
    for view, usable, chroma, _, _, to_source in zip(
        *Scenes(photos, seed=99).renderings(_RENDERINGS), strict=True
    ):
        if usable.any():
            yield (
                Sample(view.transpose(1, 2, 0), usable, usable, rendered=True),
                light_of(chroma),
                to_source,
            )
