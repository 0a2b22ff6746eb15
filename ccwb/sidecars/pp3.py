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
from ccwb.sidecars.balance import Balance
from ccwb.text.decoding import marked_encoding

_SECTION = "[White Balance]"
_MARK = "# Set by ccwb: "
_AUTOMATIC = ("", "camera", "auto", "autold", "autitcgreen")
_NEW = b"[Version]\nAppVersion=5.9\nVersion=349\n"


def merged(old: bytes, balance: Balance, force: bool) -> bytes | None:
    """None where someone has chosen a white balance. One that ccwb wrote is not that."""
    text = (old if old.strip() else _NEW).decode(marked_encoding(old) or "utf-8", "surrogateescape")
    newline = "\r\n" if "\r\n" in text else "\n"
    lines = re.split("\r\n?|\n", text.rstrip("\r\n"))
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


def temperature_and_green(xy: Chromaticity) -> tuple[float, float]:
    red, green, blue = spaces.XYZ_TO_SRGB @ spaces.xy_to_xyz(xy)
    # It changes from daylight to a blackbody at 4000 K, with a jump, so each part stands alone.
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
    table = np.array(json.loads((Path(__file__).parents[1] / "data/rawtherapee.json").read_text()))
    return np.vstack([1e6 / table[:, 0], table[:, 1:].T])
