"""A light that the user states."""

from dataclasses import dataclass

import numpy as np

from ccwb.errors import UsageError
from ccwb.text.tables import number


@dataclass(frozen=True)
class StatedLight:
    rgb: tuple[float, ...]

    @property
    def fingerprint(self) -> str:
        return repr(self.rgb)

    def in_scene(self) -> np.ndarray:
        return np.array(self.rgb)


def parse_light(text: str) -> StatedLight:
    values = [number(part) or 0.0 for part in text.split(",")]
    if len(values) != 3 or min(values) <= 0:
        raise UsageError(f"a light is three positive numbers, not '{text}'")
    return StatedLight(tuple(values))
