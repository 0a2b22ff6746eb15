"""The backends of `network.forward` that ccwb runs: the kernel where it was built, or numpy."""

import ctypes
import weakref
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ccwb import kernel
from ccwb.estimators.base import Tables

_TILE = 6, 16  # the fewest rows and outputs that the kernel takes
_panels: dict[int, np.ndarray] = {}  # by the `id` of their weights, for as long as those live


class Numpy:
    """The backend in plain numpy. Each layer is rows of float32 weights, with the bias last."""

    def __init__(self, weights: Tables) -> None:
        self._weights = weights

    def widened(self, number: int, values: np.ndarray, stride: int) -> np.ndarray:
        if number == 0:
            windows = _windows(values, 3, 2)
            values = windows.reshape(*windows.shape[:3], -1)
        wide = self._dense(f"expand{number}" if number else "stem", values, is_clipped=True)
        filters = self._weights[f"depthwise{number}"]
        return self._depthwise(wide, filters, round((len(filters) - 1) ** 0.5), stride)

    def dense(self, name: str, values: np.ndarray) -> np.ndarray:
        return self._dense(name, values, is_clipped=False)

    def relu6(self, values: np.ndarray) -> np.ndarray:
        return values.clip(0, 6, out=values)

    def doubled(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(2, axis=2).repeat(2, axis=1)

    @staticmethod
    def softmax(values: np.ndarray) -> np.ndarray:
        powers = np.exp(values - values.max(axis=-1, keepdims=True))
        return powers / powers.sum(axis=-1, keepdims=True)

    def exp(self, values: np.ndarray) -> np.ndarray:
        return np.exp(values)

    def joined(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts, axis=-1)

    def fixed(self, values: np.ndarray) -> np.ndarray:
        return values

    thinned = fixed

    def _dense(self, name: str, values: np.ndarray, is_clipped: bool) -> np.ndarray:
        weights = self._weights[name]
        result = values.reshape(-1, values.shape[-1]) @ weights[:-1]
        result += weights[-1]
        return (self.relu6(result) if is_clipped else result).reshape(*values.shape[:-1], -1)

    def _depthwise(
        self, wide: np.ndarray, filters: np.ndarray, size: int, stride: int
    ) -> np.ndarray:
        taps, windows = filters[:-1].reshape(size, size, -1), _windows(wide, size, stride)
        if stride == 1:  # a whole row is then one run, which einsum takes faster
            rows = windows.transpose(0, 1, 3, 4, 2, 5).reshape(*windows.shape[:2], size, size, -1)
            tiled = np.tile(taps, wide.shape[2])
            result = np.einsum("nyijk,ijk->nyk", rows, tiled).reshape(wide.shape)
        else:
            result = np.einsum("nyxijc,ijc->nyxc", windows, taps)
        result += filters[-1]
        return self.relu6(result)


class Compiled(Numpy):
    """The backend that runs the large layers in the kernel, for one view at a time.

    It gains on BLAS by rearranging the weights only once.
    """

    def _dense(self, name: str, values: np.ndarray, is_clipped: bool) -> np.ndarray:
        weights, inputs = self._weights[name], values.shape[-1]
        rows, outputs = values.size // inputs, weights.shape[1]
        if rows < _TILE[0] or outputs < _TILE[1] or len(weights) != inputs + 1:
            return super()._dense(name, values, is_clipped)
        shape = *values.shape[:-1], outputs
        if (panels := _panels.get(id(weights))) is None:
            _panels[id(weights)] = panels = _in_panels(weights)
            weakref.finalize(weights, _panels.pop, id(weights), None)
        sizes = rows, inputs, outputs, is_clipped, panels.shape[2]
        return _run("dense", values, panels, shape, *sizes)

    def _depthwise(
        self, wide: np.ndarray, filters: np.ndarray, size: int, stride: int
    ) -> np.ndarray:
        count, side, _, channels = wide.shape
        if count != 1 or filters.shape != (size * size + 1, channels):
            return super()._depthwise(wide, filters, size, stride)
        shape = 1, -(-side // stride), -(-side // stride), channels
        filters = np.ascontiguousarray(filters, np.float32)
        return _run("depthwise", wide, filters, shape, side, channels, size, stride)


def backend(weights: Tables) -> Numpy:
    return Numpy(weights) if kernel.library() is None else Compiled(weights)


def times_bytes(values: np.ndarray, panels: np.ndarray) -> np.ndarray:
    """Return the product of six or more rows and a layer of 8-bit weights.

    The layer has the shape (panels, inputs + 1, 32), and its last rows are zero. It is widened anew
    each time, which is as quick as reading floats from memory, and takes a quarter of the room.
    """
    (rows, inputs), outputs = values.shape, len(panels) * panels.shape[2]
    if (library := kernel.library()) is None:
        return values @ panels[:, :-1].swapaxes(0, 1).astype(np.float32, "C").reshape(inputs, -1)
    scratch = np.empty((inputs + 1, library.panel_width()), np.float32)
    sizes = rows, inputs, outputs, _pointer(scratch)
    return _run("dense_bytes", values, panels, (rows, outputs), *sizes)


def _in_panels(weights: np.ndarray) -> np.ndarray:
    """Return a layer's weights in the panels of columns that the kernel reads.

    The last panel may overlap the one before.
    """
    library, outputs = kernel.library(), weights.shape[1]
    width = library.panel_width() if library and outputs >= 2 * _TILE[1] else _TILE[1]
    starts = np.minimum(range(0, outputs, width), outputs - width)
    return np.array([weights[:, start : start + width] for start in starts], np.float32)


def _run(
    name: str, values: np.ndarray, weights: np.ndarray, shape: tuple[int, ...], *sizes: Any
) -> np.ndarray:
    result, values = np.empty(shape, np.float32), np.ascontiguousarray(values, np.float32)
    getattr(kernel.library(), name)(_pointer(values), _pointer(weights), _pointer(result), *sizes)
    return result


def _pointer(array: np.ndarray) -> Any:
    """Point at a contiguous array. numpy's own way takes as long as a small layer does."""
    if not array.flags.writeable:
        return array.ctypes
    return ctypes.byref(ctypes.c_char.from_buffer(array.data))


def _windows(values: np.ndarray, size: int, stride: int) -> np.ndarray:
    """Return the window around every `stride`-th pixel, with zeros beyond the edges.

    The shape is (views, rows, columns, size, size, channels).
    """
    count, height, width, channels = values.shape
    margin = size // 2
    padded = np.zeros((count, height + 2 * margin, width + 2 * margin, channels), np.float32)
    padded[:, margin:-margin, margin:-margin] = values
    view, row, column, channel = padded.strides
    shape = count, -(-height // stride), -(-width // stride), size, size, channels
    return as_strided(padded, shape, (view, stride * row, stride * column, row, column, channel))
