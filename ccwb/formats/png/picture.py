"""PNG, through libpng: Pillow would cut 16 bits to 8. Only the pixel chunks are replaced."""

import io
import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from ccwb.color import cicp, curves, spaces
from ccwb.color.spaces import ColorSpace
from ccwb.errors import Skipped
from ccwb.formats import c2pa
from ccwb.formats.png import chunks
from ccwb.formats.png import chunks as png_chunks
from ccwb.formats.png.chunks import XMP_PREFIX, Chunk
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import (
    Embedded,
    Frame,
    Picture,
    coded_space,
    nothing_to_balance,
    palette_holds,
    profile_space,
)

_GRAY_TYPES, _RGB_TYPE, _PALETTE_TYPE = (0, 4), 2, 3
_OF_THE_PALETTE = (b"PLTE", b"tRNS", b"hIST", b"bKGD", b"sBIT")
_OF_THE_COLORS = (*_OF_THE_PALETTE, b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"eXIf")
_NARROW_STEPS = 1 / 255, 256 / 65535
_PQ_PROFILE, _BT2020 = b"ITUR_2100_PQ_FULL\0", 9  # how PQ was marked before there was a cICP
_MAX_INFLATED = 32 << 20
_INCH = 0.0254
# Adam7: each pass's first row, first column, row step and column step.
_PASSES = (
    (0, 0, 8, 8),
    (0, 4, 8, 8),
    (4, 0, 8, 4),
    (0, 2, 4, 4),
    (2, 0, 4, 2),
    (0, 1, 2, 2),
    (1, 0, 2, 1),
)


def encode(pixels: np.ndarray, interlaced: bool = False) -> list[Chunk]:
    """Return the header chunk and the pixel chunks of a PNG of these pixels."""
    if not interlaced:
        data = imagecodecs.png_encode(pixels.ravel().reshape(pixels.shape), level=4)
        return png_chunks.split(data)[0][:-1]
    # libpng is not offered interlacing here, but each pass is filtered like a picture of its own.
    packer, coded = zlib.compressobj(4), b""
    for top, left, down, right in _PASSES:
        if (part := pixels[top::down, left::right]).size:
            coded += packer.compress(zlib.decompress(b"".join(c.data for c in encode(part)[1:])))
    form = bytes(encode(pixels[:1, :1])[0].data[8:12])
    header = struct.pack(">II", pixels.shape[1], pixels.shape[0]) + form + b"\1"
    return [Chunk(b"IHDR", header), Chunk(b"IDAT", coded + packer.flush())]


def read(file: BinaryIO) -> Picture:
    return Png(file.read())


class Png(Picture):
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._chunks, self._trailer = png_chunks.split(data)
        self._named = named = {c.name: bytes(c.data) for c in self._chunks if c.name != b"IDAT"}
        width, height, self._type, self._interlaced = struct.unpack(">IIxBxx?", named[b"IHDR"])
        check_size(width * height)
        if b"acTL" in named:
            raise Skipped("an animation")
        if self._type in _GRAY_TYPES:
            raise nothing_to_balance("grayscale")
        exif = read_exif(named.get(b"eXIf"))
        super().__init__([], [], exif)
        space = _space_of(named, exif.untagged_space, self.notes)
        pixels = imagecodecs.png_decode(data)
        self.frames.append(Frame(pixels, space, "straight" if pixels.shape[2] == 4 else None))
        if self._type == _PALETTE_TYPE:
            self.frames[0].has_palette = True
            colors = np.frombuffer(named[b"PLTE"], np.uint8).reshape(1, -1, 3)
            self.frames.append(Frame(colors.copy(), space))

    def coded_extras(self) -> list[bytes]:
        return [self._trailer]

    def write(self, file: BinaryIO, quality: int | None) -> None:
        if self._type == _PALETTE_TYPE and self._palette_holds():
            palette = Chunk(b"PLTE", self.frames[1].pixels.tobytes())
            chunks = [palette if chunk.name == b"PLTE" else chunk for chunk in self._chunks]
        else:
            chunks = self._with_new_pixels()
        self.notes += [c2pa.NOTE] * (c2pa.PNG_CHUNK in self._named)
        png_chunks.write(file, (chunk for chunk in chunks if chunk.name != c2pa.PNG_CHUNK))
        file.write(self._trailer)

    def embedded(self) -> Embedded:
        xmp, dpi, others = None, None, set()
        for name, data in self._chunks:
            if name == b"iTXt" and bytes(data).startswith(png_chunks.XMP_PREFIX):
                fields = bytes(data[len(png_chunks.XMP_PREFIX) :])
                xmp = fields[2:].split(b"\0", 2)[-1]
                xmp = _inflated(xmp) if fields.startswith(b"\1") else xmp
            elif name == b"pHYs" and data[8:] == b"\1":  # pixels to the meter
                dpi = int.from_bytes(data[:4]) * _INCH, int.from_bytes(data[4:8]) * _INCH
            elif name[:1].islower() and name not in _OF_THE_COLORS:
                others.add(f"a {name.decode('latin-1')} chunk")
        profile = None if b"cICP" in self._named else self._named.get(b"iCCP")
        exif = self._named.get(b"eXIf")
        return Embedded(exif, xmp, profile and _profile(profile), others, dpi=dpi)

    def _palette_holds(self) -> bool:
        from PIL.PngImagePlugin import PngImageFile

        with PngImageFile(io.BytesIO(self._data)) as image:
            indexes = np.minimum(np.asarray(image), self.frames[1].size[1] - 1)
        return palette_holds(self.frames[1], indexes, self.frames[0])

    def _with_new_pixels(self) -> list[Chunk]:
        pixels = self.frames[0].pixels
        dropped: tuple[bytes, ...] = (b"iDOT",)  # Apple's index into the old pixel data
        if self._type == _PALETTE_TYPE:
            dropped += _OF_THE_PALETTE
            self.notes.append("the palette became full color")
        elif self._type == _RGB_TYPE and pixels.shape[2] == 4:
            pixels = _keyed(pixels, struct.unpack(">3H", self._named[b"tRNS"]))
        if lost := [name.decode() for name in dropped if name in self._named]:
            self.notes.append(f"not carried over: {', '.join(lost)}")
        header, *coded = encode(pixels, self._interlaced)
        chunks = [header]
        for chunk in self._chunks[1:]:
            if chunk.name == b"IDAT":
                chunks += coded
                coded = []
            elif chunk.name not in dropped:
                chunks.append(chunk)
        return chunks


