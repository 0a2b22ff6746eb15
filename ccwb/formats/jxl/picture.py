"""JPEG XL, through libjxl. Only the codestream is replaced; the other boxes are copied."""

import io
import math
import struct
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from ccwb.color import cicp, curves, hdr, spaces
from ccwb.color.cicp import HEADROOMS
from ccwb.color.planes import mixed
from ccwb.color.spaces import ColorSpace
from ccwb.errors import Skipped
from ccwb.formats import c2pa
from ccwb.formats.heif.container import Box, boxes_in
from ccwb.formats.jpeg.picture import Jpeg
from ccwb.formats.jxl import CONTAINER
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import (
    UNCORRECTED_GAIN_MAP,
    Alpha,
    Embedded,
    Frame,
    Picture,
    coded_space,
    nothing_to_balance,
    strips,
)
from ccwb.images.pixels import recoded, to_planes

# A number is coded in one of four ways, each some bits and an offset.
Coding = tuple[tuple[int, int], ...]
_SIDE: Coding = ((9, 1), (13, 1), (18, 1), (30, 1))
_ENUM: Coding = ((0, 0), (0, 1), (4, 2), (6, 18))
_XY: Coding = ((19, 0), (19, 524288), (20, 1048576), (21, 2097152))
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
USUAL_PEAK, _HLG_PEAK = 255.0, 1000.0
_GRAY, _CUSTOM, _SRGB_CURVE = 1, 2, 13
_PRIMARIES = {1: 1, 9: 9, 11: 12}  # as H.273 numbers them with a white of D65
_OF_THE_CODESTREAM = (b"JXL ", b"ftyp", b"jxll", b"jxlc", b"jxlp", b"jxli", b"jbrd")
_GAIN_MAP = b"jhgm"
_QUALITY, _EFFORT = 95, 3


class Field(NamedTuple):
    """Some of the header's bits, as they are coded."""

    start: int
    size: int
    value: int


