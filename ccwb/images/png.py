"""PNG, through libpng: Pillow would cut 16 bits to 8. Only the pixel chunks are replaced."""

import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from ccwb.errors import Skipped
from ccwb.images import png_chunks
from ccwb.images.exif import read_exif
from ccwb.images.picture import Frame, Picture, check_size, profile_space
from ccwb.images.png_chunks import Chunk

_GRAY_TYPES = (0, 4)
_MAX_PROFILE = 32 << 20


def read(file: BinaryIO, full: bool) -> Picture:
    return Png(file.read())


def encode(pixels: np.ndarray) -> list[Chunk]:
    return png_chunks.split(imagecodecs.png_encode(np.ascontiguousarray(pixels), level=4))[0]


class Png(Picture):
    def __init__(self, data: bytes) -> None:
        self._chunks, self._trailer = png_chunks.split(data)
        named = {chunk.name: chunk.data for chunk in self._chunks}
        width, height, _, color_type = struct.unpack_from(">IIBB", named[b"IHDR"])
        check_size(width * height)
        if color_type in _GRAY_TYPES:
            raise Skipped("a grayscale picture")
        notes: list[str] = []
        space = profile_space(_profile(bytes(named.get(b"iCCP", b""))), notes)
        pixels = imagecodecs.png_decode(data)
        frame = Frame(pixels, space, "straight" if pixels.shape[2] == 4 else None)
        super().__init__([frame], notes, read_exif(bytes(named.get(b"eXIf", b""))).orientation)

    def write(self, file: BinaryIO, quality: int | None) -> None:
        header, *coded, _ = encode(self.frames[0].pixels)
        chunks = [header]
        for chunk in self._chunks[1:]:
            if chunk.name == b"IDAT":
                chunks += coded
                coded = []
            elif chunk.name not in (b"PLTE", b"tRNS", b"hIST"):
                chunks.append(chunk)
        png_chunks.write(file, chunks)
        file.write(self._trailer)


def _profile(chunk: bytes) -> bytes:
    try:
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], _MAX_PROFILE)
    except zlib.error:
        return chunk
