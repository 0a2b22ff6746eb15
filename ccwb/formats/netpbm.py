"""Netpbm and PFM. Above 8 bits they are linear, as `dcraw -4` and renderers write them."""

import re
from typing import BinaryIO

import numpy as np

from ccwb.color import spaces
from ccwb.errors import PhotoError, Skipped
from ccwb.formats.base import Format
from ccwb.images.limits import check_size
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Frame, Picture, nothing_to_balance, strips

_SIGNATURE = re.compile(rb"P[1-6Ff]\s+(#|\d+\s+\d+\s)|P7\n")
_GAP = rb"(?:\s|#[^\r\n]*+[\r\n])++"
_HEADER = re.compile(rb"P[36F]%s(\d{1,9})%s(\d{1,9})%s([-+.\deE]{1,20})\s" % (_GAP, _GAP, _GAP))
_GRAY = {
    b"P1": "bilevel",
    b"P4": "bilevel",
    b"P2": "grayscale",
    b"P5": "grayscale",
    b"Pf": "grayscale",
}


class Netpbm(Picture):
    def __init__(self, data: bytes) -> None:
        self._kind = data[:2]
        if self._kind in _GRAY:
            raise nothing_to_balance(_GRAY[self._kind])
        width, height, channels, white, start = (_pam_header if self._kind == b"P7" else _header)(
            data
        )
        check_size(width * height)
        self._header, count = data[:start], width * height * channels
        if self._kind == b"PF":
            self._dtype: np.dtype = np.dtype("<f4" if white < 0 else ">f4")
        elif 1 <= white <= 65535:
            self._dtype = np.dtype(">u2" if white > 255 else "u1")
        else:
            raise PhotoError("damaged: its greatest value is not from 1 to 65535")
        values, self._trailer = self._values(data, start, count)
        if len(values) < count:
            raise PhotoError("cut short: the file ends before its picture does")
        pixels = values[:count].astype(self._dtype.newbyteorder("=")).reshape(height, width, -1)
        frame = Frame(
            pixels[::-1] if self._kind == b"PF" else pixels,  # PFM starts at the bottom
            spaces.SRGB if self._dtype.itemsize == 1 else spaces.LINEAR_SRGB,
            "straight" if channels == 4 else None,
            None if self._kind == b"PF" else int(white),
        )
        further = self._trailer.lstrip().startswith(b"P")
        super().__init__([frame], ["its further pictures keep the old colors"] if further else [])

    def _values(self, data: bytes, start: int, count: int) -> tuple[np.ndarray, bytes]:
        if self._kind == b"P3":
            return np.fromstring(re.sub(rb"#.*", b"", data[start:]), np.uint16, sep=" "), b""
        count = min(count, (len(data) - start) // self._dtype.itemsize)
        values = np.frombuffer(data, self._dtype, count, start)
        return values, data[start + values.nbytes :]

    def coded_extras(self) -> list[bytes]:
        return [self._trailer]

    def write(self, file: BinaryIO, quality: int | None) -> None:
        frame = self.frames[0]
        pixels = frame.pixels[::-1] if self._kind == b"PF" else frame.pixels
        file.write(self._header)
        for rows in strips(*frame.size):
            if self._kind == b"P3":
                np.savetxt(file, pixels[rows].reshape(-1, 3), "%d")
            else:
                file.write(pixels[rows].astype(self._dtype).tobytes())
        file.write(self._trailer)


def _header(data: bytes) -> tuple[int, int, int, float, int]:
    if not (found := _HEADER.match(data)):
        raise PhotoError("cut short or damaged: its header is not whole")
    return int(found[1]), int(found[2]), 3, float(found[3]), found.end()


def _pam_header(data: bytes) -> tuple[int, int, int, float, int]:
    end = data.index(b"ENDHDR\n", 0, 1 << 16)
    fields = dict(re.findall(rb"(?m)^(\w+) +(\S+)", data[:end]))
    width, height, depth, white = (
        int(fields[k]) for k in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
    )
    if depth < 3:
        raise nothing_to_balance("grayscale")
    if (kind := fields.get(b"TUPLTYPE", b"RGB"), depth) not in ((b"RGB", 3), (b"RGB_ALPHA", 4)):
        raise Skipped(f"a PAM file of {kind.decode(errors='replace')}, which ccwb does not read")
    return width, height, depth, white, end + len(b"ENDHDR\n")


def _create(file: BinaryIO, picture: NewPicture) -> None:
    """Write a picture as a PPM, which has no place for a color space or for metadata."""
    tags, frame = picture.tags, picture.in_srgb().opaque().at_8_bits().frame
    picture.lost.update(
        ["EXIF"] * bool(tags.main or tags.exif or tags.gps), ["XMP"] * bool(tags.xmp)
    )
    file.write(b"P6\n%d %d\n255\n" % frame.size[::-1])
    for rows in strips(*frame.size):
        file.write(frame.pixels[rows].tobytes())


FORMAT = Format(
    name="Netpbm",
    suffixes=(".ppm", ".pgm", ".pbm", ".pnm", ".pam", ".pfm"),
    matches=lambda probe: _SIGNATURE.match(probe.head),
    read=lambda file: Netpbm(file.read()),
    create=_create,
)