class Header(NamedTuple):
    bits: int = 8
    is_premultiplied: bool = False
    is_lossy: bool = True
    primaries: int | tuple[float, ...] = 1  # a code of H.273, or x and y of each
    transfer: int | float = _SRGB_CURVE  # a code of H.273, or a gamma
    depth_field: Field = Field(0, 3, 0)
    color_field: Field = Field(0, 1, 1)
    tone_field: Field | None = None
    peak: float = USUAL_PEAK  # cd/m² at the top of its range


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._all, self.place = int.from_bytes(data, "little"), 0

    def take(self, count: int) -> int:
        self.place += count
        return self.since(self.place - count).value

    def since(self, start: int) -> Field:
        return Field(start, self.place - start, self._all % (1 << self.place) >> start)

    def number(self, coding: Coding) -> int:
        count, offset = coding[self.take(2)]
        return self.take(count) + offset

    def coordinate(self) -> float:
        packed = self.number(_XY)
        return (-(packed + 1) // 2 if packed & 1 else packed // 2) / 1e6


_EXTRA_FIELDS = Field(0, 7, 1)  # upright, with no other size, preview or animation
SRGB_16_BITS = Header(16, depth_field=Field(0, 9, 0b001111_11_0))


def pixel_count(codestream: bytes) -> int:
    return _pixel_count(_Bits(codestream[2:16]))


def read_header(codestream: bytes) -> Header:
    """Return a codestream's header. Raises `Skipped` for a kind that ccwb does not read."""
    bits = _Bits(codestream[2:2048])
    _pixel_count(bits)
    if bits.take(1):
        return Header()
    if has_extra_fields := bits.take(1):
        bits.take(3)  # the orientation, which the decoder applies
        if bits.take(1):
            _pixel_count(bits)
        if bits.take(1):
            raise Skipped("a JPEG XL with a preview frame, which ccwb does not read")
        if bits.take(1):
            raise Skipped("an animation")
    start, depth = bits.place, _depth(bits)
    depth_field = bits.since(start)
    bits.take(1)
    extras = bits.number(((0, 0), (0, 1), (4, 2), (12, 1)))
    is_premultiplied = _is_premultiplied_alpha(bits, extras) if extras else False
    header = Header(depth, is_premultiplied, is_lossy=bool(bits.take(1)))
    start = bits.place
    header = header if bits.take(1) else _with_color(header, bits)
    header = header._replace(depth_field=depth_field, color_field=bits.since(start))
    start = bits.place
    if not has_extra_fields or bits.take(1):
        return header
    (peak,) = struct.unpack("<e", bits.take(16).to_bytes(2, "little"))
    bits.take(33)  # the rest of the hints for tone mapping
    return header._replace(tone_field=bits.since(start), peak=peak)


def relabelled(codestream: bytes, like: Header) -> bytes:
    """Return the encoder's codestream, which can name only sRGB, in the space of `like`.

    Lossy pixels are stored in a space of their own, and so they take the other's depth too.
    """
    own = read_header(codestream)
    bits, value, size = _Bits(codestream[2:2048]), 0, 0
    depth = like.depth_field if own.is_lossy else own.depth_field
    changes = [(own.depth_field, depth), (own.color_field, like.color_field)]
    if like.tone_field and not (own.is_lossy and like.transfer not in HEADROOMS):
        flag, end = own.depth_field.start - 1, own.color_field.start + own.color_field.size
        changes = [
            (Field(flag, 1, 0), _EXTRA_FIELDS),
            *changes,
            (Field(end, 0, 0), like.tone_field),
        ]
    for old, new in changes:
        between = old.start - bits.place
        value |= (bits.take(between) | new.value << between) << size
        size += between + new.size
        bits.take(old.size)
    value |= bits.take(3) << size  # no extensions, and the usual transforms
    header = value.to_bytes((size + 3 + 7) // 8, "little")
    return codestream[:2] + header + codestream[2 + (bits.place + 7) // 8 :]


def _pixel_count(bits: _Bits) -> int:
    is_small = bits.take(1)
    height = 8 * (bits.take(5) + 1) if is_small else bits.number(_SIDE)
    if ratio := bits.take(3):
        return height * (height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1])
    return height * (8 * (bits.take(5) + 1) if is_small else bits.number(_SIDE))


def _depth(bits: _Bits) -> int:
    if not bits.take(1):
        return bits.number(((0, 8), (0, 10), (0, 12), (6, 1)))
    depth = bits.number(((0, 32), (0, 16), (0, 24), (6, 1)))
    bits.take(4)
    return depth


def _is_premultiplied_alpha(bits: _Bits, extras: int) -> bool:
    is_plain = bits.take(1)
    if extras > 1 or (not is_plain and bits.number(_ENUM)):
        raise Skipped("a JPEG XL with channels other than alpha, which ccwb does not read")
    if is_plain:
        return False
    _depth(bits)
    bits.number(((0, 0), (0, 3), (0, 4), (3, 1)))
    bits.take(8 * bits.number(((0, 0), (4, 0), (5, 16), (10, 48))))  # its name
    return bool(bits.take(1))


def _with_color(header: Header, bits: _Bits) -> Header:
    has_profile, space = bits.take(1), bits.number(_ENUM)
    if space == _GRAY:
        raise nothing_to_balance("grayscale")
    if has_profile or space:
        raise Skipped(
            "a JPEG XL with a color profile of its own, which its decoder does not give out"
        )
    if bits.number(_ENUM) == _CUSTOM:  # its white; every space's is taken as D65
        bits.coordinate(), bits.coordinate()
    code = bits.number(_ENUM)
    primaries = (
        tuple(bits.coordinate() for _ in range(6)) if code == _CUSTOM else _PRIMARIES.get(code, 0)
    )
    transfer = 1e7 / max(bits.take(24), 1) if bits.take(1) else bits.number(_ENUM)
    bits.number(_ENUM)  # the rendering intent
    return header._replace(primaries=primaries, transfer=transfer)


def read(file: BinaryIO) -> Picture:
    data = file.read()
    boxes = list(boxes_in(data)) if data.startswith(CONTAINER) else [Box(b"jxlc", data)]
    start = next(
        box.data[4 * (box.name == b"jxlp") :]
        for box in boxes
        if box.name in (b"jxlc", b"jxlp") and len(box.data) > 4
    )
    check_size(pixel_count(start))
    if b"jbrd" in dict(boxes):
        return _Recompressed(bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)))
    return Jxl(data, boxes, read_header(start))


