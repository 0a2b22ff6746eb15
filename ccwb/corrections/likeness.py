"""Tell whether two photos show the same things, and how far the color has shifted between them.

Each has a histogram of log chroma for each of four ranges of brightness. A change of white balance
only slides it, and another framing of the same things changes it little. Its edges wrap around, as
in J. Barron and Y. Tsai, "Fast Fourier color constancy", CVPR 2017.
"""

from typing import NamedTuple

import numpy as np

from ccwb.color.chroma import chroma_of
from ccwb.sample import Sample, block_reduce

SHAPE = 4, 56, 32  # brightness, warmth and tint
_BIN = 0.03
_STOPS = np.array([-7.0, -5.2, -3.4, -1.6])  # under white, at the middle of each range
_NOISE, _CLEAN = 0.001, 0.006  # the color of a darker pixel says little
_SIDE = 100


class Match(NamedTuple):
    """How alike two histograms are, from 0 to 1, before and after the best `shift` is taken off."""

    in_place: float
    shifted: float
    shift: np.ndarray


def histogram_of(sample: Sample) -> np.ndarray:
    """Return the histogram of a linear sample in the working space, as bytes of shape `SHAPE`."""
    side = max(1, min(max(sample.usable.shape) // _SIDE, *sample.usable.shape))
    usable = block_reduce(np.logical_and, sample.usable, side)
    colors = np.maximum(block_reduce(np.add, sample.pixels, side)[usable] / side**2, 1e-6)
    places = chroma_of(colors) / _BIN
    cells, past = np.floor(places).astype(int), places % 1
    ranges = np.interp(np.log2(colors[:, 1]), _STOPS, range(SHAPE[0]))
    trust = np.interp(colors[:, 1], (_NOISE, _CLEAN), (0, 1))
    counts = np.zeros(SHAPE)
    for corner in np.ndindex(2, 2):
        cell = np.ravel_multi_index(tuple((cells + corner).T), SHAPE[1:], mode="wrap")
        weights = trust * np.where(corner, past, 1 - past).prod(axis=1)
        for number, plane in enumerate(counts):
            share = np.maximum(1 - np.abs(ranges - number), 0)
            plane += np.bincount(cell, weights * share, plane.size).reshape(plane.shape)
    return np.rint(255 * np.sqrt(counts / max(counts.max(), 1e-9))).astype(np.uint8)


def spectrum_of(histogram: np.ndarray) -> np.ndarray:
    """Return the form in which `match` takes a histogram."""
    return np.fft.rfft2(histogram / max(np.linalg.norm(histogram), 1e-9))


def match(first: np.ndarray, second: np.ndarray) -> Match:
    """Compare two spectra. The shift is the second photo's log chroma less the first one's."""
    likeness = np.fft.irfft2((first.conj() * second).sum(axis=0), SHAPE[1:])
    row, column = np.unravel_index(likeness.argmax(), likeness.shape)
    shift = _summit(likeness[:, column], int(row)), _summit(likeness[row], int(column))
    return Match(float(likeness[0, 0]), float(likeness[row, column]), _BIN * np.array(shift))


def _summit(values: np.ndarray, peak: int) -> float:
    """Return the signed place of the top of a parabola through the peak and its neighbors."""
    before, top, after = values[peak - 1], values[peak], values[(peak + 1) % len(values)]
    place = peak + (after - before) / max(4 * top - 2 * (before + after), 1e-9)
    return float((place + len(values) / 2) % len(values) - len(values) / 2)
