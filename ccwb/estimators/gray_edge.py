"""Gray edge: the Minkowski mean of the scene's derivatives is gray.

J. van de Weijer, T. Gevers and A. Gijsenij, "Edge-based color constancy", IEEE Transactions on
Image Processing 16(9), 2007; equation 22 of Ebner 2009.

Its σ counts in pixels of the sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, minimum_filter

from ccwb.estimators.base import Estimate, Method, Tables
from ccwb.estimators.shades_of_gray import minkowski_mean
from ccwb.sample import Sample
from ccwb.settings import setting

# The derivatives along rows and columns that make up each order's magnitude, with their weights.
_TERMS = {1: {(1, 0): 1, (0, 1): 1}, 2: {(2, 0): 1, (1, 1): 4, (0, 2): 1}}


@dataclass(frozen=True)
class Settings:
    order: int = setting(2, "n, the order of the derivative", within=(1, 2))
    p: float = setting(2.0, "the Minkowski norm", within=(0.1, 20))
    sigma: float = setting(1.0, "the scale, in pixels of the sample", within=(0.3, 30))


def estimate(sample: Sample, settings: Settings, tables: Tables) -> Estimate:
    pixels = sample.pixels / np.abs(sample.pixels).max()
    squares = sum(
        weight * gaussian_filter(pixels, settings.sigma, orders, mode="nearest", axes=(0, 1)) ** 2
        for orders, weight in _TERMS[settings.order].items()
    )
    # The rim of a masked area is an edge that the scene does not have.
    clear = minimum_filter(sample.usable, 2 * round(settings.sigma) + 1)
    edges = np.sqrt(squares)[clear if clear.any() else sample.usable]
    if edges.max() < 1e-5:  # a flat picture has only its one color to go by
        edges = sample.colors
    return Estimate(minkowski_mean(edges, settings.p))


METHOD = Method(Settings, estimate)
