"""Temperature and green where RawTherapee reads them, on its own scale.

A temperature stands for a light in linear sRGB, whose green is then divided by `Green`.
"""

import functools
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ccwb.color import spaces, temperature
from ccwb.color.adobe_matrices import adobe_profile, camera_key
from ccwb.color.difference import angle
from ccwb.color.spaces import Chromaticity
from ccwb.errors import Skipped
from ccwb.sidecars.balance import (
    FIRST_WITH_LIBRAW,
    Balance,
    Version,
    installed_version,
    parse_version,
    version_name,
)
from ccwb.text.decoding import marked_encoding

_SECTION = "[White Balance]"
_MARK = "# Set by ccwb: "
PINNED = f"{_MARK}pinned"
_AUTOMATIC = ("", "camera", "auto", "autold", "autitcgreen")
_APP_VERSION = re.compile(r"\s*AppVersion\s*=(.*)")
_NEW = ["[Version]", "AppVersion=", "Version=349"]
_NOTICEABLE = 1.0  # degrees
TABLE_VERSION = 2
DNG_KINDS = "mosaic", "adobe mosaic", "linear", "adobe linear"
_KELVINS = 2850, 4000, 6500, 9000


def saved_by(profile: bytes) -> Version | None:
    """Return the version of RawTherapee that saved a profile, or None if none is known to have."""
    lines = _lines(_decoded(profile))
    found = next(filter(None, map(_APP_VERSION.match, lines)), None)
    return parse_version(found[1]) if found and not _was_made_by_ccwb(lines) else None


def merged(old: bytes, balance: Balance, force: bool) -> bytes | None:
    """Return the profile `old` with `balance` as its white balance.

    Without `force`, return None if a person has chosen a white balance. One that ccwb wrote does
    not count as chosen.
    """
    text = _decoded(old)
    newline = "\r\n" if "\r\n" in text else "\n"
    lines = _lines(text) if text.strip() else _NEW
    if not text.strip() or _was_made_by_ccwb(lines):
        meant_for = f"AppVersion={version_name(balance.rawtherapee_version)}"
        lines = [meant_for if _APP_VERSION.match(line) else line for line in lines]
    headers = [n for n, line in enumerate(lines) if line.strip().startswith("[")]
    if not headers or "\0" in text:
        raise ValueError("it is not a RawTherapee profile")
    if (start := next((n for n in headers if lines[n].strip() == _SECTION), None)) is None:
        lines, start = [*lines, "", _SECTION], len(lines) + 1
    end = next((n for n in headers if n > start), len(lines))
    section = lines[start + 1 : end]
    keys = {
        key.strip(): value.strip() for key, _, value in (line.partition("=") for line in section)
    }
    is_ours = f"{_MARK}{keys.get('Temperature')} {keys.get('Green')}" in keys
    if keys.get("Setting", "").lower() not in _AUTOMATIC and not (is_ours or force):
        return None

    kelvin, green = temperature_and_green(balance.xy)
    values = {
        "Enabled": "true",
        "Setting": "Custom",
        "Temperature": f"{kelvin:.0f}",
        "Green": f"{green:.4f}",
    }
    values |= {"Equal": "1", "TemperatureBias": "0", "StandardObserver": "TEN_DEGREES"}
    kept = [
        x for x in section if x.partition("=")[0].strip() not in values and not x.startswith(_MARK)
    ]
    ours = [f"{_MARK}{values['Temperature']} {values['Green']}", *map("=".join, values.items())]
    lines[start + 1 : end] = [PINNED] * balance.is_pinned + ours + kept
    return (newline.join(lines) + newline).encode(errors="surrogateescape")


def _decoded(profile: bytes) -> str:
    return profile.decode(marked_encoding(profile) or "utf-8", "surrogateescape")


def _lines(text: str) -> list[str]:
    return re.split("\r\n?|\n", text.rstrip("\r\n"))


def _was_made_by_ccwb(lines: list[str]) -> bool:
    """Return whether a profile is one that ccwb began. RawTherapee saves many more sections."""
    headers = [line.strip() for line in lines if line.strip().startswith("[")]
    is_bare = headers == [_NEW[0], _SECTION] and _NEW[-1] in lines
    return is_bare and any(line.startswith(_MARK) for line in lines)


def temperature_and_green(xy: Chromaticity) -> tuple[float, float]:
    """Return RawTherapee's Temperature and Green for a light of this chromaticity."""
    red, green, blue = spaces.XYZ_TO_SRGB @ spaces.xy_to_xyz(xy)
    # RawTherapee's locus jumps from daylight to a blackbody at 4000 K, so each part is used alone.
    daylight, lamps = (_locus()[:, side] for side in (_locus()[0] < 250, _locus()[0] > 250))
    mireds, reds, greens, blues = (
        daylight if blue / red >= daylight[3, -1] / daylight[1, -1] else lamps
    )
    mired = np.interp(-blue / red, -blues / reds, mireds)
    return float(1e6 / mired), float(
        np.clip(np.interp(mired, mireds, greens / reds) * red / green, 0.02, 10)
    )


