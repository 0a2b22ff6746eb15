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
_UNEVEN = 0.2  # a camera's curve and matrix shift some colors further than others, by this share
_STOPS_PER_CHROMA = 4  # so that one limit serves for outliers of both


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
    usable = (values[..., 3] > 0.9 * values[..., 4]).ravel()
    usable &= colors.min(axis=1) > 0.01 * colors.mean()
    return np.where(usable[:, None], chroma_of(np.maximum(colors, 1e-12)), np.nan).astype(
        np.float32
    )


def smoothed(
    lights: np.ndarray, signatures: np.ndarray, *, keeps_drift: bool = False
) -> np.ndarray:
    """Return a steadied light for each photo, without lag and without blurring a cut.

    Where the view holds still, the shift that most cells share is the change of the light or of the
    camera's white, flicker and cuts included. Only the estimates' slow offset from that course is
    then smoothed. With `keeps_drift`, a slow change is left in the pictures, as a sunset should be:
    besides the flicker, only the cast that they all have is removed.
    """
    course, unsure = _course([_common_shift(b - a) for a, b in pairwise(signatures)], 2)
    cuts, parts = _cuts(lights - course, unsure), []
    for own, followed in zip(np.split(lights, cuts), np.split(course, cuts), strict=True):
        if keeps_drift and 2 * len(unsure) < len(lights):
            flicker = followed - _trend(followed)
            parts.append(flicker + min(_trend(own - flicker), key=lambda cast: cast @ cast))
        else:
            parts.append(followed + _trend(own - followed))
    return np.concatenate(parts)


def evened_stops(stops: np.ndarray, levels: np.ndarray, signatures: np.ndarray) -> np.ndarray:
    """Return the stops by which each photo is lifted so that its brightness follows a slow course.

    `stops` are what each would get alone, and `levels` are from `brightness.levels_of`. Only
    neighbors that show the same view are evened.
    """
    moves = (_common_shift(b - a) is None for a, b in pairwise(signatures))
    steps = np.median(np.diff(levels, axis=0), axis=1, keepdims=True)
    course, cuts = _course([None if m else s for m, s in zip(moves, steps, strict=True)], 1)
    aims = np.split((course + stops[:, None]) / _STOPS_PER_CHROMA, cuts)
    return (np.concatenate(list(map(_trend, aims))) * _STOPS_PER_CHROMA - course)[:, 0]


def _course(shifts: list[np.ndarray | None], size: int) -> tuple[np.ndarray, list[int]]:
    """Return the running sum of the shifts, and the photos whose shift is unknown."""
    steps = [np.zeros(size) if shift is None else shift for shift in (None, *shifts)]
    return np.cumsum(steps, axis=0), [n for n, shift in enumerate(shifts, 1) if shift is None]


def _common_shift(differences: np.ndarray) -> np.ndarray | None:
    known = differences[np.isfinite(differences[:, 0])]
    if len(known) < _CELLS:
        return None
    middle = np.median(known, axis=0)
    leeway = _AGREEMENT + _UNEVEN * np.linalg.norm(middle)
    agreeing = np.linalg.norm(known - middle, axis=1) < leeway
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
        errors = np.linalg.norm(values - trend, axis=1)
        weights = 1 / (1 + (errors / max(_OUTLIER, 4 * np.median(errors))) ** 2) ** 2
        s0, s1, s2 = (local(weights, power) for power in range(3))
        s2 = s2 + 0.01 * s0  # a few photos give no slope
        fits = [s2 * local(weights * v, 0) - s1 * local(weights * v, 1) for v in values.T]
        trend = np.transpose(fits / (s0 * s2 - s1**2))
    return trend