def create(file: BinaryIO, picture: NewPicture) -> None:
    codes = cicp.codes_for(picture.frame.space)
    picture = (picture.in_srgb() if codes == (1, _SRGB_CURVE) else picture).at_most_16_bits()
    boxes = [
        Box(b"Exif", bytes(4) + picture.exif),
        *[Box(b"xml ", picture.tags.xmp)] * bool(picture.tags.xmp),
    ]
    header = Header() if picture.frame.top == 255 else SRGB_16_BITS
    header = header if picture.is_srgb else _in_space(header, *codes)
    _write(file, picture.frame, header, boxes, picture.quality)


def _in_space(header: Header, primaries: int, transfer: int) -> Header:
    """Return a header that names the space with these codes of H.273."""

    def enum(code: int) -> tuple[int, int]:
        way = max(n for n, (_, offset) in enumerate(_ENUM) if offset <= code)
        return way | (code - _ENUM[way][1]) << 2, 2 + _ENUM[way][0]

    own = next(code for code, known in _PRIMARIES.items() if known == primaries)
    value = size = 0
    # Not the default, and no profile; RGB; D65; the primaries; no gamma; the curve; an intent.
    for bits, count in ((0, 2), enum(0), enum(1), enum(own), (0, 1), enum(transfer), enum(1)):
        value, size = value | bits << size, size + count
    header = header._replace(color_field=Field(0, size, value))
    if peak := {cicp.PQ: hdr.PQ_PEAK, cicp.HLG: _HLG_PEAK}.get(transfer):
        tone = Field(0, 50, int.from_bytes(struct.pack("<e", peak), "little") << 1)
        header = header._replace(tone_field=tone, peak=peak)
    return header._replace(primaries=primaries, transfer=transfer)


class _Recompressed(Jpeg):
    """A JPEG that was packed in JPEG XL without loss, and that is written back as one."""

    def write(self, file: BinaryIO, quality: int | None) -> None:
        super().write(jpeg := io.BytesIO(), quality)
        file.write(imagecodecs.jpegxl_encode_jpeg(jpeg.getvalue(), usecontainer=True, numthreads=1))


class Jxl(Picture):
    """A JPEG XL picture. The decoder turns it upright, and it is written upright."""

    def __init__(self, data: bytes, boxes: list[Box], header: Header) -> None:
        self._boxes = [box for box in boxes if box.name not in _OF_THE_CODESTREAM]
        self._header = header
        super().__init__([], [], replace(read_exif(self.embedded().exif), orientation=1))
        space, pixels = _space_of(header, self.notes), imagecodecs.jpegxl_decode(data, numthreads=1)
        kind: Alpha = "premultiplied" if header.is_premultiplied else "straight"
        alpha = kind if pixels.shape[2] > 3 else None
        self.frames.append(Frame(pixels, space, alpha, (1 << header.bits) - 1))

    def coded_extras(self) -> list[bytes]:
        return [box.data for box in self._boxes if box.name == _GAIN_MAP]

    def embedded(self) -> Embedded:
        named = {}
        for name, data in self._boxes:
            is_packed = name == b"brob" and data[:4] in (b"Exif", b"xml ")
            named[data[:4] if is_packed else name] = (
                bytes(imagecodecs.brotli_decode(data[4:])) if is_packed else data
            )
        exif = named.get(b"Exif", b"")
        others = ["the HDR gain map"] * (_GAIN_MAP in named)
        return Embedded(exif[4 + int.from_bytes(exif[:4]) :], named.get(b"xml "), None, others)

    def write(self, file: BinaryIO, quality: int | None) -> None:
        frame = self.frames[0]
        if frame.alpha == "premultiplied":
            self.notes.append("its alpha is no longer premultiplied")
            frame = recoded(frame, frame.space)
        boxes = [box for box in self._boxes if not c2pa.is_in_box(box.name, box.data)]
        self.notes += [c2pa.NOTE] * (len(boxes) < len(self._boxes))
        if any(_GAIN_MAP in (box.name, box.data[:4]) for box in boxes):
            self.notes.append(UNCORRECTED_GAIN_MAP)
        _write(file, frame, self._header, boxes, quality)


