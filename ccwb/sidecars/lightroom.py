"""Temperature and tint where Lightroom and Camera Raw read them."""

import hashlib
import os
from xml.dom import minidom

from ccwb.color.temperature import temperature_and_tint
from ccwb.images import xmp
from ccwb.images.xmp import CRS, OURS, PHOTOSHOP
from ccwb.sidecars.balance import Balance

# Camera Raw 11 of 2018 and its process, which every later release reads.
_VERSIONS = {"Version": "11.0", "ProcessVersion": "11.0"}
_NO_EDITS = {"RawFileName", "HasSettings"}


def has_choice(descriptions: list[minidom.Element]) -> bool:
    """Return whether the white balance is other than the camera's or the editor's own guess."""
    return xmp.get(descriptions, CRS, "WhiteBalance").lower() not in ("", "as shot", "auto")


def merged(old: bytes, balance: Balance, force: bool) -> bytes | None:
    """Return the sidecar `old` with the temperature and tint of `balance` in it.

    Without `force`, return None if it has a chosen white balance that ccwb did not write for this
    raw.
    """
    document = xmp.parse(old)
    descriptions = xmp.descriptions(document)
    choice, *setting = (
        xmp.get(descriptions, CRS, key) for key in ("WhiteBalance", "Temperature", "Tint")
    )
    wrote, _, raw = xmp.get(descriptions, OURS, "Wrote").rpartition(" ")
    is_untouched, new = choice == "Custom" and wrote == " ".join(setting), setting_of(balance)
    if is_untouched and setting == new and xmp.is_marked_pinned(descriptions) == balance.is_pinned:
        return old
    by_name = hashlib.sha256(os.fsencode(balance.name)).hexdigest()[:8]  # as earlier releases did
    is_ours = is_untouched and (raw in (balance.content, by_name) or setting == new)
    if has_choice(descriptions) and not (is_ours or force):
        return None
    if xmp.names_in(descriptions, CRS) <= _NO_EDITS:
        _begin_settings(descriptions, balance.name)
    values = {
        "WhiteBalance": "Custom",
        "Temperature": new[0],
        "Tint": new[1],
        "HasSettings": "True",
    }
    for key, value in values.items():
        xmp.put(descriptions, CRS, "crs", key, value)
    xmp.put(descriptions, OURS, "ccwb", "Wrote", " ".join([*new, balance.content or by_name]))
    xmp.mark_pinned(descriptions, balance.is_pinned)
    return xmp.packed(document)


def setting_of(balance: Balance) -> list[str]:
    """Return the temperature and the tint as a sidecar has them."""
    kelvin, tint = temperature_and_tint(balance.xy)
    signed = f"{round(min(max(tint, -150), 150)):+}".replace("+0", "0")
    return [str(round(min(max(kelvin, 2000), 50000))), signed]


def _begin_settings(descriptions: list[minidom.Element], raw_name: str) -> None:
    """Add the version fields that Adobe's own sidecars have.

    This is only for a sidecar without edits, since a new process version would change their look.
    """
    for key, value in _VERSIONS.items():
        xmp.put(descriptions, CRS, "crs", key, value)
    extension = os.path.splitext(raw_name)[1][1:].upper()
    if extension.isalnum() and not xmp.get(descriptions, PHOTOSHOP, "SidecarForExtension"):
        xmp.put(descriptions, PHOTOSHOP, "photoshop", "SidecarForExtension", extension)
