"""What a camera records of each surface under each light, and how likely each light is."""

import functools
import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ccwb.color.spaces import xyz_to_xy
from ccwb.color.temperature import temperature_and_tint
from ccwb.errors import UsageError, unknown
from ccwb.estimators.base import Progress, Tables, World, WorldSettings
from ccwb.spectra.fluorescence import read_donaldson
from ccwb.spectra.grid import WAVELENGTHS, Spectra
from ccwb.spectra.library import load_spectra, observer
from ccwb.text.decoding import as_western
from ccwb.text.tables import NamedRow, find_columns, read_number

MAX_RESPONSES = 10_000_000
FLUORESCENT_SHARE = 0.2
SPECULAR_SHARE = 0.25
BRIGHTEST_HIGHLIGHT = 2.0  # times a perfect white
_HIGHLIGHT_STEPS = 10
_MIXTURES = 20_000
_NEVER = -1e6  # the log of a weight of zero: it outweighs any likelihood
_BUILT_IN = {
    "uniform": ((5000, 1),),
    "daylight": ((3500, 0.001), (4800, 1), (7500, 1), (15000, 0.05)),
    "indoor": ((2000, 0.05), (2600, 1), (4300, 1), (6000, 0.001)),
}


@dataclass(frozen=True, eq=False)
class Sources:
    """The spectra that a method's settings name."""

    settings: WorldSettings
    illuminants: Spectra
    reflectances: Spectra
    fluorescent: Spectra  # its values are Donaldson matrices

    @classmethod
    def of(cls, settings: WorldSettings) -> "Sources":
        names = tuple(os.path.basename(path) for path in settings.fluorescent)
        shape = len(names), len(WAVELENGTHS), len(WAVELENGTHS)
        matrices = np.reshape([read_donaldson(path) for path in settings.fluorescent], shape)
        return cls(
            settings,
            load_spectra("illuminants", settings.illuminants, settings.wavelengths),
            load_spectra("reflectances", settings.reflectances, settings.wavelengths),
            Spectra("+".join(names), names, matrices),
        )

    @property
    def light_names(self) -> tuple[str, ...]:
        return _distinct(self.illuminants.names)

    def describe(self) -> dict[str, Any]:
        kinds = ("illuminants", "reflectances", "fluorescent")
        return {kind: describe(getattr(self, kind)) for kind in kinds}

    def seen_by(self, camera: Spectra, progress: Progress = iter) -> World:
        """Return what a camera records of each of these surfaces under each of these lights."""
        names, powers = self.light_names, self._powers(camera)
        if self.settings.fill:
            names, powers = _filled(names, powers, camera.values, self.settings.fill)
        matte, glowing = len(self.reflectances.names), len(self.fluorescent.names)
        surfaces = (matte + glowing) * (1 + _HIGHLIGHT_STEPS * self.settings.specular)
        if len(names) * surfaces > MAX_RESPONSES:
            raise UsageError(f"lights times surfaces is past the limit of {MAX_RESPONSES:,}")

        lights = powers @ camera.values.T
        responses = self.reflectances.values @ (powers[:, :, None] * camera.values.T)
        frequencies = np.full(matte, 1 / matte)
        if glowing:
            glows = np.einsum("fce,le->lfc", camera.values @ self.fluorescent.values, powers)
            responses = np.concatenate([responses, glows], axis=1)
            share = np.full(glowing, FLUORESCENT_SHARE / glowing)
            frequencies = np.concatenate([(1 - FLUORESCENT_SHARE) * frequencies, share])
        if self.settings.specular:
            responses, frequencies = _with_highlights(lights, responses, frequencies)
        kelvins, tints = np.transpose(
            [temperature_and_tint(xyz_to_xy(xyz)) for xyz in powers @ observer().T]
        )
        # A camera known only by its matrix responds below zero to the purest colors.
        np.maximum(responses, 1e-6, out=responses)
        return World(
            names, np.maximum(lights, 1e-4), kelvins, tints, responses, frequencies, progress
        )

    def _powers(self, camera: Spectra) -> np.ndarray:
        """Return the lights' spectra, each scaled so that white has R + G + B = 1."""
        totals = self.illuminants.values @ camera.values.sum(axis=0)
        for name, total in zip(self.illuminants.names, totals, strict=True):
            if not total > 0:
                origin = self.illuminants.origin
                raise UsageError(f"{origin}: the camera sees nothing of light '{name}'")
        return self.illuminants.values / totals[:, None]


def describe(spectra: Spectra) -> dict[str, Any]:
    """Return the origin, number and hash of a set of spectra, for a matrix's header."""
    digest = hashlib.sha256(json.dumps(spectra.names).encode())
    digest.update(spectra.values.astype("<f8").tobytes())
    return {"origin": spectra.origin, "spectra": len(spectra.names), "sha256": digest.hexdigest()}


