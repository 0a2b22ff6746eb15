"""Every format, and how to tell a file's from its content."""

import io
import os
from typing import BinaryIO

from ccwb.formats import heif, jpeg, jxl, netpbm, png, raw, tiff, webp
from ccwb.formats.base import Format, Probe, late

_UNSUPPORTED = (  # pictures that ccwb knows, and says that it leaves alone
    Format(name="GIF", suffixes=(".gif",), matches=lambda p: p.head[:6] in (b"GIF87a", b"GIF89a")),
    Format(
        name="BMP", suffixes=(".bmp",), matches=lambda p: (p.suffix, p.head[:2]) == (".bmp", b"BM")
    ),
    Format(name="Photoshop", suffixes=(".psd",), matches=lambda p: p.head[:5] == b"8BPS\0"),
    Format(
        name="JPEG 2000", suffixes=(".jp2",), matches=lambda p: p.head[4:12] == b"jP  \r\n\x87\n"
    ),
    Format(name="OpenEXR", suffixes=(".exr",), matches=lambda p: p.head[:4] == b"v/1\x01"),
)
# The first that matches is taken. Most raws are TIFFs too, so they are asked before.
FORMATS = (
    jpeg.FORMAT,
    png.FORMAT,
    webp.FORMAT,
    heif.AVIF,
    heif.HEIC,
    jxl.FORMAT,
    netpbm.FORMAT,
    *_UNSUPPORTED,
    raw.FORMAT,
    tiff.FORMAT,
)
BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}
# What a picture can be converted to, by the names that options use.
BY_NAME = {
    "jpeg": jpeg.FORMAT,
    "png": png.FORMAT,
    "tiff": tiff.FORMAT,
    "webp": webp.FORMAT,
    "avif": heif.AVIF,
    "heic": heif.HEIC,
    "jxl": jxl.FORMAT,
    "ppm": netpbm.FORMAT,
    "array": Format(name="array", suffixes=(), matches=bool, create=late("memory.create")),
}
IMAGE_SUFFIXES = frozenset(suffix for suffix, each in BY_SUFFIX.items() if each.read)


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def detect(file: BinaryIO, path: str) -> Format | None:
    file.seek(0)
    probe = Probe(file.read(64), suffix_of(path), file)
    return next((each for each in FORMATS if each.matches(probe)), None)


def format_of_stream(data: bytes) -> Format | None:
    """Return the format of a file that has no name, from all its bytes or from its first 64."""
    # Two bytes alone do not tell a BMP or a bare JPEG XL, so those ask for their suffixes.
    is_bmp = data[:2] == b"BM" and data[6:10] == bytes(4)
    return detect(io.BytesIO(data), "stream.bmp" if is_bmp else "stream.jxl")


def format_of(path: str) -> Format | None:
    """Return a file's format, or None if that is unknown or the file cannot be read."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            return detect(file, path)
    except OSError:
        return None


def is_raw(path: str) -> bool:
    return format_of(path) is raw.FORMAT
