"""One light for many photos, or a steady course through a time-lapse. Lights are log chroma."""

from itertools import pairwise

import numpy as np

from ccwb.color.chroma import chroma_of
from ccwb.sample import Sample

_CELLS = 16
_SIGMA = 12.0  # photos
_CUT_WINDOW = 12
_LEAST_CUT = 0.08
_OUTLIER = 0.06
_AGREEMENT = 0.015


def pooled(lights: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted geometric median of lights, which a few outliers do not move."""
    center = np.average(lights, axis=0, weights=weights)
    for _ in range(50):
        distances = np.maximum(np.linalg.norm(lights - center, axis=1), 0.02)
        center = np.average(lights, axis=0, weights=weights / distances)
    return center


def signature(sample: Sample) -> np.ndarray:
    """Return the chroma of each of 16×16 cells, with NaN for a clipped or dark cell."""
    values = np.dstack([sample.pixels, sample.usable, np.ones_like(sample.usable)])
    for axis, size in enumerate(sample.usable.shape):
        values = np.add.reduceat(values, np.arange(_CELLS) * size // _CELLS, axis=axis)
    colors = (values[..., :3] / values[..., 4:]).reshape(-1, 3)
    usable = (values[..., 3] > 0.9 * values[..., 4]).ravel() & (
        colors.min(axis=1) > 0.01 * colors.mean()
    )
    return np.where(usable[:, None], chroma_of(np.maximum(colors, 1e-12)), np.nan).astype(
        np.float32
    )


def smoothed(lights: np.ndarray, signatures: np.ndarray) -> np.ndarray:
    """Return a steadied light for each photo, without lag and without blurring a cut.

    Where the view holds still, the shift that most cells share is the true change of the light,
    flicker and cuts included. Only the estimates' slow offset from that course is then smoothed.
    """
    shifts = [_common_shift(after - before) for before, after in pairwise(signatures)]
    course = np.cumsum([np.zeros(2), *(np.zeros(2) if s is None else s for s in shifts)], axis=0)
    offsets = lights - course
    cuts = _cuts(offsets, [n for n, shift in enumerate(shifts, 1) if shift is None])
    return course + np.concatenate([_trend(part) for part in np.split(offsets, cuts)])


def _common_shift(differences: np.ndarray) -> np.ndarray | None:
    known = differences[np.isfinite(differences[:, 0])]
    if len(known) < _CELLS:
        return None
    agreeing = np.linalg.norm(known - np.median(known, axis=0), axis=1) < _AGREEMENT
    return known[agreeing].mean(axis=0, dtype=float) if agreeing.mean() > 0.5 else None


def _cuts(values: np.ndarray, possible: list[int]) -> list[int]:
    """Return those of the `possible` photos at which the values jump and then stay."""
    if len(values) < 4:
        return []
    steps = np.diff(values, axis=0)
    least = max(_LEAST_CUT, 3 * float(np.median(np.linalg.norm(steps, axis=1))))
    gains = {}
    for photo in possible:
        window = slice(max(photo - _CUT_WINDOW, 0), photo + _CUT_WINDOW)
        drift = np.median(steps[max(photo - 3 * _CUT_WINDOW, 0) : photo + 3 * _CUT_WINDOW], axis=0)
        level = values[window] - np.arange(len(values[window]))[:, None] * drift
        before, after = np.split(level, [photo - window.start])
        jump = np.linalg.norm(np.median(after, axis=0) - np.median(before, axis=0))
        if min(len(before), len(after)) >= 2 and jump > least:
            gains[photo] = _scatter(level) - _scatter(before) - _scatter(after)
    cuts: list[int] = []
    for photo in sorted(gains, key=gains.__getitem__, reverse=True):
        if all(abs(photo - cut) >= _CUT_WINDOW for cut in cuts):
            cuts.append(photo)
    return sorted(cuts)


def _scatter(values: np.ndarray) -> float:
    return float(np.linalg.norm(values - np.median(values, axis=0), axis=1).sum())


def _trend(values: np.ndarray) -> np.ndarray:
    """Return, for each photo, the value of a line through its neighbors that ignores outliers."""
    reach = int(3 * _SIGMA)
    distances = np.arange(-reach, reach + 1) / _SIGMA
    kernels = [np.exp(-0.5 * distances**2) * distances**power for power in range(3)]

    def local(series: np.ndarray, power: int) -> np.ndarray:
        return np.correlate(np.pad(series, reach), kernels[power], "valid")

    trend = np.array(
        [
            np.median(values[max(n - reach // 2, 0) : n + reach // 2], axis=0)
            for n in range(len(values))
        ]
    )
    for _ in range(4):
        weights = 1 / (1 + (np.linalg.norm(values - trend, axis=1) / _OUTLIER) ** 2) ** 2
        s0, s1, s2 = (local(weights, power) for power in range(3))
        s2 = s2 + 0.01 * s0  # a few photos give no slope
        fits = [s2 * local(weights * v, 0) - s1 * local(weights * v, 1) for v in values.T]
        trend = np.transpose(fits / (s0 * s2 - s1**2))
    return trend