def _keyed(pixels: np.ndarray, key: tuple[int, ...]) -> np.ndarray:
    """Return RGB in which the transparent pixels, and no others, have the color `key`."""
    rgb = pixels[..., :3].copy()
    rgb[..., 2] ^= (rgb == key).all(axis=-1)
    rgb[pixels[..., 3] == 0] = key
    return rgb


def _space_of(named: dict[bytes, bytes], untagged: ColorSpace, notes: list[str]) -> ColorSpace:
    """Return the space that the color chunks give, in the order of PNG's third edition."""
    if len(codes := named.get(b"cICP", b"")) == 4:
        space, step = coded_space(codes[0], codes[1], notes), _NARROW_STEPS[named[b"IHDR"][8] > 8]
        return space if codes[3] else space.with_curve(curves.NarrowCurve(space.curves[0], step))
    if named.get(b"iCCP", b"").startswith(_PQ_PROFILE):
        return coded_space(_BT2020, cicp.PQ, notes)
    if b"iCCP" in named:
        return profile_space(_profile(named[b"iCCP"]), notes)
    space = untagged
    if b"sRGB" in named:
        return spaces.SRGB
    if len(named.get(b"cHRM", b"")) == 32:
        white, red, green, blue = map(
            tuple, np.frombuffer(named[b"cHRM"], ">u4").reshape(4, 2) / 1e5
        )
        with np.errstate(all="ignore"):
            columns = np.array([[x, y, 1 - x - y] for x, y in (red, green, blue)])
            if 0.2 < min(white) <= max(white) < 0.48 and np.linalg.cond(columns) < 100:
                space = ColorSpace(spaces.primaries_to_xyz((red, green, blue), white), space.curves)
            else:
                notes.append("its cHRM chunk was ignored: it describes no color space")
    gamma = int.from_bytes(named.get(b"gAMA", b"")[:4]) / 1e5
    # Programs write 1/2.2 for sRGB, and viewers read it so.
    if 0.1 < gamma < 10 and abs(gamma - 1 / 2.2) > 0.005:
        space = space.with_curve(curves.ParametricCurve(1 / gamma))
    return space


def _profile(chunk: bytes) -> bytes:
    return _inflated(chunk.partition(b"\0")[2][1:])


def _inflated(data: bytes) -> bytes:
    """Return damaged data as it is, for its reader to refuse."""
    try:
        return zlib.decompressobj().decompress(data, _MAX_INFLATED)
    except zlib.error:
        return data


def create(file: BinaryIO, picture: NewPicture) -> None:
    picture = picture.at_most_16_bits()
    header, *coded = encode(picture.frame.pixels)
    parts = [header]
    if picture.frame.space.is_hdr:
        parts.append(Chunk(b"cICP", bytes([*cicp.codes_for(picture.frame.space), 0, 1])))
    if picture.profile:
        parts.append(Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.profile)))
    parts.append(Chunk(b"eXIf", picture.exif))
    if picture.tags.xmp:
        parts.append(Chunk(b"iTXt", XMP_PREFIX + bytes(4) + picture.tags.xmp))
    if picture.tags.iptc:  # as ImageMagick and ExifTool store it
        block = picture.tags.photoshop_block
        text = f"\nIPTC profile\n{len(block):8}\n{block.hex()}\n".encode()
        parts.append(Chunk(b"zTXt", b"Raw profile type iptc\0\0" + zlib.compress(text)))
    chunks.write(file, [*parts, *coded, Chunk(b"IEND", b"")])
