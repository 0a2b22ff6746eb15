"""The few EXIF fields that ccwb reads."""

import io
from dataclasses import dataclass
from typing import BinaryIO

from ccwb.color import spaces
from ccwb.images.ifd import EXIF_IFD, INTEROP_IFD, ORIENTATION, Structure, StructureError
from ccwb.images.shots import MAKER_NOTE, Shot, shot_in

JPEG_PREFIX = b"Exif\0\0"
MAKE, MODEL, COLOR_SPACE = 271, 272, 40961
TAKEN, SUBSECONDS = 36867, 37521
_INTEROP_INDEX = 1


@dataclass(frozen=True)
class Exif:
    orientation: int = 1
    camera: str = ""
    is_adobe_rgb: bool = False
    taken: str = ""  # sorts by time
    shot: Shot = Shot()

    @property
    def untagged_space(self) -> spaces.ColorSpace:
        """The space of a picture without a profile: cameras mark Adobe RGB only here."""
        return spaces.ADOBE_RGB if self.is_adobe_rgb else spaces.SRGB


def read_exif(source: bytes | BinaryIO | None) -> Exif:
    """Return the fields of an EXIF block or a TIFF-based file. Damage leaves fields empty."""
    if not source:
        return Exif()
    file = io.BytesIO(source.removeprefix(JPEG_PREFIX)) if isinstance(source, bytes) else source
    try:
        structure = Structure(file)
        first = structure.directory(structure.first)
    except StructureError:
        return Exif()
    orientation = structure.number(first, ORIENTATION, 1)
    make, model = structure.text(first, MAKE), structure.text(first, MODEL)
    details = structure.child(first, EXIF_IFD)
    color_space = structure.number(details, COLOR_SPACE)
    marked = structure.text(structure.child(details, INTEROP_IFD), _INTEROP_INDEX) == "R03"
    return Exif(
        orientation if 1 <= orientation <= 8 else 1,
        camera_name(make, model),
        color_space == 2 or (marked and color_space != 1),
        capture_time(structure.text(details, TAKEN), structure.text(details, SUBSECONDS)),
        shot_in(structure, details, camera_name(make, model)),
    )


def maker_note_span(payload: bytes) -> slice | None:
    """Return where the maker note lies in a JPEG's EXIF segment, or None."""
    try:
        structure = Structure(io.BytesIO(payload[len(JPEG_PREFIX) :]))
        details = structure.child(structure.directory(structure.first), EXIF_IFD)
        if not (details and (entry := details.entries.get(MAKER_NOTE))):
            return None
        start = len(JPEG_PREFIX) + structure.value_offset(entry)
    except StructureError:
        return None
    return slice(start, start + entry.count)


def camera_name(make: str, model: str) -> str:
    brand = make.split(" ")[0]
    return (model if model.lower().startswith(brand.lower()) else f"{brand} {model}").strip()


def capture_time(taken: str, subseconds: str) -> str:
    return f"{taken}.{subseconds}" if taken.strip("0: ") else ""
