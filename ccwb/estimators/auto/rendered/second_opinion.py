"""The second opinion on a picture in doubt: most of DINOv2-small, trained further on casts.

M. Oquab et al., "DINOv2: learning robust visual features without supervision", TMLR 2024.
calibration/rendered/dinov2.py folds its norms and scales into dense layers of 8-bit weights.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ccwb.estimators.auto.rendered.inference import Numpy, times_bytes
from ccwb.estimators.base import Tables

PATH = str(Path(__file__).parents[3] / "data" / "auto-second.npz")
# The published network has 12 layers. Ten of them, on a view of 7×7 patches, are quick enough.
PATCH, ACROSS, LAYERS, HEADS = 14, 7, 10, 6


class Opinion(NamedTuple):
    """What the large network makes of a view, or of a batch of them in training."""

    kinds: Any  # a logit for each of `network.KINDS`
    light: Any  # in log chroma
    unwanted: Any  # the logit of a cast, among real photographs that look as if they had one

    @classmethod
    def of(cls, outputs: Any) -> "Opinion":
        return cls(outputs[..., :-3], 0.2 * outputs[..., -3:-1], outputs[..., -1])


@functools.cache
def weights() -> Tables:
    """Return the shipped weights, which are read when the first picture is in doubt."""
    with np.load(PATH) as arrays:
        return dict(arrays)


def patches_of(view: np.ndarray) -> np.ndarray:
    """Return an 8-bit view as the network takes it, with a row of levels for each patch."""
    small = Image.fromarray(view).resize((PATCH * ACROSS,) * 2, Image.Resampling.BICUBIC)
    rows = np.asarray(small, np.float32).reshape(ACROSS, PATCH, ACROSS, -1)
    return rows.swapaxes(1, 2).reshape(ACROSS**2, -1)


def opinion_on(view: np.ndarray, weights: Tables) -> Opinion:
    """Run the network on one 8-bit view."""

    def dense(name: str, values: np.ndarray) -> np.ndarray:
        scales, bias = weights[f"{name}_scaling"]
        result = times_bytes(values, weights[name])
        result *= scales
        result += bias
        return result

    tokens = weights["places"].copy()
    tokens[1:] += patches_of(view) @ weights["patches"]
    for layer in range(LAYERS):
        mixed = dense(f"attend{layer}", _normal(tokens)).reshape(len(tokens), 3, HEADS, -1)
        queries, keys, values = mixed.transpose(1, 2, 0, 3)
        attended = Numpy.softmax(queries @ keys.swapaxes(1, 2)) @ values
        tokens += dense(f"gather{layer}", attended.swapaxes(0, 1).reshape(tokens.shape))
        tokens += dense(f"narrow{layer}", _gelu(dense(f"widen{layer}", _normal(tokens))))
    tokens = _normal(tokens)
    return Opinion.of(np.hstack([tokens[0], tokens[1:].mean(axis=0), 1]) @ weights["head"])


def _normal(tokens: np.ndarray) -> np.ndarray:
    centered = tokens - tokens.mean(axis=1, keepdims=True)
    return centered / np.sqrt((centered * centered).mean(axis=1, keepdims=True) + 1e-6)


def _gelu(values: np.ndarray) -> np.ndarray:
    return values * (0.5 + 0.5 * np.tanh(values * (0.79788456 + 0.03567741 * values * values)))
