"""Spectra as a file has them, and on ccwb's one grid of wavelengths."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ccwb.errors import UsageError
from ccwb.text.tables import Row, number

STEP = 5.0
WAVELENGTHS = np.arange(380.0, 780.0 + STEP, STEP)
Kind = Literal["cameras", "illuminants", "reflectances"]
MAX_BANDS = 20_000
MAX_SPECTRA = 100_000
COVERED = 430, 660  # nanometers that every file must span
BRIGHTEST_FRACTION = 2.5  # a fluorescent surface can send back more than a perfect white
_PLAUSIBLE = 100, 30_000
_NANOMETERS = re.compile(r"^nm_?|[\[(]?nm[\])]?$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Named spectra on `WAVELENGTHS`, one to a row, with the file or set that they came from."""

    origin: str
    names: tuple[str, ...]
    values: np.ndarray
    title: str = ""

    @property
    def label(self) -> str:
        """The title that the file gives its content, or else the file's own name."""
        return self.title or self.origin


def resample(
    wavelengths: np.ndarray, values: np.ndarray, outside: float | None = None
) -> np.ndarray:
    """Bring rows of `values` onto the grid; beyond their range use `outside`, or the end value."""
    order = np.argsort(wavelengths)
    wavelengths, values = wavelengths[order], values[:, order]

    def at(points: np.ndarray) -> Iterator[np.ndarray]:
        return (np.interp(points, wavelengths, row, outside, outside) for row in values)

    if np.diff(wavelengths).min() > STEP - 1e-6:
        return np.array(list(at(WAVELENGTHS)))
    # Finer data is averaged, not picked: a mercury line between two grid points must count.
    inside = wavelengths[(wavelengths > WAVELENGTHS[0]) & (wavelengths < WAVELENGTHS[-1])]
    fine = np.union1d(np.arange(WAVELENGTHS[0], WAVELENGTHS[-1] + 0.1, 0.25), inside)
    nearness = np.maximum(1 - np.abs(fine[:, None] - WAVELENGTHS) / STEP, 0)
    weights = nearness * np.gradient(fine)[:, None]
    weights /= weights.sum(axis=0)
    return np.array([row @ weights for row in at(fine)])


class Measured(NamedTuple):
    """The spectra of one file, at the file's own wavelengths and scale."""

    wavelengths: np.ndarray
    values: np.ndarray  # a spectrum to a row; NaN beyond the ends of a shorter one
    names: Sequence[str] = ()
    title: str = ""
    full_scale: float | None = None  # the value that stands for 100%, if the file says
    groups: Sequence[str] = ()  # for each spectrum, the heading that it stands under


def wavelength(cell: str) -> float | None:
    """Return the nanometers in a cell such as `380`, `380 nm` or `nm380`, or else None."""
    value = number(_NANOMETERS.sub("", cell))
    return value if value is not None and _PLAUSIBLE[0] <= value <= _PLAUSIBLE[1] else None


def numbers(path: str, row: Row) -> list[float]:
    values = []
    for cell in row.cells:
        if (value := number(cell)) is None:
            raise UsageError(f"{path}, line {row.line}: '{cell[:40]}' is not a number")
        values.append(value)
    return values


def even_bands(start: float, end: float, step: float) -> np.ndarray | None:
    """Return the wavelengths from `start` to `end`, or None if `step` does not lead there."""
    steps = abs((end - start) / step) if step else math.inf
    if not 1 <= steps < MAX_BANDS or abs(steps - round(steps)) > 0.02 + steps / 1000 * (step % 1):
        return None
    return np.linspace(start, end, round(steps) + 1)


def parse_wavelengths(text: str) -> np.ndarray:
    """Return the wavelengths that a value of `--wavelengths`, such as `380:780:4`, stands for."""
    parts = [number(part) for part in text.split(":")]
    values = [part for part in parts if part is not None]
    bands = even_bands(*values) if len(parts) == len(values) == 3 else None
    if bands is None or bands.min() < _PLAUSIBLE[0]:
        raise UsageError(
            f"--wavelengths is '{text}', and must be FIRST:LAST:STEP in nanometers, "
            "with a step that leads from the first to the last, such as 380:780:4"
        )
    return bands


def check_size(path: str, spectra: int, bands: int) -> None:
    if spectra > MAX_SPECTRA or bands > MAX_BANDS:
        raise UsageError(
            f"{path}: past the limit of {MAX_SPECTRA:,} spectra or {MAX_BANDS:,} wavelengths"
        )