def _space_of(header: Header, notes: list[str]) -> ColorSpace:
    primaries, transfer = header.primaries, header.transfer
    space = coded_space(
        primaries if isinstance(primaries, int) else 1,
        transfer if isinstance(transfer, int) else 13,
        notes,
    )
    if isinstance(primaries, tuple):
        red, green, blue = zip(primaries[::2], primaries[1::2], strict=True)
        space = replace(space, to_xyz=spaces.primaries_to_xyz((red, green, blue)))
    return (
        space.with_curve(curves.ParametricCurve(transfer)) if isinstance(transfer, float) else space
    )


def _write(
    file: BinaryIO, frame: Frame, like: Header, boxes: list[Box], quality: int | None
) -> None:
    # The encoder takes eight bits for sRGB, and all else for linear sRGB.
    is_plain = frame.pixels.dtype == np.uint8 and (like.bits, like.primaries, like.transfer) == (
        8,
        1,
        13,
    )
    is_stored = is_plain or not like.is_lossy
    coded = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(frame.pixels) if is_stored else _linear_srgb(frame, like),
        min(quality or _QUALITY, 99) if like.is_lossy else None,
        lossless=not like.is_lossy,
        effort=_EFFORT,
        bitspersample=frame.top.bit_length() if is_stored and not frame.is_float else None,
        usecontainer=True,
        numthreads=1,
    )
    made = list(boxes_in(bytes(coded)))
    first = next(n for n, box in enumerate(made) if box.name in (b"jxlc", b"jxlp"))
    if not is_plain:
        name, data = made[first]
        start = 4 * (name == b"jxlp")
        made[first] = Box(name, data[:start] + relabelled(data[start:], like))
    file.writelines(box.packed() for box in (*made[:first], *boxes, *made[first:]))


def _linear_srgb(frame: Frame, like: Header) -> np.ndarray:
    """Return a frame's pixels as linear sRGB in floats, which hold wider colors too."""
    assert frame.space.to_xyz is not None
    linear = np.empty(frame.pixels.shape, np.float32)
    matrix = (spaces.XYZ_TO_SRGB @ frame.space.to_xyz).astype(np.float32)
    for rows in strips(*frame.size):
        planes = mixed(matrix, to_planes(frame, frame.pixels[rows]))
        linear[rows, :, :3] = np.moveaxis(_displayed(planes, like), 0, -1)
        linear[rows, :, 3:] = frame.pixels[rows, :, 3:] / (1 if frame.is_float else frame.top)
    return linear


def _displayed(planes: np.ndarray, like: Header) -> np.ndarray:
    """Return linear sRGB as lossy pixels hold it, which for HDR is the light of a display."""
    if like.transfer == cicp.PQ:
        return planes * (hdr.PQ_PEAK / USUAL_PEAK)
    if like.transfer != cicp.HLG:
        return planes
    gamma = 1.2 * 1.111 ** math.log2(like.peak / 1000)  # of the display, by ITU-R BT.2100
    luminance = mixed(spaces.SRGB_TO_XYZ[1:2], planes).clip(1e-12, None)
    return planes * luminance ** (gamma - 1) * (like.peak / USUAL_PEAK)
