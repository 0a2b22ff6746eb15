"""The EXIF that a developed raw inherits: camera, lens, exposure, date and GPS."""

import io
import re
from contextlib import suppress
from fractions import Fraction
from typing import Any, BinaryIO

from ccwb.images import ifd
from ccwb.images.exif import JPEG_PREFIX, MAKE, MODEL, TAKEN
from ccwb.images.ifd import Structure, StructureError, Value
from ccwb.images.shots import EXPOSURE_TIME, F_NUMBER, ISO
from ccwb.images.tags import DESCRIPTIVE, LAYOUT, Tags, add_tiff_tags, carried_values

_FOCAL_LENGTH, _LENS = 37386, 42036
_HEAD = 1 << 18


def read_raw_metadata(file: BinaryIO, raw: Any) -> Tags:
    """Return a raw's tags as read from its file, with LibRaw's values filling any gaps."""
    tags = Tags()
    file.seek(0)
    head = file.read(_HEAD)
    with suppress(StructureError):
        if head[4:11] == b"ftypcrx":
            _read_cr3(head, tags)
        elif head[6:14] == b"HEAPCCDR":
            _read_crw(file, tags)
        elif head[:2] in (b"II", b"MM"):
            add_tiff_tags(Structure(file), tags)
    # Fujifilm, Minolta and Panasonic keep theirs in an embedded JPEG or TIFF.
    embedded = re.search(rb"(?:%s|\0TTW....)(?=II\*|MM\0\*)" % JPEG_PREFIX, head, re.DOTALL)
    if embedded and (not tags.exif or head.startswith(b"IIU")):
        with suppress(StructureError):
            add_tiff_tags(Structure(io.BytesIO(head[embedded.end() :])), tags)
    if not tags.xmp and (packet := re.search(rb"<x:xmpmeta.*?</x:xmpmeta>", head, re.DOTALL)):
        tags.xmp = packet[0]  # as in a CR3 or a RAF
    with suppress(ValueError, OverflowError, OSError):
        tags.exif = _known_to_libraw(raw) | tags.exif
    return tags


def _read_cr3(head: bytes, tags: Tags) -> None:
    """Add a CR3's tags to `tags`. Canon stores each directory as a TIFF of its own."""
    parts = {b"CMT1": tags.main, b"CMT2": tags.exif, b"CMT4": tags.gps}
    tags.not_carried.add("maker notes")
    for name, values in parts.items():
        if (start := head.find(name + b"II")) >= 0:
            structure = Structure(io.BytesIO(head[start + len(name) :]))
            wanted = DESCRIPTIVE if values is tags.main else None
            values |= carried_values(structure, structure.directory(structure.first), wanted, tags)


def _read_crw(file: BinaryIO, tags: Tags) -> None:
    """Add a CRW's make and model to `tags`.

    The format has no EXIF, but the two names stand side by side near the end of the file.
    """
    file.seek(max(0, file.seek(0, io.SEEK_END) - _HEAD))
    tags.not_carried.add("maker notes")
    if found := re.search(rb"(Canon)\0(Canon [ -~]+)\0", file.read()):
        tags.main = {MAKE: Value.of_text("Canon"), MODEL: Value.of_text(found[2].decode())}


def _known_to_libraw(raw: Any) -> dict[int, Value]:
    """Return the EXIF values that LibRaw knows, by tag.

    They serve raws without EXIF, and lenses that only a maker note names.
    """
    if not hasattr(raw, "other"):  # the last rawpy for Intel Macs
        return {}
    shot, values = raw.other, {}
    if raw.lens.model:
        values[_LENS] = Value.of_text(raw.lens.model)
    if shot.timestamp.year > 1970:
        values[TAKEN] = Value.of_text(shot.timestamp.strftime("%Y:%m:%d %H:%M:%S"))
    if 0 < shot.iso_speed < 65536:
        values[ISO] = LAYOUT.numbers(ifd.SHORT, [round(shot.iso_speed)])
        rationals = {EXPOSURE_TIME: shot.shutter_speed, F_NUMBER: shot.aperture}
        for tag, number in (rationals | {_FOCAL_LENGTH: shot.focal_length}).items():
            if 0 < number < 10_000:
                ratio = Fraction(number).limit_denominator(100_000).as_integer_ratio()
                values[tag] = LAYOUT.numbers(ifd.RATIONAL, ratio)
    return values
