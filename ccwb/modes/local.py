"""The light at each pixel from the local space average color.

M. Ebner, "Color constancy based on local space average color", Machine Vision and Applications
20(5), 2009. Comprehensive normalization is Finlayson, Schiele and Crowley's (ECCV 1998).

The average is found on the sample and interpolated, in camera RGB for a raw and otherwise in linear
sRGB. The exponential kernel is exp(−(|x| + |y|) / σ), and its cost does not depend on σ. The
resistive grid has ten nodes for each σ. As in his equation 37, a node is not its own neighbor. The
nodes are updated in red-black order, because his w = 1.999 diverges otherwise.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccwb.corrections import averages
from ccwb.modes.base import Answer, Mode, Request, dividing, sample_for_map
from ccwb.sample import Sample, channel_max, channel_sum
from ccwb.settings import setting

_LOCAL_LEVELS = 5
_MOST_GLOBAL_LEVELS = 100


@dataclass(frozen=True)
class Settings:
    kernel: Literal["exponential", "gaussian", "resistive-grid"] = setting(
        "exponential", "how the average is taken"
    )
    sigma: float = setting(
        0.0, "its scale in half long sides; 0 is Ebner's 0.17, or 0.18 if Gaussian", within=(0, 100)
    )
    relaxation: float = setting(0.0, "w of the grid; 0 is the fastest", within=(0, 1.9999))
    factor: float = setting(2.0, "the light is this times the average", within=(0.1, 100))
    normalization: Literal["average", "comprehensive", "comprehensive-local"] = setting(
        "average", "divide once, or normalize pixels and channels in turn and keep the lightness"
    )


def find(request: Request[Settings]) -> Answer:
    varying = local_light(sample_for_map(request.sampled), request.settings)
    return dividing(request, varying, keeps_luminance=request.settings.normalization != "average")


MODE = Mode(Settings, find, sets_tones=True)


def local_light(sample: Sample, settings: Settings) -> np.ndarray:
    """Return a map of the light, at the sample's size.

    Clipped and black pixels count, as they do in the paper.
    """
    if settings.normalization == "average":
        return settings.factor * local_average(sample.pixels, sample.visible, settings)
    return _comprehensive(sample, settings)


def local_average(pixels: np.ndarray, counted: np.ndarray, settings: Settings) -> np.ndarray:
    """Return each pixel's local average color, over the pixels that are `counted`."""
    sigma = settings.sigma or (0.18 if settings.kernel == "gaussian" else 0.17)
    sigma *= max(counted.shape) / 2
    values = np.dstack([pixels * counted[..., None], counted]).astype(float)
    if settings.kernel == "resistive-grid":
        smooth = averages.resistive_grid(values, sigma, settings.relaxation or None)
    else:
        smooth = (averages.gaussian if settings.kernel == "gaussian" else averages.exponential)(
            values, sigma
        )
    average = smooth[..., :3] / np.maximum(smooth[..., 3:], 1e-300)
    # A channel that is empty over a wide area would otherwise blow its noise up without limit.
    floor = 1e-4 * channel_max(average)[..., None] + 1e-6 * average.max() + 1e-30
    return np.maximum(average, floor)


def _comprehensive(sample: Sample, settings: Settings) -> np.ndarray:
    """Return the map by which comprehensive normalization divides (equations 61 to 63)."""
    is_local = settings.normalization == "comprehensive-local"
    pixels = np.maximum(sample.pixels, 0).astype(float)
    counted = sample.visible & (channel_sum(pixels) > 0)
    light = np.ones_like(pixels)
    for _ in range(_LOCAL_LEVELS if is_local else _MOST_GLOBAL_LEVELS):
        colors = pixels / light
        colors /= np.maximum(channel_sum(colors), 1e-300)[..., None]
        if is_local:
            step = 3 * local_average(colors, counted, settings)
        else:
            step = 3 * np.maximum(colors[counted].mean(axis=0), 1e-4)
        light = np.maximum(light * step, 1e-4)
        if np.abs(step - 1).max() < 1e-5:
            break
    return light / light[..., 1:2]
