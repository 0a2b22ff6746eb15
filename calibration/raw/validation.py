"""Measure each member on the camera that it has not seen, and calibrate the radius by that."""

import re
from collections.abc import Iterator, Sequence

import click
import numpy as np
from scipy.optimize import brentq

from calibration import thumbnails
from ccwb.color.chroma import chroma_of, light_of
from ccwb.color.difference import angle
from ccwb.estimators.auto import raw
from ccwb.estimators.auto.raw import adaptation
from ccwb.estimators.base import Tables
from ccwb.sample import Sample

_SHARED_SCENES = re.compile("field3cam|lab")  # INTEL-TAU took these with all its cameras
_MATRIX_ERROR = 1.7  # degrees, on average, between Adobe's matrices for two bodies

Case = tuple[Sample, np.ndarray, np.ndarray]
"""A sample and its light in the working space, and the way to the RGB that errors are in."""


def fitted_tables(
    members: Sequence[dict[str, np.ndarray]], left_out: Sequence[str]
) -> dict[str, np.ndarray]:
    """Print the members' errors, and return the tables that the ensemble needs beside them."""
    photos, random = thumbnails.load(*thumbnails.TRAINING_SETS), np.random.default_rng(0)
    warmth, tint = chroma_of(np.array([light for _, light, _ in _cases(photos[::4])])).T
    locus, measurements = np.polyfit(warmth, tint, 2), []
    for member, camera in zip(members, left_out, strict=True):
        tables: dict[str, np.ndarray] = {
            name: rows.astype(np.float32)[None] for name, rows in member.items()
        }
        tables |= {"radius": np.ones(()), "allowance": np.zeros(()), "locus": locus}
        unseen = [p for p in photos if p.camera == camera and not _SHARED_SCENES.search(p.name)]
        measurements.append(measured := _measured(_cases(unseen), tables))
        errors = measured[:, 0]
        click.echo(
            f"without the {camera}: {len(errors)} pictures, mean {errors.mean():.2f}°, "
            f"median {np.median(errors):.2f}°, "
            f"worst 25% {np.mean(np.sort(errors)[-len(errors) // 4 :]):.2f}°; "
            f"before and after calibrate, and with --truth: {_calibrated(unseen, tables)}"
        )
    errors, radii, per_chroma = np.concatenate(measurements).T
    scale = np.quantile(errors / radii, 0.9)
    # The network sees through a matrix that is wrong in the way that it was trained on. What it
    # does not notice of a real one's error goes straight into its answer, in any direction.
    across, along = random.normal(0, _MATRIX_ERROR / np.sqrt(np.pi / 2), (2, len(errors)))
    errors = np.hypot(errors + along, across)

    def coverage(allowance: float) -> float:
        return float(np.mean(errors < scale * np.hypot(radii, allowance * per_chroma)))

    allowance = brentq(lambda value: coverage(value) - 0.9, 0, 1)
    click.echo(
        f"with a matrix's error: mean {errors.mean():.2f}°, of which the radius holds "
        f"{coverage(0):.0%}, and 90% with an allowance of {allowance:.4f}"
    )
    return {"radius": scale, "allowance": np.array(allowance), "locus": locus}


def _measured(cases: Iterator[Case], tables: Tables) -> np.ndarray:
    """Return a row for each case: its error, unscaled radius, and degrees per unit of allowance."""
    rows = []
    for sample, true, to_source in cases:
        found = raw.estimate(sample, 1, tables)
        assert found.rim is not None
        light, steps = to_source @ found.light, found.light * light_of(0.01 * np.eye(2))
        radius, unit = (
            np.linalg.norm(angle(rim @ to_source.T, light)) for rim in (found.rim, steps)
        )
        rows.append((angle(light, to_source @ true), radius, 100 * unit))
    return np.array(rows)


def _calibrated(photos: Sequence[thumbnails.Thumbnail], tables: Tables) -> str:
    """Return, as text, the mean error without calibration, with it, and with measured lights.

    The calibration is learned from some of a camera's photographs, and measured on others.
    """
    known, tested, means = list(_cases(photos[::12])), photos[6::12], []
    for has_truth in (None, False, True):
        examples = (
            adaptation.study(sample, light if has_truth else None) for sample, light, _ in known
        )
        learned = {} if has_truth is None else adaptation.learn(examples, None, tables)
        means.append(_measured(_cases(tested), {**tables, **learned})[:, 0].mean())
    return ", ".join(f"{mean:.2f}°" for mean in means)


def _cases(photos: Sequence[thumbnails.Thumbnail]) -> Iterator[Case]:
    for photo in photos:
        matrix = (scene := photo.scene()).to_working
        yield scene.sample.transformed(matrix), matrix @ photo.light, np.linalg.inv(matrix)
