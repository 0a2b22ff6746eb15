"""Find a ColorChecker of 24 squares in a picture, and read its colors.

Flat spots that lie on a lattice are the candidates. A part of a lattice is the chart if its colors
rise and fall as the chart's do, which holds under any light and in any camera's RGB.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ccwb.sample import block_reduce, channel_sum

# X-Rite's figures in sRGB, row by row. The last row runs from white to black.
_COLORS = np.frombuffer(
    bytes.fromhex(
        "735244 c29682 627a9d 576c43 8580b1 67bdaa d67e2c 505ba6 c15a63 5e3c6c 9dbc40 e0a32e "
        "383d96 469449 af363c e7c71f bb5695 0885a1 f3f3f2 c8c8c8 a0a0a0 7a7a79 555555 343434"
    ),
    np.uint8,
).reshape(24, 3)
_OPPONENTS = np.array([[1, 2, 1], [1, -1, 0], [1, 1, -2]])
_SMALLEST_PICTURE = 48
_FLATNESS = 0.07, 0.2  # limits on the change of a logarithm over two pixels
_STANDS_OUT, _SURROUNDS = 0.08, (9, 5)  # a logarithm, above the mean over so many pixels a side
_AREAS = 3, 900  # of a square's flat part, in pixels; a larger one is met in a smaller copy
_NEIGHBORS, _NEAREST = 24, 6
_OFF_CENTER = 0.22  # in steps of the lattice
_FEWEST_SPOTS, _MOST_LATTICES = 6, 24
_REACH = 5  # steps from a lattice's first spot, which may be in any corner of the chart
_LEAST_LIKENESS = 0.72
_READ = np.linspace(-0.18, 0.18, 7)  # across a square, in steps


class Chart(NamedTuple):
    """A chart's squares, row by row as it is read: their colors, and their centers.

    A color is the mean of a square's middle, and its `peak` is that of the brightest quarter there.
    A center is x and y in fractions of the picture.
    """

    colors: np.ndarray
    peaks: np.ndarray
    centers: np.ndarray


def find_chart(pixels: np.ndarray) -> Chart | None:
    """Return the chart in linear RGB of shape (height, width, 3), or None if there is none."""
    levels = [pixels]
    while min(levels[-1].shape[:2]) >= 2 * _SMALLEST_PICTURE:
        levels.append(block_reduce(np.add, levels[-1], 2) / 4)
    for halvings, level in reversed(list(enumerate(levels))):
        if min(level.shape[:2]) < 16:
            continue
        found = [
            _best_place(pixels, (spots + 0.5) * 2**halvings - 0.5, steps)
            for mask in _masks(level, is_finest=not halvings)
            for spots, steps in _lattices(*_spots_in(mask))
        ]
        likeness, points = max(found, key=lambda each: each[0], default=(0, None))
        if points is not None and likeness >= _LEAST_LIKENESS:
            values = np.sort(_values_at(pixels, points), axis=1)
            quarter, size = values.shape[1] // 4, pixels.shape[1::-1]
            colors, peaks = values[:, quarter:-quarter].mean(1), values[:, -quarter:].mean(1)
            return Chart(colors, peaks, (points.mean(axis=1) + 0.5) / size)
    return None


def _masks(pixels: np.ndarray, is_finest: bool) -> Iterator[np.ndarray]:
    """Yield masks in which squares may be spots, whatever the light and the exposure."""
    change, total = np.zeros(pixels.shape[:2], np.float32), np.maximum(channel_sum(pixels), 0)
    # The dark channel of a vivid color is mostly noise.
    floor = 0.03 * ndimage.maximum_filter(total, 9) + 1e-4
    for channel in np.moveaxis(pixels, -1, 0):
        values = np.log(np.maximum(channel, 0) + floor)
        across, down = values[1:-1, 2:] - values[1:-1, :-2], values[2:, 1:-1] - values[:-2, 1:-1]
        change[1:-1, 1:-1] += across**2 + down**2
    yield from (change < 3 * limit**2 for limit in _FLATNESS)
    # A square that is small or noisy is nowhere flat, but is brighter than its frame.
    values = np.log(total + floor)
    for side in _SURROUNDS if is_finest else _SURROUNDS[:1]:
        yield values > ndimage.uniform_filter(values, side) + _STANDS_OUT


def _spots_in(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y, and the area, of each spot in a mask that could be a square."""
    labels, _ = ndimage.label(mask)
    areas = np.bincount(labels.ravel())
    y, x = np.nonzero(((areas >= _AREAS[0]) & (areas <= _AREAS[1]))[labels] & mask)
    _, spot, areas = np.unique(labels[y, x], return_inverse=True, return_counts=True)
    mx, my, xx, yy, xy = (np.bincount(spot, each) / areas for each in (x, y, x * x, y * y, x * y))
    xx, yy, xy = xx - mx**2 + 1 / 12, yy - my**2 + 1 / 12, xy - mx * my
    spread = np.sqrt(np.maximum(xx * yy - xy**2, 0))  # a twelfth of a full parallelogram's area
    is_square = (areas > 0.7 * 12 * spread) & (xx + yy < 4 * spread)
    return np.stack([mx, my], axis=1)[is_square], areas[is_square]


