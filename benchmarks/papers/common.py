"""What the synthetic experiments share."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calibration.thumbnails import DATA
from ccwb.operations.evaluate import for_camera
from ccwb.pipeline.choices import Choice
from ccwb.pipeline.setup import make_setup
from ccwb.spectra.grid import Spectra
from ccwb.spectra.library import load_spectra

_SFU = DATA / "spectra" / "sfu"
_scratch = tempfile.TemporaryDirectory()


def sfu_camera() -> Spectra:
    return load_spectra("cameras", str(_SFU / "sonydxc930.csv"))


def sfu_set(name: str, rows: Sequence[int] | None = None) -> str:
    """Write one of SFU's sets of spectra, or some `rows` of it, as a CSV, and return its path."""
    spectra = np.loadtxt(_SFU / name).reshape(-1, 101)
    spectra = spectra if rows is None else spectra[rows]
    path = Path(_scratch.name, f"{len(spectra)}-{name}.csv")
    np.savetxt(path, np.vstack([np.arange(380, 781, 4), spectra]).T, delimiter=",")
    return str(path)


def published(preset: str, method: str, camera: Spectra, **settings: Any) -> Choice:
    """Return a method with a paper's preset and the matrix for `camera`."""
    return for_camera(
        make_setup({"preset": preset, "method": method, "settings": settings}).choice, camera
    )
