"""The four retinex methods that Ebner (2009) compares his with, with the parameters of his Table 2.

B. K. P. Horn, "Determining lightness from an image", CGIP 3, 1974.
A. Blake, "Boundary conditions for lightness computation in Mondrian world", CVGIP 32, 1985.
A. Moore, J. Allman and R. M. Goodman, "A real-time neural system for color constancy", IEEE
Transactions on Neural Networks 2(2), 1991.
Z. Rahman, D. J. Jobson and G. A. Woodell, "Method of improving a digital image", US 5,991,456.

Horn's and Blake's results are scaled so that each channel's brightest value is white. Moore's and
Rahman's logarithms are stretched from black to white, all channels together. Unlike in the papers,
the light is found on the sample and interpolated, and the threshold applies to natural logarithms.
Rahman's method has no color restoration, since Ebner does not list it.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ccwb.corrections.division import Logarithm
from ccwb.modes import local
from ccwb.modes.base import Answer, Mode, Request, dividing, sample_for_map
from ccwb.sample import Sample
from ccwb.settings import setting

_SIGMAS = {"moore": (0.17,), "rahman": (1.0, 0.17, 0.05)}  # in half long sides
_BORDER_STEPS = 9
_DARKEST = 1e-3  # of the brightest value; the logarithm of anything less is noise
_LEAST_RANGE = 0.7  # one stop, so that a flat picture's noise is not stretched


@dataclass(frozen=True)
class Settings:
    algorithm: Literal["horn", "blake", "moore", "rahman"] = setting(
        "rahman", "a thresholded Laplacian or gradient, or a surround at one scale or three"
    )
    threshold: float = setting(
        3.0, "Horn and Blake: smaller steps of the logarithm, in 255ths, are light", within=(0, 255)
    )
    clip: float = setting(
        1.0, "the percentage of values at each end that may leave the range", within=(0, 25)
    )


def find(request: Request[Settings]) -> Answer:
    varying, log_range = lightness(sample_for_map(request.sampled), request.settings)
    is_for_display, strength = request.sampled.source != "linear", request.mood.strength
    logarithm = Logarithm(log_range, is_for_display, strength) if log_range else None
    return dividing(request, varying, logarithm=logarithm)


MODE = Mode(Settings, find, sets_tones=True)


class Lightness(NamedTuple):
    light: np.ndarray  # a map, by which white divides to 1
    log_range: float | None = None  # where the result is a logarithm: how far black is under white


def lightness(sample: Sample, settings: Settings) -> Lightness:
    """Return the map of the light that the chosen retinex method finds in a sample."""
    pixels = np.maximum(sample.pixels, _DARKEST * sample.pixels[sample.visible].max()).astype(float)
    logs, ends = np.log(pixels), (settings.clip, 100 - settings.clip)
    if settings.algorithm in _SIGMAS:
        surrounds = [
            np.log(local.local_average(pixels, sample.visible, local.Settings(sigma=sigma)))
            for sigma in _SIGMAS[settings.algorithm]
        ]
        surround = np.mean(surrounds, axis=0)
        low, high = np.percentile((logs - surround)[sample.visible], ends)  # all channels together
        spare = max(_LEAST_RANGE - (high - low), 0) / 2
        return Lightness(np.exp(surround + high + spare), float(high - low + 2 * spare))
    surfaces = _integrated(_edges(logs, settings))
    return Lightness(
        np.exp(logs - surfaces + np.percentile(surfaces[sample.visible], ends[1], axis=0))
    )


def _edges(logs: np.ndarray, settings: Settings) -> np.ndarray:
    """Return the Laplacian of a picture's logarithm, without the small steps that light adds."""

    def strong(values: np.ndarray) -> np.ndarray:
        return values * (np.abs(values) > settings.threshold / 255)

    laplacian, is_blake = np.zeros_like(logs), settings.algorithm == "blake"
    for axis in (axis for axis in (0, 1) if logs.shape[axis] > 1):
        steps = np.diff(logs.swapaxes(0, axis), axis=0)
        steps = strong(steps) if is_blake else steps
        # Horn needs a slope beyond the border: that of the light, which most steps are.
        first, last = (
            0 if is_blake else np.median(near, axis=0, keepdims=True)
            for near in (steps[:_BORDER_STEPS], steps[-_BORDER_STEPS:])
        )
        laplacian += np.diff(steps, axis=0, prepend=first, append=last).swapaxes(0, axis)
    return laplacian if is_blake else strong(laplacian)


def _integrated(laplacian: np.ndarray) -> np.ndarray:
    """Return the picture that has this Laplacian, by way of the cosine transform."""
    from scipy import fft

    down, across = (2 * np.cos(np.pi * np.arange(size) / size) - 2 for size in laplacian.shape[:2])
    eigenvalues = down[:, None] + across
    eigenvalues[0, 0] = np.inf
    return fft.idctn(fft.dctn(laplacian, axes=(0, 1)) / eigenvalues[..., None], axes=(0, 1))