@functools.cache
def _locus() -> np.ndarray:
    """Return RawTherapee's measured locus as four rows: mired, red, green and blue."""
    table = np.array(json.loads((Path(__file__).parents[1] / "data/rawtherapee.json").read_text()))
    return np.vstack([1e6 / table[:, 0], table[:, 1:].T])


if TYPE_CHECKING:
    from ccwb.formats.raw.color import SensorColor


def matrix_and_version(
    color: "SensorColor", camera: str, saved_by: Version | None, force: bool
) -> tuple[np.ndarray, Version]:
    """Return RawTherapee's matrix XYZ → camera for a raw, and the version that it holds for.

    The version is the newer of the one that saved the profile and the installed one, or else the
    newest that was measured. Without `force`, raises `Skipped` where the matrix is in doubt.
    """
    measured = measured_versions()
    version = max(filter(None, (saved_by, installed_version())), default=measured[-1])
    before = max((each for each in measured if each <= version), default=measured[0])
    after = min((each for each in measured if each >= version), default=measured[-1])
    matrix, name = _matrix_in(before, color, camera), version_name(version)
    if matrix is None:
        adobes = color.adobe_profile.cool.color_matrix if color.adobe_profile else None
        if not force or color.xyz_to_sensor is None:
            raise Skipped(
                f"the matrix of RawTherapee {name} for this camera is not known; "
                "--force takes it for Adobe's"
            )
        return color.xyz_to_sensor if adobes is None else adobes, version
    if force:
        return matrix, version
    if (degrees := _change(matrix, _matrix_in(after, color, camera))) > _NOTICEABLE:
        raise Skipped(
            f"RawTherapee {version_name(before)} and {version_name(after)} balance it "
            f"{degrees:.0f}° apart, and {name} is not known; "
            f"--force takes it for {version_name(before)}"
        )
    if saved_by is None and before < FIRST_WITH_LIBRAW:
        old, new = (own_matrix(camera, v, _kind(color)) for v in (before, FIRST_WITH_LIBRAW))
        if old is not None and (degrees := _change(old, new)) > _NOTICEABLE:
            raise Skipped(
                f"RawTherapee {name}, which is installed, has a matrix for this camera that is "
                f"{degrees:.0f}° from that of {version_name(FIRST_WITH_LIBRAW)}; "
                f"--force writes the profile for {name}"
            )
    return matrix, version


def _change(old: np.ndarray, new: np.ndarray | None) -> float:
    return 0.0 if new is None else apart(old, new)


def _kind(color: "SensorColor") -> str | None:
    """Return the kind of a DNG that has a matrix, or None for any other raw."""
    if color.profile is None:
        return None
    return "adobe " * color.is_from_adobe + ("mosaic" if color.is_mosaic else "linear")


def _matrix_in(version: Version, color: "SensorColor", camera: str) -> np.ndarray | None:
    """Return the matrix that a measured version uses for a raw, or None if that is not known."""
    if (own := own_matrix(camera, version, _kind(color))) is not None or color.profile is None:
        return own
    # RawTherapee takes only a DNG's daylight matrix, and may scale it by the as-shot white.
    daylight = color.profile.cool
    white = spaces.xy_to_xyz(color.as_shot_white or spaces.D65_XY)
    bent = daylight.color_matrix * (white / spaces.D65)
    if version < FIRST_WITH_LIBRAW:
        return None if color.is_from_adobe else bent
    has_one_matrix = color.profile.warm is daylight
    return daylight.to_this_camera @ (bent if has_one_matrix else daylight.color_matrix)


def measured_versions() -> list[Version]:
    """Return the versions that the table has, the oldest first."""
    return [(major, minor) for major, minor in _table()["of"]]


def own_matrix(camera: str, version: Version, dng_kind: str | None = None) -> np.ndarray | None:
    """Return the matrix that a measured version brings to a maker's raw, or to a kind of DNG.

    The result is None where that version has no matrix for the camera, or uses the DNG's.
    """
    entries = _table()["cameras"].get(camera_key(camera))
    if not (entry := entries and entries[measured_versions().index(version)]):
        return None
    wins, values = entry
    if dng_kind and not wins[DNG_KINDS.index(dng_kind)]:
        return None
    if values:
        return np.reshape(values, (3, 3)) / 10000
    adobes = adobe_profile(camera)
    return adobes.cool.color_matrix if adobes else None


def apart(first: np.ndarray, second: np.ndarray) -> float:
    """Return the largest angle, in degrees, between two matrices XYZ → camera on usual lights."""
    lights = np.array([spaces.xy_to_xyz(temperature.chromaticity(k)) for k in _KELVINS])
    return float(angle(lights @ first.T, lights @ second.T).max())


@functools.cache
def _table() -> dict[str, Any]:
    """Return RawTherapee's matrices as measured, by camera and version; null where it has none.

    An entry says for each of `DNG_KINDS` whether the matrix wins over the one in such a file. The
    matrix follows, XYZ → camera, and is empty where it is Adobe's for D65.
    """
    return json.loads((Path(__file__).parents[1] / "data/rawtherapee-cameras.json").read_bytes())
