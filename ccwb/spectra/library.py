"""Find spectra by built-in name or by path, and relate a camera's to its color matrix."""

import functools
import os
from pathlib import Path

import numpy as np

from ccwb.color.spaces import balanced
from ccwb.errors import unknown
from ccwb.spectra.grid import Kind, Spectra, parse_wavelengths

_DATA = Path(__file__).parents[1] / "data" / "spectra.npz"

BUILT_IN: dict[Kind, dict[str, str]] = {
    "cameras": {
        "cie-1931": "the CIE 1931 2° observer; its channels are X, Y and Z",
        "nikon-5100": "Nikon D5100, measured by NPL",
        "sigma-sd-merrill": "Sigma SD Merrill, measured by NPL",
    },
    "illuminants": {
        "standard": "tungsten 2400–4000 K, daylight 4100–9100 K, FL1–12 and LED-B1–5",
        "blackbody": "Planck's radiator from 1800 to 20000 K, 10 mired apart",
        "daylight": "CIE daylight from 4100 to 22000 K, 5 mired apart",
        "fluorescent": "CIE FL1–12",
        "led": "the nine CIE LED lamps",
        "cie": "every CIE illuminant: A, D50, D65, FL, HP, LED and the rest",
        "lamps": "measured lamps, sodium and mercury among them",
        "blackbody-13": "Tominaga and Wandell's classes, 8500 to 2500 K",
        "finlayson-37": "D75 to D40, 3500 to 2400 K, and FL1–12",
    },
    "reflectances": {
        "standard": "the three sets below together",
        "aces-190": "the training patches of the Academy's rawtoaces",
        "cie-99": "the color evaluation samples of CIE 224:2017",
        "colorchecker": "the ColorChecker, as measured by Ohta",
    },
}


def load_spectra(kind: Kind, name: str, wavelengths: str = "") -> Spectra:
    """Return the built-in set of this name, or the spectra in the file at this path.

    Illuminants and reflectances may be joined, as in `daylight+led`.

    `wavelengths`, such as `380:780:4`, serve a file that has none of its own.
    """
    bands = parse_wavelengths(wavelengths) if wavelengths else None
    if name.lower() in BUILT_IN[kind]:
        return built_in(kind, name.lower())
    if "+" in name and kind != "cameras" and not os.path.lexists(name):
        parts = [load_spectra(kind, part, wavelengths) for part in name.split("+")]
        names = tuple(label for part in parts for label in part.names)
        origin = "+".join(part.origin for part in parts)
        return Spectra(origin, names, np.concatenate([part.values for part in parts]))
    path = name.partition("#")[0]
    if not os.path.lexists(path) and not os.path.splitext(name)[1] and os.sep not in name:
        raise unknown(kind.removesuffix("s"), name, BUILT_IN[kind])
    from ccwb.spectra.files import read_spectra

    return read_spectra(name, kind, bands)


@functools.cache
def built_in(kind: Kind, name: str) -> Spectra:
    with np.load(_DATA) as data:
        names, values = data[f"{kind}/{name}/names"], data[f"{kind}/{name}/values"]
    return Spectra(name, tuple(names.tolist()), values.astype(float))


def cie_illuminant(name: str) -> np.ndarray:
    illuminants = built_in("illuminants", "cie")
    return illuminants.values[illuminants.names.index(name)]


def observer() -> np.ndarray:
    """Return the CIE 1931 2° color matching functions, as rows for X, Y and Z."""
    return built_in("cameras", "cie-1931").values


def camera_from_matrix(xyz_to_camera: np.ndarray, origin: str) -> Spectra:
    """Return the sensitivities of an ideal camera that this matrix describes exactly."""
    return Spectra(origin, ("r", "g", "b"), xyz_to_camera @ observer())


def fit_matrix(sensitivities: np.ndarray) -> np.ndarray:
    """Return the matrix XYZ → camera that best fits a camera's sensitivities in daylight.

    The fit is by least squares over the built-in surfaces, and is exact for white.
    """
    daylight = cie_illuminant("D65")
    daylight = daylight / (observer()[1] @ daylight)
    signals = built_in("reflectances", "standard").values * daylight
    fit = np.linalg.lstsq(signals @ observer().T, signals @ sensitivities.T, rcond=None)[0].T
    return balanced(fit) * (sensitivities @ daylight)[:, None]
