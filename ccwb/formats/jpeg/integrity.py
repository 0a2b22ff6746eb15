"""Decode a JPEG so that rot is an error. libjpeg only warns of it, and fills in gray."""

import bisect
import re
from typing import NamedTuple

import numpy as np
import simplejpeg

from ccwb.errors import PhotoError
from ccwb.formats.jpeg import segments
from ccwb.images.limits import refuse_zeros

_ZEROS = bytes(256)
_READ_AHEAD = 16  # bytes that the decoder may take beyond those that it needs
_SEQUENTIAL, _HUFFMAN_TABLES = (0xC0, 0xC1), 0xC4
_EXTRANEOUS = re.compile(r"(\d+) extraneous bytes")
_OF_DAMAGE = ("Corrupt JPEG data", "Premature end", "Inconsistent progression")


class Checked(NamedTuple):
    data: bytes  # with an end marker, if that was all that it lacked
    pixels: np.ndarray | None  # None leaves a file that seems sound to another decoder


def decode_checked(data: bytes, scan_start: int, size: tuple[int, int]) -> Checked:
    """Decode a JPEG to RGB of `size`, as (width, height). Raises `PhotoError` at damage."""
    pixels, complaint = _decode(data, size)
    if not complaint and data.find(_ZEROS, scan_start) < 0:
        return Checked(data, pixels)
    stream = segments.split(data)
    if complaint:  # only the first is told, and a harmless one would hide the next
        complaint = _decode(_tidied(stream), (1, 1))[1]
    _judge(stream, complaint)
    return Checked(data if stream.is_whole else _with_end_marker(data, stream, complaint), pixels)


def _with_end_marker(data: bytes, stream: segments.Stream, complaint: str) -> bytes:
    """Put it where the picture ends, before whatever trails that."""
    *head, scan = stream.coded
    if scan[1] != segments.SOS or not (_is_sequential(stream) or _is_refined(stream)):
        raise PhotoError("cut short: the JPEG ends before its picture does")

    def is_enough(length: int) -> bool:
        return (
            "remature"
            not in _decode(_tidied(stream._replace(coded=[*head, scan[:length]])), (1, 1))[1]
        )

    spare = _EXTRANEOUS.search(complaint)
    longest = len(scan) - (int(spare[1]) if spare else 0)
    lengths = range(max(longest - _READ_AHEAD, _header_size(scan)), longest)
    length = lengths.start + bisect.bisect_left(lengths, True, key=is_enough)
    end = data.rindex(scan) + length
    return data[:end] + segments.EOI + data[end:]


def _is_sequential(stream: segments.Stream) -> bool:
    return any(part[1] in _SEQUENTIAL for part in stream.coded)


def _is_refined(stream: segments.Stream) -> bool:
    """Return whether a progressive picture's scans bring every coefficient to its last bit."""
    finished = set()
    for scan in (part for part in stream.coded if part[1] == segments.SOS):
        *components, first, last, bits = scan[5 : _header_size(scan)]
        if not bits & 15:
            finished |= {(c, n) for c in components[::2] for n in range(first, last + 1)}
    return len(finished) == 3 * 64


def _decode(data: bytes, size: tuple[int, int]) -> tuple[np.ndarray | None, str]:
    try:
        return simplejpeg.decode_jpeg(data, min_width=size[0], min_height=size[1], strict=True), ""
    except ValueError as error:
        return None, str(error)


def _tidied(stream: segments.Stream) -> bytes:
    """Return a stream without its metadata, its stray bytes, and Samsung's odd scan header."""
    parts = []
    for part in stream.coded:
        if part[1] == segments.SOS and _is_sequential(stream):
            end = _header_size(part)
            parts += [part[: end - 3], memoryview(b"\0\x3f\0"), part[end:]]
        else:
            parts.append(part)
    return segments.join([], parts) + (b"" if stream.is_whole else segments.EOI)


def _judge(stream: segments.Stream, complaint: str) -> None:
    scans = [bytes(part[_header_size(part) :]) for part in stream.coded if part[1] == segments.SOS]
    extraneous = _EXTRANEOUS.search(complaint)
    if extraneous or not _zeros_mean_flat(stream):
        # Some cameras pad a scan with zeros, which the decoder then does not need.
        padding = _READ_AHEAD + int(extraneous[1]) if extraneous else 0
        for scan in scans:
            refuse_zeros(scan[: max(len(scan.rstrip(b"\0")), len(scan) - padding)], len(_ZEROS))
    if not extraneous and complaint.startswith(_OF_DAMAGE):
        raise PhotoError(f"{'damaged' if stream.is_whole else 'cut short'}: {complaint}")


def _zeros_mean_flat(stream: segments.Stream) -> bool:
    """Return whether runs of zeros may be sound, because the shortest codes say "no change"."""
    if not _is_sequential(stream):
        return True
    first_symbols = []
    for part in stream.coded:
        tables = bytes(part[4:]) if part[1] == _HUFFMAN_TABLES else b""
        while len(tables) > 17:
            first_symbols.append(tables[17])
            tables = tables[17 + sum(tables[1:17]) :]
    return not any(first_symbols)


def _header_size(scan: memoryview) -> int:
    return 2 + int.from_bytes(scan[2:4])
