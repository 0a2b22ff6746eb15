"""The EXIF that a developed raw inherits: camera, lens, exposure, date and GPS."""

import io
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, BinaryIO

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
)
from ccwb.images.ifd import Directory, Layout, Structure, StructureError, Value, text_of

LAYOUT = Layout("<")
_DESCRIPTIVE = (270, MAKE, MODEL, 306, 315, 33432)
_EXPOSURE_TIME, _F_NUMBER, _ISO, _FOCAL_LENGTH, _LENS = 33434, 33437, 34855, 37386, 42036
_EXIF_VERSION, _MAKER_NOTE = 36864, 37500
# Of the raw's own pixels or offsets, and so untrue of the developed picture.
_OF_THE_RAW = {_MAKER_NOTE, COLOR_SPACE, ifd.INTEROP_IFD, 37121, 37122, 40962, 40963, 41730}
_NOT_CARRIED = {_MAKER_NOTE: "maker notes", 50740: "maker notes", 700: "XMP", 33723: "IPTC"}
_LONGEST_VALUE = 4096
_HEAD = 1 << 18


@dataclass
class RawMetadata:
    """Values are little-endian."""

    main: dict[int, Value] = field(default_factory=dict)
    exif: dict[int, Value] = field(default_factory=dict)
    gps: dict[int, Value] = field(default_factory=dict)
    not_carried: set[str] = field(default_factory=set)

    @property
    def camera(self) -> str:
        return camera_name(text_of(self.main.get(MAKE)), text_of(self.main.get(MODEL)))

    @property
    def taken(self) -> str:
        return capture_time(text_of(self.exif.get(TAKEN)), text_of(self.exif.get(SUBSECONDS)))

    def directories(self, offset: int, first: dict[int, Any], is_srgb: bool) -> tuple[bytes, int]:
        """All directories, to stand at `offset`, and where the first of them then is."""
        exif = {_EXIF_VERSION: Value(ifd.UNDEFINED, 4, b"0231")} | self.exif
        exif[COLOR_SPACE] = LAYOUT.numbers(ifd.SHORT, [1 if is_srgb else 0xFFFF])
        data, first = b"", self.main | first
        for tag, entries in ((ifd.EXIF_IFD, exif), (ifd.GPS_IFD, self.gps)):
            if entries:
                first[tag] = LAYOUT.numbers(ifd.LONG, [offset + len(data)])
                data += LAYOUT.standalone(entries, offset + len(data))
        return data + LAYOUT.standalone(first, offset + len(data)), offset + len(data)

    def block(self, is_srgb: bool) -> bytes:
        data, first = self.directories(8, {}, is_srgb)
        return b"II*\0" + LAYOUT.pointer.pack(first) + data


def read_raw_metadata(file: BinaryIO, raw: Any) -> RawMetadata:
    metadata = RawMetadata()
    file.seek(0)
    head = file.read(_HEAD)
    with suppress(StructureError):
        if head[4:11] == b"ftypcrx":
            _read_cr3(head, metadata)
        elif head[6:14] == b"HEAPCCDR":
            _read_crw(file, metadata)
        elif head[:2] in (b"II", b"MM"):
            _read_tiff(Structure(file), metadata)
    # Fujifilm, Minolta and Panasonic keep theirs in an embedded JPEG or TIFF.
    embedded = re.search(rb"(?:%s|\0TTW....)(?=II\*|MM\0\*)" % JPEG_PREFIX, head, re.DOTALL)
    if embedded and (not metadata.exif or head.startswith(b"IIU")):
        with suppress(StructureError):
            _read_tiff(Structure(io.BytesIO(head[embedded.end() :])), metadata)
    with suppress(ValueError, OverflowError, OSError):
        metadata.exif = _known_to_libraw(raw) | metadata.exif
    return metadata


def _read_tiff(structure: Structure, metadata: RawMetadata) -> None:
    first = structure.directory(structure.first)
    exif = structure.child(first, ifd.EXIF_IFD)
    metadata.main |= _values(structure, first, _DESCRIPTIVE, metadata)
    # TIFF/EP puts these in the first directory.
    metadata.exif |= _values(structure, first, (_EXPOSURE_TIME, _F_NUMBER, _ISO, TAKEN), metadata)
    metadata.exif |= _values(structure, exif, None, metadata)
    metadata.gps |= _values(structure, structure.child(first, ifd.GPS_IFD), None, metadata)


def _read_cr3(head: bytes, metadata: RawMetadata) -> None:
    """Canon stores each directory as a TIFF of its own."""
    parts = {b"CMT1": metadata.main, b"CMT2": metadata.exif, b"CMT4": metadata.gps}
    metadata.not_carried.add("maker notes")
    for name, values in parts.items():
        if (start := head.find(name + b"II")) >= 0:
            structure = Structure(io.BytesIO(head[start + len(name) :]))
            wanted = _DESCRIPTIVE if values is metadata.main else None
            values |= _values(structure, structure.directory(structure.first), wanted, metadata)


def _read_crw(file: BinaryIO, metadata: RawMetadata) -> None:
    """CIFF has no EXIF; the names of make and model stand side by side near its end."""
    file.seek(max(0, file.seek(0, io.SEEK_END) - _HEAD))
    metadata.not_carried.add("maker notes")
    if found := re.search(rb"(Canon)\0(Canon [ -~]+)\0", file.read()):
        metadata.main = {MAKE: Value.of_text("Canon"), MODEL: Value.of_text(found[2].decode())}


def _values(
    structure: Structure,
    directory: Directory | None,
    wanted: Iterable[int] | None,
    metadata: RawMetadata,
) -> dict[int, Value]:
    present = directory.entries.keys() if directory else set()
    metadata.not_carried |= {name for tag, name in _NOT_CARRIED.items() if tag in present}
    values = {}
    for tag in present - _OF_THE_RAW if wanted is None else wanted:
        if (value := structure.value(directory, tag)) is None:
            continue
        if len(value.data) > _LONGEST_VALUE or value.type > 12:
            metadata.not_carried.add(f"tag {tag}")
        else:
            values[tag] = value if structure.layout.order == "<" else value.byte_swapped()
    return values


def _known_to_libraw(raw: Any) -> dict[int, Value]:
    """For raws without EXIF, and for lenses that only a maker note names."""
    shot, values = raw.other, {}
    if raw.lens.model:
        values[_LENS] = Value.of_text(raw.lens.model)
    if shot.timestamp.year > 1970:
        values[TAKEN] = Value.of_text(shot.timestamp.strftime("%Y:%m:%d %H:%M:%S"))
    if 0 < shot.iso_speed < 65536:
        values[_ISO] = LAYOUT.numbers(ifd.SHORT, [round(shot.iso_speed)])
        rationals = {_EXPOSURE_TIME: shot.shutter_speed, _F_NUMBER: shot.aperture}
        for tag, number in (rationals | {_FOCAL_LENGTH: shot.focal_length}).items():
            if 0 < number < 10_000:
                ratio = Fraction(number).limit_denominator(100_000).as_integer_ratio()
                values[tag] = LAYOUT.numbers(ifd.RATIONAL, ratio)
    return values
