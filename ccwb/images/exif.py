"""The few EXIF fields that ccwb reads."""

import io
from dataclasses import dataclass
from typing import BinaryIO

from ccwb.images.ifd import ORIENTATION, Structure, StructureError

JPEG_PREFIX = b"Exif\0\0"
_MAKE, _MODEL = 271, 272


@dataclass(frozen=True)
class Exif:
    orientation: int = 1
    camera: str = ""


def read_exif(source: bytes | BinaryIO | None) -> Exif:
    """What can be read of an EXIF block or a TIFF-based file; damage only leaves fields empty."""
    if not source:
        return Exif()
    file = io.BytesIO(source.removeprefix(JPEG_PREFIX)) if isinstance(source, bytes) else source
    try:
        structure = Structure(file)
        first = structure.directory(structure.first)
    except StructureError:
        return Exif()
    orientation = structure.number(first, ORIENTATION, 1)
    make, model = structure.text(first, _MAKE), structure.text(first, _MODEL)
    brand = make.split(" ")[0]
    camera = model if model.lower().startswith(brand.lower()) else f"{brand} {model}"
    return Exif(orientation if 1 <= orientation <= 8 else 1, camera.strip())
