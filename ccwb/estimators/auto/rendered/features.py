"""What the network sees of a view. Training uses this very code."""

import functools
from typing import NamedTuple

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.chroma import chroma_of
from ccwb.color.curves import SRGB
from ccwb.sample import channel_max, channel_min

SIDE = 112
SRGB_TO_WORKING = (spaces.XYZ_TO_WORKING @ spaces.SRGB_TO_XYZ).astype(np.float32)

_CELL = 4
_DARK = np.float32(0.002)  # keeps the logarithm of noise in bounds


class Features(NamedTuple):
    picture: np.ndarray  # (views, 112, 112, 3), from −1 to 1
    chroma: np.ndarray  # (views, 784, 2): each cell's, under the camera's tone curve
    colors: np.ndarray  # (views, 28, 28, 8): each cell's color, also against the whole view's
    whiteness: (
        np.ndarray
    )  # (views, 784): its brightness, as a share of the greatest, unless clipped


def extract(views: np.ndarray) -> Features:
    """`views` is (views, 112, 112, 3), in 8-bit sRGB."""
    picture = (views - np.float32(127)) * np.float32(1 / 128)
    shown = _cell_means(picture)
    cells = _cell_means(scene_table().take(views)) @ SRGB_TO_WORKING.T + _DARK
    chroma, brightness = chroma_of(cells), np.log(cells[..., 1:2])
    stops, clipping = (
        brightness - brightness.max(axis=(1, 2), keepdims=True),
        np.maximum(10 * channel_max(shown)[..., None] - 8, 0),
    )
    colors = [
        3 * chroma,
        3 * (chroma - chroma_of(cells.mean(axis=(1, 2), keepdims=True))),
        0.5 * brightness + 1,
        0.5 * stops + 1,
        clipping,
        np.maximum(-10 * channel_min(shown)[..., None] - 8, 0),  # nearly out of gamut
    ]
    whiteness = np.exp(stops) * np.maximum(1 - clipping / 1.5, 0)
    count = len(views)
    return Features(
        picture,
        chroma.reshape(count, -1, 2),
        np.concatenate(colors, axis=-1),
        whiteness.reshape(count, -1),
    )


@functools.cache
def scene_table() -> np.ndarray:
    """From 8-bit sRGB to linear light, with a typical camera's contrast taken off."""
    return tone.to_scene(SRGB.decode(np.linspace(0, 1, 256))).astype(np.float32)


def _cell_means(views: np.ndarray) -> np.ndarray:
    rows = sum(views[:, n::_CELL] for n in range(1, _CELL)) + views[:, ::_CELL]
    cells = sum(rows[:, :, n::_CELL] for n in range(1, _CELL)) + rows[:, :, ::_CELL]
    return cells * np.float32(1 / _CELL**2)
