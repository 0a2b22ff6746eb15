"""The network for rendered files, written once for numpy (inference) and torch (training).

EfficientNet-Lite0 (M. Tan and Q. Le, ICML 2019) tells what things are. With that, each cell of
the picture votes for a light: its own color, less what such a surface is expected to have. Four
maps of attention weigh the votes, in the manner of Y. Hu et al., "FC4", CVPR 2017.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ccwb.estimators.auto.rendered.features import Features
from ccwb.estimators.base import Tables

KINDS = ("balanced", "cast", "mood", "graphic")
VOTES = 4
STRIDES = (1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1, 2, 1, 1, 1)  # of the backbone's blocks
_NEAR_GRAY, _FEW_CELLS = (0.13, 0.06), 2  # in warmth and in tint
HEAD = {
    "scene": (192, 384),
    "things": (112, 128),
    "scene_down": (512, 64),
    "coarse": (112, 64),
    "coarse_down": (64, 48),
    "middle": (40, 48),
    "middle_down": (48, 32),
    "color": (8, 32),
    "cell": (32, 32),
    "attention": (32, VOTES),
    "surface": (32, 2),
    "whole": (512 + VOTES * 34, 192),
    "mixture": (192, VOTES * 5),
    "verdict": (192 + 7, 64),
    "kinds": (64, len(KINDS)),
}


class Outputs(NamedTuple):
    """The light's chroma is a mixture of Student's t distributions, one for each vote."""

    light: Any  # (views, 2), the mixture's mean
    whites: Any  # (views, 2): how far the bright, nearly gray cells lie from that
    shares: Any  # (views, votes)
    centers: Any  # (views, votes, 2)
    scales: Any  # (views, votes, 2)
    kinds: Any  # (views, kinds), as logits


class Backend(Protocol):
    """Operations on arrays whose last axis is the channel."""

    def stem(self, picture: Any) -> Any: ...
    def depthwise(self, name: str, values: Any, stride: int) -> Any: ...
    def dense(self, name: str, values: Any) -> Any: ...
    def relu6(self, values: Any) -> Any: ...
    def doubled(self, values: Any) -> Any: ...
    def softmax(self, values: Any) -> Any: ...
    def exp(self, values: Any) -> Any: ...
    def joined(self, parts: list[Any]) -> Any: ...
    def fixed(self, values: Any) -> Any: ...


def forward(ops: Backend, features: Features) -> Outputs:
    def layer(name: str, values: Any, context: Any = None) -> Any:
        values = ops.dense(name, values)
        return ops.relu6(values if context is None else values + context)

    count = len(features.picture)
    middle, coarse, deep = backbone(ops, features.picture)
    scene = ops.joined([layer("scene", deep).mean((1, 2)), layer("things", coarse).mean((1, 2))])
    coarse = layer("coarse", coarse, ops.dense("scene_down", scene)[:, None, None])
    middle = layer("middle", middle, ops.doubled(ops.dense("coarse_down", coarse)))
    cells = layer("color", features.colors, ops.doubled(ops.dense("middle_down", middle)))
    cells = layer("cell", cells).reshape(count, -1, 32)

    attention = ops.softmax(ops.dense("attention", cells).swapaxes(1, 2))
    votes = attention @ (features.chroma - 0.2 * ops.dense("surface", cells))
    evidence = ops.joined([3 * votes, attention @ cells]).reshape(count, -1)
    whole = layer("whole", ops.joined([scene, evidence]))
    mixture = ops.dense("mixture", whole).reshape(count, VOTES, 5)
    shares, centers = ops.softmax(mixture[..., 0]), votes + 0.1 * mixture[..., 1:3]
    light = (shares[..., None] * centers).sum(1)

    found = ops.fixed(light)
    whites, support = _whites(ops, features, found)
    casts = [6 * found, 6 * (found + whites)]
    sizes = [(cast * cast).sum(1)[:, None] ** 0.5 for cast in casts]
    kinds = ops.dense("kinds", layer("verdict", ops.joined([whole, *casts, *sizes, support])))
    scales = 0.015 + 0.05 * ops.exp(0.5 * mixture[..., 3:])
    return Outputs(light, whites, shares, centers, scales, kinds)


def _whites(ops: Backend, features: Features, light: Any) -> tuple[Any, Any]:
    """The mean tint left on cells that are bright and nearly gray, and how many of them there are.

    Indoors, a photograph that looks right is a little warm, so the learned light falls short.
    """
    left = features.chroma - light[:, None]
    distances = (left[..., 0] / _NEAR_GRAY[0]) ** 2 + (left[..., 1] / _NEAR_GRAY[1]) ** 2
    weights = (features.whiteness * ops.exp(-0.5 * distances))[..., None]
    total = weights.sum(1) + _FEW_CELLS
    return (weights * left).sum(1) / total, 0.2 * total**0.5


def backbone(ops: Backend, picture: Any) -> tuple[Any, Any, Any]:
    """Its features at 14×14, 7×7 and 4×4."""
    stages = [ops.relu6(ops.stem(picture))]
    for number, stride in enumerate(STRIDES):
        values = stages[-1]
        wide = ops.relu6(ops.dense(f"expand{number}", values)) if number else values
        wide = ops.relu6(ops.depthwise(f"depthwise{number}", wide, stride))
        narrow = ops.dense(f"project{number}", wide)
        stages.append(narrow + values if narrow.shape == values.shape else narrow)
    return stages[5], stages[11], stages[15]


class Numpy:
    """Each layer is rows of weights, with the bias last."""

    def __init__(self, weights: Tables) -> None:
        self._weights = weights

    def stem(self, picture: np.ndarray) -> np.ndarray:
        windows = _windows(picture, 3, 2)
        return self.dense("stem", windows.reshape(*windows.shape[:3], -1))

    def depthwise(self, name: str, values: np.ndarray, stride: int) -> np.ndarray:
        weights = self._weights[name]
        size = round((len(weights) - 1) ** 0.5)
        kernel, windows = weights[:-1].reshape(size, size, -1), _windows(values, size, stride)
        if stride == 1:  # a whole row is then one run, which einsum takes faster
            rows = windows.transpose(0, 1, 3, 4, 2, 5).reshape(*windows.shape[:2], size, size, -1)
            tiled = np.tile(kernel, values.shape[2])
            result = np.einsum("nyijk,ijk->nyk", rows, tiled).reshape(values.shape)
        else:
            result = np.einsum("nyxijc,ijc->nyxc", windows, kernel)
        result += weights[-1]
        return result

    def dense(self, name: str, values: np.ndarray) -> np.ndarray:
        weights = self._weights[name]
        result = values.reshape(-1, values.shape[-1]) @ weights[:-1]
        result += weights[-1]
        return result.reshape(*values.shape[:-1], -1)

    def relu6(self, values: np.ndarray) -> np.ndarray:
        return values.clip(0, 6, out=values)

    def doubled(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(2, axis=2).repeat(2, axis=1)

    def softmax(self, values: np.ndarray) -> np.ndarray:
        powers = np.exp(values - values.max(axis=-1, keepdims=True))
        return powers / powers.sum(axis=-1, keepdims=True)

    def exp(self, values: np.ndarray) -> np.ndarray:
        return np.exp(values)

    def joined(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts, axis=-1)

    def fixed(self, values: np.ndarray) -> np.ndarray:
        return values


def _windows(values: np.ndarray, size: int, stride: int) -> np.ndarray:
    """(views, rows, columns, size, size, channels), over a margin of zeros."""
    count, height, width, channels = values.shape
    margin = size // 2
    padded = np.zeros((count, height + 2 * margin, width + 2 * margin, channels), np.float32)
    padded[:, margin:-margin, margin:-margin] = values
    view, row, column, channel = padded.strides
    shape = count, -(-height // stride), -(-width // stride), size, size, channels
    return as_strided(padded, shape, (view, stride * row, stride * column, row, column, channel))
