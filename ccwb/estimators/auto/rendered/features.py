"""What the network sees of a view. Training uses this very code.

Color is seen only as the means of 4×4 cells. Files differ in how finely they store it, and the
verdict must not depend on that.
"""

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
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # JPEG's, which is stored in full


class Features(NamedTuple):
    """The network's inputs for a batch of views."""

    picture: np.ndarray  # (views, 112, 112, 3), from −1 to 1
    chroma: np.ndarray  # (views, 784, 2): each cell's, under the camera's tone curve
    colors: np.ndarray  # (views, 28, 28, 8): each cell's color, also against the whole view's
    whiteness: np.ndarray  # (views, 784): each unclipped cell's share of the greatest brightness


def extract(views: np.ndarray) -> Features:
    """Turn views of shape (views, 112, 112, 3), in 8-bit sRGB, into the network's inputs."""
    count, levels = len(views), views.astype(np.float32)
    means = _cell_means(levels)
    picture = _enlarged(means - (means @ _LUMA)[..., None] - 127)
    picture += (levels.reshape(-1, 3) @ _LUMA).reshape(count, SIDE, SIDE, 1)
    picture *= np.float32(1 / 128)

    shown = (means - 127) * np.float32(1 / 128)
    sensed = sensed_table(_CELL**2).take((means * _CELL**2).astype(np.intp))
    cells = sensed @ SRGB_TO_WORKING.T + _DARK
    chroma, brightness = chroma_of(cells), np.log(cells[..., 1:2])
    stops = brightness - brightness.max(axis=(1, 2), keepdims=True)
    clipping = np.maximum(10 * channel_max(shown)[..., None] - 8, 0)
    colors = [
        3 * chroma,
        3 * (chroma - chroma_of(cells.mean(axis=(1, 2), keepdims=True))),
        0.5 * brightness + 1,
        0.5 * stops + 1,
        clipping,
        np.maximum(-10 * channel_min(shown)[..., None] - 8, 0),  # nearly out of gamut
    ]
    whiteness = np.exp(stops) * np.maximum(1 - clipping / 1.5, 0)
    return Features(
        picture,
        chroma.reshape(count, -1, 2),
        np.concatenate(colors, axis=-1),
        whiteness.reshape(count, -1),
    )


@functools.cache
def sensed_table(steps: int = 1) -> np.ndarray:
    """Return a table from 8-bit sRGB levels to the linear light before a camera's tone curve.

    The table has `steps` entries for each level.
    """
    return tone.to_sensed(SRGB.decode(np.linspace(0, 1, 255 * steps + 1))).astype(np.float32)


def _cell_means(views: np.ndarray) -> np.ndarray:
    rows = sum(views[:, n::_CELL] for n in range(1, _CELL)) + views[:, ::_CELL]
    cells = sum(rows[:, :, n::_CELL] for n in range(1, _CELL)) + rows[:, :, ::_CELL]
    return cells * np.float32(1 / _CELL**2)


def _enlarged(cells: np.ndarray) -> np.ndarray:
    down, across = _blends()
    wide = cells.reshape(len(cells), SIDE // _CELL, -1) @ across
    return (down @ wide).reshape(len(cells), SIDE, SIDE, 3)


@functools.cache
def _blends() -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices that interpolate from cells to pixels: down, and across rows of RGB."""
    places = np.clip((np.arange(SIDE) + 0.5) / _CELL - 0.5, 0, SIDE // _CELL - 1)
    down = np.maximum(1 - np.abs(places[:, None] - np.arange(SIDE // _CELL)), 0).astype(np.float32)
    return down, np.kron(down.T, np.eye(3, dtype=np.float32))
