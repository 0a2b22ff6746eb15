"""The scenes whose light is known: those in a truth file, and synthetic ones."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.estimators.base import WorldSettings
from ccwb.matrices.world import BRIGHTEST_HIGHLIGHT, SPECULAR_SHARE, Sources
from ccwb.spectra.grid import Spectra
from ccwb.text.file_lists import as_typed
from ccwb.text.tables import POSITIVE, find_columns, read_number

_PATCH = 8


class Truth(NamedTuple):
    path: str
    light: np.ndarray


def read_truth(path: str) -> list[Truth]:
    """Return each photograph that a truth file lists, with its measured light."""
    folder = os.path.dirname(path)
    return [
        Truth(
            os.path.join(folder, as_typed(row.cells["path"], folder)),
            np.array([read_number(path, row, channel, low=POSITIVE) for channel in "rgb"]),
        )
        for row in find_columns(path, [("path", "r", "g", "b")])
    ]


class Mondrian(NamedTuple):
    """A synthetic scene and its true light, both in a camera's linear RGB."""

    pixels: np.ndarray
    light: np.ndarray


def draw_mondrians(
    camera: Spectra,
    settings: WorldSettings,
    *,
    scenes: int,
    surfaces: int,
    seed: int,
    dominant: float = 0.0,
) -> Iterator[Mondrian]:
    """Yield random scenes as `camera` records them, each with a number of `surfaces`.

    The surfaces are equally large, unless one is to cover at least the share `dominant`.
    """
    world = Sources.of(replace(settings, specular=False)).seen_by(camera)
    random = np.random.default_rng(seed)
    for _ in range(scenes):
        light = random.integers(len(world.lights))
        chosen = random.choice(len(world.frequencies), surfaces, p=world.frequencies)
        colors = world.responses[light, chosen]
        if settings.specular:
            shiny = random.uniform(size=surfaces) < SPECULAR_SHARE
            amounts = shiny * random.uniform(0, BRIGHTEST_HIGHLIGHT, surfaces)
            colors = colors + amounts[:, None] * world.lights[light]
        widths = np.full(surfaces, _PATCH)
        if dominant:
            widths = random.integers(1, 2 * _PATCH, surfaces)
            widths[0] += np.ceil(widths[1:].sum() * dominant / (1 - dominant))
        row = np.repeat(colors, widths, axis=0).astype(np.float32)
        yield Mondrian(np.tile(row, (_PATCH, 1, 1)), world.lights[light])
