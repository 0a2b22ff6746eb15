"""The light at each pixel as twice the local space average color.

M. Ebner, "Color constancy based on local space average color", Machine Vision and Applications
20(5), 2009.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.sample import Sample, channel_max
from ccwb.settings import setting


@dataclass(frozen=True)
class Settings:
    sigma: float = setting(0.17, "the kernel's scale, in half long sides", within=(0.005, 100))
    factor: float = setting(2.0, "the light is this times the average", within=(0.1, 100))


def local_light(sample: Sample, settings: Settings) -> np.ndarray:
    """A map of the sample's size. Clipped and black pixels count, as they do in the paper."""
    weights = sample.visible[..., None].astype(float)
    sigma = settings.sigma * max(sample.visible.shape) / 2
    average = _exponential(sample.pixels * weights, sigma) / _exponential(weights, sigma)
    # A channel that is empty over a wide area would otherwise blow its noise up without limit.
    floor = 1e-4 * channel_max(average)[..., None] + 1e-6 * average.max() + 1e-30
    return settings.factor * np.maximum(average, floor)


def _exponential(values: np.ndarray, sigma: float) -> np.ndarray:
    """Convolve with exp(−(|x| + |y|) / σ): a matrix for each axis, so σ does not touch the cost."""
    for _ in range(2):
        steps = np.arange(len(values))
        kernel = np.exp(-np.abs(steps[:, None] - steps) / sigma) + 1e-30
        values = np.tensordot(kernel, values, 1).swapaxes(0, 1)
    return values
