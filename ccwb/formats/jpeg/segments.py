"""A JPEG stream as its marker segments (ITU T.81, annex B)."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ccwb.errors import PhotoError

SOI, EOI = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP13, COM = 0xE0, 0xE1, 0xE2, 0xED, 0xFE
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
EXTENDED_XMP_PREFIX = b"http://ns.adobe.com/xmp/extension/\0"
SOS, _EOI = 0xDA, 0xD9

# Inside a scan, FF 00 is data and FF D0…D7 is a restart.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")


class Segment(NamedTuple):
    marker: int
    payload: bytes
    offset: int = 0  # of the payload, in the stream that it was read from

    def packed(self) -> bytes:
        return bytes([0xFF, self.marker]) + (len(self.payload) + 2).to_bytes(2) + self.payload


class Stream(NamedTuple):
    """A JPEG's metadata, its `coded` tables and scans, and the offset after its end marker."""

    metadata: list[Segment]
    coded: list[memoryview]
    end: int

    @property
    def is_whole(self) -> bool:
        return bool(self.coded) and bytes(self.coded[-1][:2]) == EOI


def split(data: bytes, *, header_only: bool = False) -> Stream:
    metadata: list[Segment] = []
    coded: list[memoryview] = []
    whole = memoryview(data)
    found = _MARKER.search(data, len(SOI))
    while found:
        start, marker = found.start(), data[found.start() + 1]
        if marker == _EOI or (marker == SOS and header_only):
            return Stream(metadata, [*coded, whole[start : start + 2]], start + 2)
        end = start + 2 + max(2, int.from_bytes(data[start + 2 : start + 4]))
        found = _MARKER.search(data, end)
        if APP0 <= marker <= APP0 + 15 or marker == COM:
            metadata.append(Segment(marker, data[start + 4 : end], start + 4))
        else:
            scan_end = found.start() if found else len(data)
            coded.append(whole[start : scan_end if marker == SOS else end])
    if header_only:
        raise PhotoError("cut short: the JPEG ends before its picture starts")
    return Stream(metadata, coded, len(data))


def join(metadata: Iterable[Segment], coded: Iterable[memoryview]) -> bytes:
    return b"".join([SOI, *(segment.packed() for segment in metadata), *coded])


def find(segments: Iterable[Segment], marker: int, prefix: bytes) -> Segment | None:
    return next((s for s in segments if s.marker == marker and s.payload.startswith(prefix)), None)


def extended_xmp(segments: Iterable[Segment]) -> bytes:
    """Return the packet that holds what did not fit into the first, which may be empty."""
    # Each piece starts with the packet's digest and length, and with its own offset.
    pieces = sorted(
        segment.payload.removeprefix(EXTENDED_XMP_PREFIX)
        for segment in segments
        if segment.payload.startswith(EXTENDED_XMP_PREFIX)
    )
    return b"".join(piece[40:] for piece in pieces)
