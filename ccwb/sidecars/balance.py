"""A raw's white balance in each form that a converter may want, and RawTherapee's version."""

import functools
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccwb.color import spaces
from ccwb.color.spaces import Chromaticity

Version = tuple[int, int]
FIRST_WITH_LIBRAW = 5, 11  # it reads DNGs in another way, and tells more cameras apart
_PATIENCE = 20  # seconds


def parse_version(text: str) -> Version | None:
    """Return the first version in a text such as `5.11-42-gabc`, or None if there is none."""
    found = re.search(r"(?<![\d.])(\d{1,3})\.(\d{1,3})", text)
    return (int(found[1]), int(found[2])) if found else None


def version_name(version: Version) -> str:
    return f"{version[0]}.{version[1]}"


def installed_version() -> Version | None:
    """Return the version of the `rawtherapee-cli` on the PATH, or None if there is none."""
    program = shutil.which("rawtherapee-cli")
    return version_of_program(program) if program else None


@functools.cache
def version_of_program(program: str) -> Version | None:
    """Return the version that a `rawtherapee-cli` prints, or None if the program does not run."""
    try:
        with tempfile.TemporaryDirectory() as folder:  # or it makes its settings in the user's home
            done = subprocess.run(
                [program, "-q", "-h"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE,
                env=os.environ | {"RT_SETTINGS": folder, "RT_CACHE": folder},
            )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return parse_version(done.stdout.decode(errors="replace").partition("RawTherapee, version")[2])


class Reading(NamedTuple):
    """A raw's color matrix and as-shot light, as one program reads them."""

    to_xyz: np.ndarray
    as_shot: np.ndarray | None

    @property
    def daylight(self) -> np.ndarray:
        """D65 in the raw's channels."""
        return np.linalg.solve(self.to_xyz, spaces.D65)

    @property
    def as_shot_under_d50(self) -> Chromaticity:
        """The chromaticity of the as-shot light, adapted from D65 to D50 as in darktable."""
        white = self.to_xyz @ (self.daylight if self.as_shot is None else self.as_shot)
        return spaces.xyz_to_xy(
            spaces.adaptation(spaces.D65, spaces.xy_to_xyz(spaces.D50_XY)) @ white
        )


@dataclass(frozen=True, eq=False)
class Balance:
    """The light to write into a raw's sidecar, with what a converter needs to express it."""

    name: str  # of the raw
    xy: Chromaticity  # the light's chromaticity by the converter's own matrix
    light: np.ndarray  # this and the next in the raw's channels
    as_shot: np.ndarray | None
    to_xyz: np.ndarray
    darktables_readings: tuple[Reading, ...] = ()
    rawtherapee_version: Version = (5, 9)  # the one that `xy` is meant for
    content: str = ""  # a digest of the raw's values, which it keeps under any name
    is_pinned: bool = False  # the sidecar says so, which shows later that a decision was undone

    @property
    def readings(self) -> tuple[Reading, ...]:
        """ccwb's own reading of the raw, and then those that darktable may have."""
        return Reading(self.to_xyz, self.as_shot), *self.darktables_readings
