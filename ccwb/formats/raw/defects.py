"""Find the dead and hot pixels that a raw marks, and fill them from their neighbors."""

import struct

import numpy as np

from ccwb.images.picture import strips

_MOST = 0.02  # of all pixels; more are a black frame's zeros, or a damaged list
_REACH = 2


def equal_to(values: np.ndarray, mark: int) -> np.ndarray:
    """Return the flat indexes of the pixels that hold the value that marks a bad one."""
    found, left = [], _MOST * values.size
    for rows in strips(*values.shape):
        found.append(np.flatnonzero(values[rows] == mark) + rows.start * values.shape[1])
        if (left := left - len(found[-1])) < 0:
            return np.empty(0, np.intp)
    return np.concatenate(found)


def listed_in(parameters: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """Return the flat indexes of the points and rectangles in a DNG's FixBadPixelsList."""
    _, count, rectangles = struct.unpack_from(">3I", parameters)
    numbers = np.frombuffer(parameters, ">u4", 2 * count + 4 * rectangles, 12).astype(np.intp)
    points = numbers[: 2 * count].reshape(-1, 2)
    boxes = np.minimum(numbers[2 * count :].reshape(-1, 2, 2), shape)
    if np.maximum(boxes[:, 1] - boxes[:, 0], 0).prod(axis=1).sum() > _MOST * np.prod(shape):
        raise ValueError("too many")
    found = [points[(points < shape).all(axis=1)] @ (shape[1], 1)]
    for (top, left), (bottom, right) in boxes:
        found.append(
            np.add.outer(np.arange(top, bottom) * shape[1], np.arange(left, right)).ravel()
        )
    return np.concatenate(found)


def repair(values: np.ndarray, pattern: np.ndarray, bad: np.ndarray) -> None:
    """Replace the pixels at the flat indexes `bad`, in place.

    Each gets a mean of the opposite pairs of sound pixels of its color around it. A pair that
    agrees counts most, so that an edge goes on through the gap.
    """
    (height, width), period = values.shape, len(pattern)
    colors = np.where(pattern == 3, 1, pattern)
    rows, columns = np.divmod(bad := np.unique(bad), width)
    total, weights = np.zeros((2, len(bad)))

    def neighbors(down: int, across: int) -> tuple[np.ndarray, np.ndarray]:
        y, x = (rows + down).clip(0, height - 1), (columns + across).clip(0, width - 1)
        is_alike = colors[y % period, x % period] == colors[rows % period, columns % period]
        return values[y, x].astype(float), is_alike & ~np.isin(y * width + x, bad)

    for down in range(_REACH + 1):
        for across in range(-_REACH if down else 1, _REACH + 1):
            (one, is_sound), (other, is_too) = neighbors(down, across), neighbors(-down, -across)
            gap = np.where(is_sound & is_too, np.abs(one - other) / (one + other + 1) + 0.02, 1e3)
            weight = 1 / (gap**2 * (down**2 + across**2))
            total += weight * (one * is_sound + other * is_too)
            weights += weight * is_sound + weight * is_too
    known = weights > 0
    values[rows[known], columns[known]] = np.rint(total[known] / weights[known])
