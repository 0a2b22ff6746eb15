"""What a camera records of each surface under each light."""

from collections.abc import Callable, Iterable

import numpy as np

from ccwb.color.spaces import xyz_to_xy
from ccwb.color.temperature import temperature_and_tint
from ccwb.errors import UsageError
from ccwb.estimators.base import World
from ccwb.spectra.grid import Spectra
from ccwb.spectra.library import observer

MAX_RESPONSES = 20_000_000


def see_world(
    camera: Spectra,
    illuminants: Spectra,
    reflectances: Spectra,
    progress: Callable[[range], Iterable[int]] = iter,
) -> World:
    if len(illuminants.names) * len(reflectances.names) > MAX_RESPONSES:
        raise UsageError(f"lights times surfaces is past the limit of {MAX_RESPONSES:,}")
    whites = illuminants.values @ camera.values.T
    for name, white in zip(illuminants.names, whites, strict=True):
        if not white.sum() > 0:
            raise UsageError(f"{illuminants.origin}: the camera sees nothing of light '{name}'")
    powers = illuminants.values / whites.sum(axis=1, keepdims=True)
    responses = reflectances.values @ (powers[:, :, None] * camera.values.T)
    kelvins = [temperature_and_tint(xyz_to_xy(xyz))[0] for xyz in powers @ observer().T]
    # A camera known only by its matrix responds below zero to the purest colors.
    return World(
        _distinct(illuminants.names),
        np.maximum(powers @ camera.values.T, 1e-4),
        np.array(kelvins),
        np.maximum(responses, 1e-6, out=responses),
        np.full(len(reflectances.names), 1 / len(reflectances.names)),
        progress,
    )


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    """Names become the keys of scores, so a repeated one gets its number."""
    seen: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        seen[f"{name} ({number})" if name in seen else name] = None
    return tuple(seen)
