"""WebP. Only the chunk of the picture is replaced; a lossy file's alpha is copied."""

import io
import struct
from typing import BinaryIO

from PIL import Image
from PIL.WebPImagePlugin import WebPImageFile

from ccwb.errors import PhotoError, Skipped
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size
from ccwb.images.picture import Frame, Picture, profile_space
from ccwb.images.pillow_arrays import to_array

_LOSSY, _LOSSLESS = b"VP8 ", b"VP8L"
_QUALITY = 96


def read(file: BinaryIO, full: bool) -> Picture:
    return WebP(file.read())


class WebP(Picture):
    def __init__(self, data: bytes) -> None:
        self._chunks, self._trailer = _split(data)
        named = dict(self._chunks)
        if b"ANIM" in named:
            raise Skipped("an animation")
        exif = read_exif(named.get(b"EXIF"))
        super().__init__([], [], exif)
        space = profile_space(named.get(b"ICCP"), self.notes, exif.untagged_space)
        with WebPImageFile(io.BytesIO(data)) as image:
            check_size(image.width * image.height)
            alpha = image.mode == "RGBA"
            self.frames.append(Frame(to_array(image), space, "straight" if alpha else None))

    def write(self, file: BinaryIO, quality: int | None) -> None:
        image, buffer = Image.fromarray(self.frames[0].pixels), io.BytesIO()
        if _LOSSLESS in dict(self._chunks):
            image.save(buffer, "WEBP", lossless=True, exact=True, quality=50, method=3)
        else:
            image.convert("RGB").save(buffer, "WEBP", quality=quality or _QUALITY)
        coded = {n: data for n, data in _split(buffer.getvalue())[0] if n in (_LOSSY, _LOSSLESS)}
        chunks = [(name, coded.get(name, data)) for name, data in self._chunks]
        body = b"".join(
            struct.pack("<4sI", name, len(data)) + data + bytes(len(data) % 2)
            for name, data in chunks
        )
        file.write(struct.pack("<4sI4s", b"RIFF", len(body) + 4, b"WEBP") + body + self._trailer)


def _split(data: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    chunks, start, end = [], 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise PhotoError("cut short: the WebP ends before its picture does")
    while start + 8 <= end:
        name, size = struct.unpack_from("<4sI", data, start)
        chunks.append((name, data[start + 8 : start + 8 + size]))
        start += 8 + size + size % 2
    return chunks, data[end:]
