"""Tominaga and Wandell's figures 15 and 17: 61 images of the 18 chromatic ColorChecker patches."""

import numpy as np

from benchmarks.papers.common import published
from benchmarks.tables import print_table
from ccwb.color.spaces import ColorSpace
from ccwb.images.sampled import Sampled
from ccwb.pipeline.choices import Choice
from ccwb.pipeline.estimating import run_method
from ccwb.sample import Sample
from ccwb.spectra.grid import WAVELENGTHS, Spectra
from ccwb.spectra.library import built_in

_KELVINS = range(2500, 8501, 100)
_NOISE = 0.01


def _error(camera: Spectra, choice: Choice, kelvin: int) -> float:
    planck = WAVELENGTHS**-5 / np.expm1(1.4388e7 / (WAVELENGTHS * kelvin))
    colors = (built_in("reflectances", "colorchecker").values[:18] * planck) @ camera.values.T
    pixels = (colors / colors.max()).reshape(3, 6, 3).repeat(30, 0).repeat(30, 1)
    pixels *= 1 + _NOISE * np.random.default_rng(kelvin).standard_normal(pixels.shape)
    found = run_method(Sampled(Sample.of(pixels), ColorSpace(None), "linear", True), choice).kelvin
    assert found is not None
    return abs(1e6 / found - 1e6 / kelvin)


def run() -> None:
    camera, rows = built_in("cameras", "nikon-5100"), []
    for variant in ("pixel", "gamut", "3d"):
        choice = published("tominaga-2002", "sensor-correlation", camera, variant=variant)
        rows.append([variant, f"{np.mean([_error(camera, choice, k) for k in _KELVINS]):.1f}"])
    print_table("Tominaga's 61 charts, with 1% noise", ["variant", "mean error, mired"], rows)
