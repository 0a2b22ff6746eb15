"""What EXIF says of how a photograph was taken, as far as that tells one scene from another."""

import io
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from ccwb.images.ifd import Directory, Structure, StructureError

EXPOSURE_TIME, F_NUMBER, ISO = 33434, 33437, 34855
MAKER_NOTE = 37500
_FLASH, _SERIAL_NUMBER, _DNG_SERIAL_NUMBER = 37385, 42033, 50735
_XMP_SERIAL = re.compile(rb"""(?:aux:|exifEX:Body)SerialNumber(?:\s*=\s*["']|>)([^"'<]+)""")
# By a maker note's first bytes: where its directory is, where it states a byte order if its
# offsets count from the note itself, and the tags that lead to the serial number.
_MAKER_NOTES: dict[bytes, tuple[int, int | None, tuple[int, ...]]] = {
    b"FUJIFILM": (12, 0, (0x10,)),
    b"OLYMPUS\0": (12, 8, (0x2010, 0x101)),
    b"OM SYSTEM\0": (16, 12, (0x2010, 0x101)),
    b"PENTAX \0": (10, 8, (0x229,)),
    b"Panasonic\0": (12, None, (0x25,)),
    b"SONY DSC ": (12, None, (0x2031,)),
}
_NIKON, _NIKON_SERIAL, _CANON_SERIAL = b"Nikon\0\2", 0x1D, 0xC
_TIME = re.compile(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)(?:\.(\d{1,9}))?")


class Shot(NamedTuple):
    body: str = ""  # the camera's name
    has_flash: bool = False
    stops: float | None = None  # the exposure value at ISO 100
    serial: str = ""

    def with_serial_in(self, packets: Iterable[bytes]) -> "Shot":
        """Return the shot with the serial number that these XMP packets give, if it has none."""
        found = None if self.serial else next(filter(None, map(_XMP_SERIAL.search, packets)), None)
        return (
            self._replace(serial=found[1].decode("latin-1").strip().lstrip("0")) if found else self
        )


def shot_in(structure: Structure, details: Directory | None, camera: str) -> Shot:
    """Return what can be read in an EXIF directory. Damage only leaves fields empty."""
    time, aperture, speed = (
        next(iter(structure.reals(details, tag)), 0.0) for tag in (EXPOSURE_TIME, F_NUMBER, ISO)
    )
    stops = None
    if min(time, speed) > 0:  # a manual lens gives no aperture, and is seldom stopped down
        stops = 2 * math.log2(max(aperture, 1)) - math.log2(time) - math.log2(speed / 100)
    has_flash = bool(structure.number(details, _FLASH) & 1)
    return Shot(camera, has_flash, stops, serial_in(structure, details, camera))


def serial_in(structure: Structure, details: Directory | None, camera: str) -> str:
    """Return the camera's serial number from EXIF, a DNG's tag or a maker note, or ""."""
    with suppress(StructureError):
        first = structure.directory(structure.first)
        stated = structure.text(details, _SERIAL_NUMBER) or structure.text(
            first, _DNG_SERIAL_NUMBER
        )
        return (stated or _serial_in_note(structure, details, camera)).lstrip("0")
    return ""


def _serial_in_note(structure: Structure, details: Directory | None, camera: str) -> str:
    """The layouts are those that ExifTool documents."""
    if not (details and (note := structure.value(details, MAKER_NOTE))):
        return ""
    data, start = note.data, structure.value_offset(details.entries[MAKER_NOTE])
    if camera.startswith("Canon"):
        return str(structure.number(structure.directory(start), _CANON_SERIAL))
    if data.startswith(_NIKON):
        inner = Structure(io.BytesIO(data[10:]))
        return inner.text(inner.directory(inner.first), _NIKON_SERIAL)
    for prefix, (offset, order_at, (*parents, tag)) in _MAKER_NOTES.items():
        if data.startswith(prefix):
            if order_at is not None:
                header = b"MM\0*" if data.startswith(b"MM", order_at) else b"II*\0"
                structure, start = Structure(io.BytesIO(header + data[4:])), 0
            directory = structure.directory(start + offset)
            return structure.text(
                structure.child(directory, *parents) if parents else directory, tag
            )
    return ""


def seconds_of(taken: str) -> float | None:
    """Return a capture time in seconds on the camera's own clock, or None if it is no time."""
    with suppress(ValueError):
        if found := _TIME.match(taken):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            since = datetime(year, month, day, hour, minute, second) - datetime(2000, 1, 1)
            return since.total_seconds() + float(f"0.{found[7] or 0}")
    return None
