"""What follows a JPEG's picture: its index (CIPA DC-007), pointers, and a gain map's numbers."""

import io
import re
import struct
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ccwb.formats import c2pa
from ccwb.formats.jpeg import segments
from ccwb.formats.jpeg.segments import Segment
from ccwb.images import gain_maps
from ccwb.images.exif import JPEG_PREFIX, maker_note_span
from ccwb.images.gain_maps import Gains
from ccwb.images.ifd import Structure, StructureError

PREFIX = b"MPF\0"
_ENTRIES_TAG, _ENTRY_SIZE = 0xB002, 16
_PICTURE_KINDS = (1, 2, 3)  # previews, frames of a set, and primary images
_APP11 = 0xEB
_LENGTH = re.compile(rb"""(Item:Length\s*(?:=\s*["']|>))(\d{1,12})""")
_MOST_PREVIEWS = 16
_ISO_PREFIX = b"urn:iso:std:iso:ts:21496:-1\0"


class Listed(NamedTuple):
    """An image after the first, with offsets in the file."""

    start: int
    end: int
    is_picture: bool


class Index:
    def __init__(self, segment: Segment) -> None:
        """Read the index in an MPF segment. Raises `StructureError` if it is damaged."""
        structure = Structure(io.BytesIO(segment.payload[len(PREFIX) :]))
        directory = structure.directory(structure.first)
        if (value := structure.value(directory, _ENTRIES_TAG)) is None:
            raise StructureError("no list of images")
        first = len(PREFIX) + structure.value_offset(directory.entries[_ENTRIES_TAG])
        self.segment = segment
        self._base = segment.offset + len(PREFIX)
        self._entry = struct.Struct(structure.layout.order + "III")
        self._places = range(first, first + len(value.data) - _ENTRY_SIZE + 1, _ENTRY_SIZE)

    def listed(self) -> list[Listed]:
        entries = (self._entry.unpack_from(self.segment.payload, at) for at in self._places)
        return sorted(
            Listed(self._base + at, self._base + at + size, flags >> 16 & 0xFF in _PICTURE_KINDS)
            for flags, size, at in entries
            if at
        )

    def updated(self, new_offset: int, first_size: int, moved: Callable[[int], int]) -> bytes:
        """Return the payload for `new_offset`. `moved` maps old offsets in the file to new ones."""
        payload = bytearray(self.segment.payload)
        for place in self._places:
            flags, size, at = self._entry.unpack_from(payload, place)
            start = moved(self._base + at)
            new = moved(self._base + at + size) - start, start - new_offset - len(PREFIX)
            size, at = new if at else (first_size if size else 0, 0)
            self._entry.pack_into(payload, place, flags, size % 2**32, at % 2**32)
        return bytes(payload)


def without_c2pa(metadata: list[Segment]) -> list[Segment]:
    """Return the segments without those of a C2PA manifest, which may fill many."""
    boxes = {s.payload[:4] for s in metadata if s.marker == _APP11 and c2pa.is_manifest(s.payload)}
    return [s for s in metadata if s.marker != _APP11 or s.payload[:4] not in boxes]


def with_item_lengths(segment: Segment, lengths: Mapping[int, int]) -> Segment:
    """Return an XMP segment in which the lengths of further images are replaced.

    `lengths` maps old lengths to new ones. Any other segment is returned as it is.
    """
    if not segment.payload.startswith(segments.XMP_PREFIX):
        return segment
    payload = _LENGTH.sub(
        lambda found: b"%s%d" % (found[1], lengths.get(n := int(found[2]), n)), segment.payload
    )
    return segment._replace(payload=payload)


def trailing_previews(data: bytes, start: int) -> list[int]:
    found = re.compile(re.escape(segments.SOI) + rb"\xff[\xdb\xe0\xe1\xc4]").finditer(data, start)
    return [each.start() for each, _ in zip(found, range(_MOST_PREVIEWS), strict=False)]


def with_preview_offsets(
    segment: Segment,
    new_offset: int,
    previews: list[int],
    moved: Callable[[int], int],
    lengths: Mapping[int, int],
) -> bytes:
    """Return an EXIF payload for `new_offset`, whose maker note still finds its previews.

    `moved` maps the file's old offsets to new ones. Each maker has its own tags for a preview, so a
    pointer is known by where it points: counted from the file's start, from the TIFF header, or
    from the maker note.
    """
    payload = segment.payload
    if not previews or (span := maker_note_span(payload)) is None:
        return payload
    note, changes = payload[span], dict(lengths)
    for preview in previews:
        changes[preview] = moved(preview)
        for base in (len(JPEG_PREFIX), span.start):
            changes[preview - segment.offset - base] = moved(preview) - new_offset - base
    for order in ("little", "big"):
        for old, new in changes.items():
            if old > 255 and 0 <= new < 1 << 32:
                note = note.replace(old.to_bytes(4, order), new.to_bytes(4, order))
    return payload[: span.start] + note + payload[span.stop :]


def gains_in(metadata: list[Segment]) -> Gains | None:
    """Return the gains of a gain map, or None for another image. Raises `ValueError` at damage."""
    if iso := next(filter(_is_iso, metadata), None):
        return gain_maps.read_gains(iso.payload.removeprefix(_ISO_PREFIX))
    if not (packet := next(filter(_is_xmp, metadata), None)):
        return None
    return gain_maps.gains_in_xmp(packet.payload.removeprefix(segments.XMP_PREFIX))


def with_range(segment: Segment, gains: Gains) -> Segment:
    """Return a segment with the range of these gains, which is the same for every channel."""
    if _is_iso(segment):
        block = gain_maps.with_range(segment.payload.removeprefix(_ISO_PREFIX), gains)
        return segment._replace(payload=_ISO_PREFIX + block)
    if not _is_xmp(segment):
        return segment
    packet = gain_maps.xmp_with_range(segment.payload.removeprefix(segments.XMP_PREFIX), gains)
    return segment._replace(payload=segments.XMP_PREFIX + packet)


def _is_iso(segment: Segment) -> bool:
    return segment.marker == segments.APP2 and segment.payload.startswith(_ISO_PREFIX)


def _is_xmp(segment: Segment) -> bool:
    return (
        segment.payload.startswith(segments.XMP_PREFIX)
        and gain_maps.XMP_SPACE.encode() in segment.payload
    )