def _filled(
    names: Sequence[str], powers: np.ndarray, camera: np.ndarray, width: float
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the names and spectra of lights that cover (r, g) evenly, as Barnard's do.

    Each cell of this `width` gets the first light that falls in it, or else a random mixture of two
    lights.
    """
    random = np.random.default_rng(0)
    first, second = (
        np.concatenate([np.arange(len(names)), random.integers(len(names), size=_MIXTURES)])
        for _ in range(2)
    )
    share = random.uniform(size=(len(first), 1))
    mixtures = share * powers[first] + (1 - share) * powers[second]
    cells = np.floor(mixtures @ camera[:2].T / width)
    kept = np.sort(np.unique(cells, axis=0, return_index=True)[1])
    labels = [
        names[n] if n < len(names) else f"{names[first[n]]} + {names[second[n]]}" for n in kept
    ]
    return _distinct(labels), mixtures[kept]


def _with_highlights(
    lights: np.ndarray, responses: np.ndarray, frequencies: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the responses and frequencies with shiny forms of each surface added.

    By the dichromatic model, a highlight adds the light's own color to the surface's.
    """
    amounts = (np.arange(_HIGHLIGHT_STEPS) + 0.5) * BRIGHTEST_HIGHLIGHT / _HIGHLIGHT_STEPS
    shares = [1 - SPECULAR_SHARE, *[SPECULAR_SHARE / _HIGHLIGHT_STEPS] * _HIGHLIGHT_STEPS]
    shiny = responses[:, None] + np.array([0, *amounts])[:, None, None] * lights[:, None, None]
    return shiny.reshape(len(lights), -1, 3), np.outer(shares, frequencies).ravel()


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Return the names with a number added to each repeated one, since they key the scores."""
    seen: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        seen[f"{name} ({number})" if name in seen else name] = None
    return tuple(seen)


class Prior(NamedTuple):
    """The weight of each light, given by name or at a few temperatures.

    Between the temperatures, the weights are interpolated linearly in mired.
    """

    origin: str
    by_name: dict[str, float]
    by_kelvin: tuple[tuple[float, float], ...] = ()

    def check(self, names: Iterable[str]) -> None:
        """Raise `UsageError` if the prior weighs a light that is not among `names`."""
        known = [name.lower() for name in names]
        for name in self.by_name:
            if name not in known:
                raise UsageError(f"{self.origin}: {unknown('light', name, known[:100])}")

    def weights(self, names: Iterable[str], kelvins: np.ndarray) -> np.ndarray:
        if self.by_name:
            return np.array([self.by_name.get(name.lower(), 0.0) for name in names])
        mireds, weights = zip(*sorted((1e6 / k, w) for k, w in self.by_kelvin), strict=True)
        return np.interp(1e6 / kelvins, mireds, weights)


def with_prior(tables: Tables, settings: Any) -> Tables:
    """Return the tables with the prior that `settings` name, or unchanged if they name none."""
    if not (name := getattr(settings, "prior", "")):
        return tables
    weights = read_prior(name).weights(tables["names"].tolist(), tables["kelvins"])
    logs = np.log(weights, out=np.full(len(weights), _NEVER), where=weights > 0)
    return {**tables, "log_prior": logs}


def read_prior(name: str) -> Prior:
    """Return the built-in prior of this name, or the one in the table at this path."""
    if name.lower() in _BUILT_IN:
        return Prior(name, {}, _BUILT_IN[name.lower()])
    if not os.path.exists(name):
        raise unknown("prior", name, _BUILT_IN)
    return _read_file(name, os.path.abspath(name), os.stat(name).st_mtime_ns)


@functools.lru_cache(maxsize=2)
def _read_file(path: str, *identity: object) -> Prior:
    rows = find_columns(path, [("name", "weight"), ("cct", "weight")])
    weights = [read_number(path, row, "weight", low=0) for row in rows]
    if not any(weights):
        raise UsageError(f"{path}: no light has a weight above zero")
    if "name" in rows[0].cells:
        names = [as_western(row.cells["name"]).lower() for row in rows]
        return Prior(path, _weight_of_each(path, rows, names, weights))
    kelvins = [read_number(path, row, "cct", low=1000) for row in rows]
    return Prior(path, {}, tuple(zip(kelvins, weights, strict=True)))


def _weight_of_each(
    path: str, rows: list[NamedRow], names: list[str], weights: list[float]
) -> dict[str, float]:
    by_name: dict[str, float] = {}
    for row, name, weight in zip(rows, names, weights, strict=True):
        if by_name.setdefault(name, weight) != weight:
            raise UsageError(f"{path}, line {row.line}: '{name}' already has another weight")
    return by_name
