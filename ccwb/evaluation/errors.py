"""The usual statistics of a method's errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccwb.color.difference import angle
from ccwb.color.spaces import xyz_to_xy
from ccwb.color.temperature import temperature_and_tint
from ccwb.record import Record


class Error(NamedTuple):
    """How far an estimate is from the true light: as an angle, in (r, g), and in mired."""

    degrees: float
    rg: float
    mired: float | None

    @classmethod
    def between(
        cls, found: np.ndarray, true: np.ndarray, to_xyz: np.ndarray | None, kelvin: float | None
    ) -> "Error":
        """Return the error of the light `found` against `true`, both in the same RGB.

        Without `to_xyz` there is no error in mired. `kelvin` is the estimated temperature, if the
        method states one itself.
        """
        rg = float(np.linalg.norm(found[:2] / found.sum() - true[:2] / true.sum()))
        mired = None
        if to_xyz is not None:
            kelvins = [
                temperature_and_tint(xyz_to_xy(to_xyz @ light))[0] for light in (found, true)
            ]
            mired = abs(1e6 / (kelvin or kelvins[0]) - 1e6 / kelvins[1])
        return cls(float(angle(found, true)), rg, mired)


class Summary(NamedTuple):
    """The statistics of one method's errors over a set of images.

    `mean` to `worst25` are angles in degrees. `rg` is a root mean square, and `mired` a mean.
    """

    method: str
    images: int
    mean: float
    median: float
    trimean: float
    best25: float
    worst25: float
    rg: float
    mired: float | None

    @classmethod
    def of(cls, method: str, errors: Sequence[Error]) -> "Summary":
        degrees = np.sort([error.degrees for error in errors])
        low, median, high = np.quantile(degrees, [0.25, 0.5, 0.75]).tolist()
        quarter = max(1, len(degrees) // 4)
        mireds = [error.mired for error in errors if error.mired is not None]
        return cls(
            method,
            len(degrees),
            float(degrees.mean()),
            median,
            (low + 2 * median + high) / 4,
            float(degrees[:quarter].mean()),
            float(degrees[-quarter:].mean()),
            float(np.sqrt(np.mean([error.rg**2 for error in errors]))),
            float(np.mean(mireds)) if mireds else None,
        )


class PhotoResult(NamedTuple):
    """One method's error on one photograph: as an angle, in (r, g), and in mired."""

    path: str
    method: str
    degrees: float
    rg: float
    mired: float | None


class Evaluation(NamedTuple):
    """What `evaluate` measured.

    Attributes:
        summaries: The statistics of each method's errors, by the method's name.
        errors: One row for each photograph and method, with `path`, `method`, `degrees`, `rg` and
            `mired`.
        failures: The records of the photographs that failed or were skipped.
    """

    summaries: dict[str, Summary]
    errors: list[PhotoResult]
    failures: list[Record]
