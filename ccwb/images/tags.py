"""The tags that a picture takes along into a new file: camera, lens, exposure, date and GPS."""

import io
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ccwb.images import ifd
from ccwb.images.exif import (
    COLOR_SPACE,
    JPEG_PREFIX,
    MAKE,
    MODEL,
    SUBSECONDS,
    TAKEN,
    camera_name,
    capture_time,
    read_exif,
)
from ccwb.images.ifd import Directory, Layout, Structure, StructureError, Value, text_of
from ccwb.images.picture import Embedded
from ccwb.images.shots import EXPOSURE_TIME, F_NUMBER, ISO, MAKER_NOTE, Shot, serial_in

LAYOUT = Layout("<")
DESCRIPTIVE = (270, MAKE, MODEL, 306, 315, 33432)
_RESOLUTION, _RATINGS_AND_TITLES = (282, 283, 296), (18246, 18249, *range(40091, 40096))
_DOCUMENT_AND_SOFTWARE = 269, 305
_EXIF_VERSION = 36864
# Of the old file's own pixels or offsets, and so untrue of the new one.
_OF_THE_FILE = {MAKER_NOTE, COLOR_SPACE, ifd.INTEROP_IFD, 37121, 37122, 40962, 40963, 41730}
_NOT_CARRIED = {MAKER_NOTE: "maker notes", 50740: "maker notes"}
_LONGEST_VALUE = 4096
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>))\d""")


@dataclass
class Tags:
    """The metadata that goes into a new file. Its values are little-endian."""

    main: dict[int, Value] = field(default_factory=dict)
    exif: dict[int, Value] = field(default_factory=dict)
    gps: dict[int, Value] = field(default_factory=dict)
    xmp: bytes = b""
    iptc: bytes = b""
    serial: str = ""  # the camera's, also where only tags that are not carried hold it
    jpeg_coding: Mapping[str, Any] = field(default_factory=dict)  # of the old file, if a JPEG
    of_raw: bool = False  # then its color space was chosen by an option
    not_carried: set[str] = field(default_factory=set)

    @property
    def camera(self) -> str:
        return camera_name(text_of(self.main.get(MAKE)), text_of(self.main.get(MODEL)))

    @property
    def taken(self) -> str:
        return capture_time(text_of(self.exif.get(TAKEN)), text_of(self.exif.get(SUBSECONDS)))

    @property
    def shot(self) -> Shot:
        shot = read_exif(self.block(is_srgb=False)).shot
        return shot._replace(serial=shot.serial or self.serial).with_serial_in([self.xmp])

    def directories(self, offset: int, first: dict[int, Any], is_srgb: bool) -> tuple[bytes, int]:
        """Return the bytes of all directories, to stand at `offset`, and the first one's offset."""
        exif = {_EXIF_VERSION: Value(ifd.UNDEFINED, 4, b"0231")} | self.exif
        exif[COLOR_SPACE] = LAYOUT.numbers(ifd.SHORT, [1 if is_srgb else 0xFFFF])
        data, first = b"", self.main | first
        for tag, entries in ((ifd.EXIF_IFD, exif), (ifd.GPS_IFD, self.gps)):
            if entries:
                first[tag] = LAYOUT.numbers(ifd.LONG, [offset + len(data)])
                data += LAYOUT.standalone(entries, offset + len(data))
        return data + LAYOUT.standalone(first, offset + len(data)), offset + len(data)

    @property
    def photoshop_block(self) -> bytes:
        """The IPTC record as the resource in which JPEG and PNG hold it."""
        return b"8BIM\4\4\0\0" + len(self.iptc).to_bytes(4) + self.iptc + bytes(len(self.iptc) % 2)

    def block(self, is_srgb: bool) -> bytes:
        data, first = self.directories(8, {}, is_srgb)
        return b"II*\0" + LAYOUT.pointer.pack(first) + data


def read_tags(embedded: Embedded) -> Tags:
    """Return the tags for a copy of a picture that is stored upright."""
    tags, source = Tags(jpeg_coding=embedded.jpeg_coding), embedded.exif
    if source:
        file = io.BytesIO(source.removeprefix(JPEG_PREFIX)) if isinstance(source, bytes) else source
        tags.not_carried.add("EXIF")
        with suppress(StructureError):
            main = DESCRIPTIVE + _RESOLUTION + _RATINGS_AND_TITLES + _DOCUMENT_AND_SOFTWARE
            add_tiff_tags(Structure(file), tags, main)
            tags.not_carried.remove("EXIF")
    if embedded.dpi and _RESOLUTION[0] not in tags.main:
        across, down = (LAYOUT.numbers(ifd.RATIONAL, [round(n), 1]) for n in embedded.dpi)
        inches = LAYOUT.numbers(ifd.SHORT, [2])
        tags.main |= dict(zip(_RESOLUTION, (across, down, inches), strict=True))
    tags.xmp = _XMP_ORIENTATION.sub(rb"\g<1>1", embedded.xmp or tags.xmp)
    tags.iptc = embedded.iptc or tags.iptc
    tags.not_carried.update(embedded.others)
    return tags


def add_tiff_tags(structure: Structure, tags: Tags, main: Iterable[int] = DESCRIPTIVE) -> None:
    first = structure.directory(structure.first)
    exif = structure.child(first, ifd.EXIF_IFD)
    tags.main |= carried_values(structure, first, main, tags)
    tags.serial = serial_in(structure, exif, tags.camera) or tags.serial
    xmp, iptc = (structure.value(first, tag) for tag in (ifd.XMP, ifd.IPTC))
    tags.xmp, tags.iptc = xmp.data if xmp else tags.xmp, iptc.data if iptc else tags.iptc
    # TIFF/EP puts these in the first directory.
    tags.exif |= carried_values(structure, first, (EXPOSURE_TIME, F_NUMBER, ISO, TAKEN), tags)
    tags.exif |= carried_values(structure, exif, None, tags)
    tags.gps |= carried_values(structure, structure.child(first, ifd.GPS_IFD), None, tags)


def carried_values(
    structure: Structure, directory: Directory | None, wanted: Iterable[int] | None, tags: Tags
) -> dict[int, Value]:
    present = directory.entries.keys() if directory else set()
    tags.not_carried |= {name for tag, name in _NOT_CARRIED.items() if tag in present}
    values = {}
    for tag in present - _OF_THE_FILE if wanted is None else wanted:
        if (value := structure.value(directory, tag)) is None:
            continue
        if len(value.data) > _LONGEST_VALUE or value.type > 12:
            tags.not_carried.add(f"tag {tag}")
        else:
            values[tag] = value if structure.layout.order == "<" else value.byte_swapped()
    return values
