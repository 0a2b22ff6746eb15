"""Temperature and green where RawTherapee reads them, on its own scale.

A temperature stands for a light in linear sRGB, whose green is then divided by `Green`.
"""

import functools
import json
import re
from pathlib import Path

import numpy as np

from ccwb.color import spaces
from ccwb.color.spaces import Chromaticity
from ccwb.sidecars.balance import Balance, Version, parse_version, version_name
from ccwb.text.decoding import marked_encoding

_SECTION = "[White Balance]"
_MARK = "# Set by ccwb: "
_AUTOMATIC = ("", "camera", "auto", "autold", "autitcgreen")
_APP_VERSION = re.compile(r"\s*AppVersion\s*=(.*)")
_NEW = ["[Version]", "AppVersion=", "Version=349"]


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
    lines[start + 1 : end] = ours + kept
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
