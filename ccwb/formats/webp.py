"""WebP. Only the chunk of the picture is replaced; a lossy file's alpha is copied."""

import io
import struct
from typing import BinaryIO

from ccwb.errors import PhotoError, Skipped
from ccwb.formats import c2pa
from ccwb.formats.base import Format
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size, refuse_zeros
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Embedded, Frame, Picture, profile_space

_LOSSY, _LOSSLESS = b"VP8 ", b"VP8L"
_QUALITY = 96
_LONGEST_SIDE = 16383


class WebP(Picture):
    def __init__(self, data: bytes) -> None:
        import imagecodecs

        self._chunks, self._trailer = _split(data)
        named = dict(self._chunks)
        if b"ANIM" in named:
            raise Skipped("an animation")
        exif = read_exif(named.get(b"EXIF"))
        super().__init__([], [], exif)
        space = profile_space(named.get(b"ICCP"), self.notes, exif.untagged_space)
        check_size(pixels := _pixel_count(*self._chunks[0]))
        refuse_zeros(named.get(_LOSSY, b""), 512 + pixels // 4000)  # flat areas make shorter runs
        decoded = imagecodecs.webp_decode(data[: len(data) - len(self._trailer)])
        self.frames.append(Frame(decoded, space, "straight" if decoded.shape[2] == 4 else None))

    def coded_extras(self) -> list[bytes]:
        return [self._trailer]

    def embedded(self) -> Embedded:
        named = dict(self._chunks)
        return Embedded(named.get(b"EXIF"), named.get(b"XMP "), named.get(b"ICCP"))

    def write(self, file: BinaryIO, quality: int | None) -> None:
        from PIL import Image

        image, buffer = Image.fromarray(self.frames[0].pixels), io.BytesIO()
        if _LOSSLESS in dict(self._chunks):
            image.save(buffer, "WEBP", lossless=True, exact=True, quality=50, method=3)
        else:
            image.convert("RGB").save(buffer, "WEBP", quality=quality or _QUALITY)
        coded = {n: data for n, data in _split(buffer.getvalue())[0] if n in (_LOSSY, _LOSSLESS)}
        chunks = [
            (name, coded.get(name, data)) for name, data in self._chunks if name != c2pa.WEBP_CHUNK
        ]
        self.notes += [c2pa.NOTE] * (len(chunks) < len(self._chunks))
        body = b"".join(
            struct.pack("<4sI", name, len(data)) + data + bytes(len(data) % 2)
            for name, data in chunks
        )
        file.write(struct.pack("<4sI4s", b"RIFF", len(body) + 4, b"WEBP") + body + self._trailer)


def _pixel_count(name: bytes, data: bytes) -> int:
    """Return the pixels that the first chunk claims, before the decoder allocates them."""
    if name == _LOSSY:
        width, height = struct.unpack_from("<HH", data, 6)
        return (width & 0x3FFF) * (height & 0x3FFF)
    if name == _LOSSLESS:
        (bits,) = struct.unpack_from("<I", data, 1)
        return ((bits & 0x3FFF) + 1) * ((bits >> 14 & 0x3FFF) + 1)
    return (int.from_bytes(data[4:7], "little") + 1) * (int.from_bytes(data[7:10], "little") + 1)


def _split(data: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    chunks, start, end = [], 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise PhotoError("cut short: the WebP ends before its picture does")
    while start + 8 <= end:
        name, size = struct.unpack_from("<4sI", data, start)
        chunks.append((name, data[start + 8 : start + 8 + size]))
        start += 8 + size + size % 2
    return chunks, data[end:]


def _create(file: BinaryIO, picture: NewPicture) -> None:
    from PIL import Image

    picture = picture.at_8_bits()
    if max(picture.frame.size) > _LONGEST_SIDE:
        raise PhotoError(f"a WebP's sides end at {_LONGEST_SIDE} pixels")
    Image.fromarray(picture.frame.pixels).save(
        file,
        "WEBP",
        quality=picture.quality or _QUALITY,
        icc_profile=picture.profile,
        exif=picture.exif,
        xmp=picture.tags.xmp,
    )


FORMAT = Format(
    name="WebP",
    suffixes=(".webp",),
    matches=lambda probe: probe.head.startswith(b"WEBPVP8", 8),
    read=lambda file: WebP(file.read()),
    create=_create,
    is_lossy=True,
)
