"""What the model of fading sees of a view. Training uses this very code.

Levels are sRGB's stored values, from 0 to 1.
"""

from itertools import pairwise

import numpy as np

from ccwb.color import tone
from ccwb.color.chroma import light_of
from ccwb.color.curves import SRGB
from ccwb.estimators.auto.rendered import network
from ccwb.estimators.auto.rendered.features import SRGB_TO_WORKING

KNOTS = 6

_INSIDE = np.s_[5:-5:2, 5:-5:2]  # a slide's mount often shows as a thin, rounded rim
_QUANTILES = np.array([0.003, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 0.997])
_BANDS = np.array([0, 0.02, 0.1, 0.3, 0.6, 0.85, 0.97, 1])  # of pixels, from dark to bright
_LEAST_RANGE = 0.04
_OPPONENTS = np.array([[1, 0, -1], [0.5, -1, 0.5]], np.float32)


def levels_of(view: np.ndarray) -> np.ndarray:
    """Return every other pixel of an 8-bit view, without its rim, as levels from 0 to 1."""
    return view[_INSIDE] * np.float32(1 / 255)


def of_levels(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the knots' faded levels, and the statistics that the first network takes.

    The knots have shape (3, 6), and are spread evenly over each channel's range.
    """
    pixels = levels.reshape(-1, 3)
    quantiles = np.sort(pixels, axis=0)[(_QUANTILES * len(pixels)).astype(int)]
    low = np.minimum(quantiles[0], 1 - _LEAST_RANGE)
    span = np.maximum(quantiles[-1] - low, _LEAST_RANGE)
    stretched = (levels - low) / span
    colors = stretched.reshape(-1, 3)
    edges = np.abs(stretched - np.roll(stretched, (1, 1), (0, 1))).reshape(-1, 3)
    tints = colors @ _OPPONENTS.T

    by_brightness = np.hstack([pixels, tints, tints**2, edges])[np.argsort(colors.sum(axis=1))]
    bounds = pairwise((_BANDS * len(pixels)).astype(int))
    bands = np.array([by_brightness[start:end].mean(axis=0) for start, end in bounds])
    contrasts = np.log(bands[:, 7:] + 0.005)
    third = len(levels) // 3
    statistics = [
        quantiles,
        (quantiles[1:-1] - low) / span,
        np.log(span),
        bands[:, 3:5],
        bands[:, :3] @ _OPPONENTS.T,
        np.sqrt(np.maximum(bands[:, 5:7] - bands[:, 3:5] ** 2, 0)),
        contrasts @ _OPPONENTS.T,
        contrasts[:, 1],
        stretched[:third].mean(axis=(0, 1)),
        stretched[-third:].mean(axis=(0, 1)),
    ]
    knots = low[:, None] + span[:, None] * np.linspace(0, 1, KNOTS, dtype=np.float32)
    return knots, np.concatenate([part.ravel() for part in statistics])


def of_draft(draft: np.ndarray, found: network.Outputs) -> np.ndarray:
    """Return the second network's further inputs, as one vector.

    They are the draft's levels at the knots, and what `auto`'s network `found` in the draft.
    """
    sensed = tone.to_sensed(SRGB.decode(draft.clip(0, 1)))
    changes = []
    for chroma in (found.light, found.whites):  # what removing each would do to gray
        gains = np.linalg.solve(SRGB_TO_WORKING, 1 / light_of(chroma)).clip(0.1, 10)
        changes.append(SRGB.encode(tone.to_shown(sensed * gains[:, None]).clip(0, 1)) - draft)
    parts = draft, *changes, found.light, found.whites, found.shares @ found.scales, found.kinds
    return np.concatenate([part.ravel() for part in parts]).astype(np.float32)