def _lattices(spots: np.ndarray, areas: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield groups of spots that lie on a lattice, with each spot's steps from the first."""
    if len(spots) <= _NEAREST:
        return
    near = (tree := KDTree(spots)).query(spots, min(_NEIGHBORS, len(spots)))[1]
    offsets = spots[near] - spots[:, None]
    is_alike = np.abs(np.log(areas[near] / areas[:, None])) < 1.5
    # Any two of a spot's nearest neighbors may be one step across and one step down.
    first, second = np.array(np.triu_indices(_NEAREST, 1)) + 1
    bases = np.stack([offsets[:, first], offsets[:, second]], axis=2)
    cells, lengths = np.abs(np.linalg.det(bases)), np.linalg.norm(bases, axis=-1)
    is_cell = (cells > 0.7 * lengths.prod(axis=-1)) & (lengths.max(-1) < 2.5 * lengths.min(-1))
    is_cell &= (cells > np.maximum(areas, 12)[:, None]) & (
        cells**0.5 < 2 * areas[:, None] ** 0.5 + 6
    )
    seeds, pairs = np.nonzero(is_cell & is_alike[:, first] & is_alike[:, second])
    steps = offsets[seeds] @ np.linalg.inv(bases[seeds, pairs])
    fits = (np.abs(steps - steps.round()) < _OFF_CENTER).all(axis=-1) & is_alike[seeds]
    fits &= np.abs(steps).max(axis=-1) < 2.5
    # Steps along a diagonal meet the same spots, but farther away.
    support = (fits / np.maximum(np.abs(steps).sum(axis=-1), 1) ** 0.5).sum(axis=1)
    support[fits.sum(axis=1) < _FEWEST_SPOTS] = 0
    for _ in range(_MOST_LATTICES):
        if not support.any():
            return
        best = support.argmax()
        members, own_steps = _grown(tree, near[seeds[best], fits[best]], steps[best, fits[best]])
        support[np.isin(seeds, members)] *= 0.5  # so that a tiled wall does not take every turn
        support[best] = 0
        if len(members) >= _FEWEST_SPOTS:
            yield spots[members], own_steps


def _grown(tree: KDTree, members: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, ...]:
    """Add the spots that go on with a lattice, ring by ring, so that it can bend."""
    steps, grid = steps.round(), _grid(np.arange(-_REACH, _REACH + 1))
    for _ in range(3):
        mapping = _fitted(tree.data[members], steps)
        ring = grid[np.abs(grid[:, None] - steps).max(axis=-1).min(axis=1) <= 1]
        distances, nearest = tree.query(_terms(ring) @ mapping)
        is_met = distances < _OFF_CENTER * np.linalg.norm(mapping[1:3], axis=1).min()
        if is_met.sum() < 4:
            break
        members, steps = nearest[is_met], ring[is_met]
    return members, steps


def _best_place(
    pixels: np.ndarray, spots: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray | None]:
    """Return how like the chart a lattice is at best, and points in each of the squares there."""
    grid = _grid(np.arange(-_REACH, _REACH + 1))
    centers = _terms(grid) @ _fitted(spots, steps)
    is_inside = ((centers >= 0) & (centers < pixels.shape[1::-1])).all(axis=1)
    has_spot = (grid[:, None] == steps).all(axis=-1).any(axis=1)
    places = _PLACES[is_inside[_PLACES].all(axis=1)]
    if not len(places := places[has_spot[places].sum(axis=1) >= _FEWEST_SPOTS]):
        return 0, None
    likeness = _likeness(_values_at(pixels, centers)[places])
    squares = grid[places[likeness.argmax()]]
    is_square = (steps[:, None] == squares).all(axis=-1).any(axis=1)
    points = _terms(squares[:, None] + _grid(_READ)) @ _fitted(spots[is_square], steps[is_square])
    return float(likeness.max()), points


def _likeness(colors: np.ndarray) -> np.ndarray:
    """Return the least of three correlations with the chart: in lightness, and in two hues."""

    def pattern(linear: np.ndarray) -> np.ndarray:
        roots = np.sqrt(np.maximum(linear, 0))
        opponents = roots / (roots.mean(axis=-2, keepdims=True) + 1e-9) @ _OPPONENTS.T
        opponents -= opponents.mean(axis=-2, keepdims=True)
        return opponents / (np.linalg.norm(opponents, axis=-2, keepdims=True) + 1e-9)

    return (pattern(colors) * pattern((_COLORS / 255) ** 2.2)).sum(axis=-2).min(axis=-1)


def _fitted(spots: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the map from `_terms` to x and y. It bends, for a slant or a lens, only as it must."""
    terms, stiffness = _terms(steps), np.diag([1e-6] * 3 + [0.3] * 3 + [10] * 4)
    return np.linalg.solve(terms.T @ terms + stiffness, terms.T @ spots)


def _terms(steps: np.ndarray) -> np.ndarray:
    u, v = np.moveaxis(steps, -1, 0)
    return np.stack([u**0, u, v, u * u, u * v, v * v, u**3, u * u * v, u * v * v, v**3], axis=-1)


def _grid(steps: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2).astype(float)


def _values_at(pixels: np.ndarray, points: np.ndarray) -> np.ndarray:
    x, y = np.moveaxis(np.rint(points).astype(int), -1, 0)
    return pixels[y.clip(0, len(pixels) - 1), x.clip(0, pixels.shape[1] - 1)]


def _places() -> np.ndarray:
    """Return the 24 indexes into a lattice's grid for each way in which a chart can lie on it."""
    grid = np.arange((2 * _REACH + 1) ** 2).reshape(2 * _REACH + 1, -1)
    ways = [np.rot90(each, turns) for each in (grid, grid.T) for turns in range(4)]
    return np.lib.stride_tricks.sliding_window_view(ways, (4, 6), (1, 2)).reshape(-1, 24)


_PLACES = _places()
