"""JPEG XL, through libjxl. Only the codestream is replaced; the other boxes are copied."""

import io
import math
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from ccwb.color import cicp, curves, hdr, spaces
from ccwb.color.planes import mixed
from ccwb.color.spaces import ColorSpace
from ccwb.formats import c2pa
from ccwb.formats.heif.container import Box, boxes_in
from ccwb.formats.jpeg.picture import Jpeg
from ccwb.formats.jxl import CONTAINER
from ccwb.formats.jxl.header import (
    SRGB_16_BITS,
    USUAL_PEAK,
    Header,
    pixel_count,
    read_header,
    relabelled,
)
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import UNCORRECTED_GAIN_MAP, Embedded, Frame, Picture, coded_space, strips
from ccwb.images.pixels import recoded, to_planes

_OF_THE_CODESTREAM = (b"JXL ", b"ftyp", b"jxll", b"jxlc", b"jxlp", b"jxli", b"jbrd")
_GAIN_MAP = b"jhgm"
_QUALITY, _EFFORT = 95, 3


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
    if picture.profile and not picture.is_srgb:
        picture.lost.add("colors outside sRGB")
    picture = picture.in_srgb().at_most_16_bits()
    boxes = [
        Box(b"Exif", bytes(4) + picture.exif),
        *[Box(b"xml ", picture.tags.xmp)] * bool(picture.tags.xmp),
    ]
    header = Header() if picture.frame.top == 255 else SRGB_16_BITS
    _write(file, picture.frame, header, boxes, picture.quality)


class _Recompressed(Jpeg):
    """A JPEG that was packed in JPEG XL without loss, and that is written back as one."""

    def write(self, file: BinaryIO, quality: int | None) -> None:
        super().write(jpeg := io.BytesIO(), quality)
        file.write(imagecodecs.jpegxl_encode_jpeg(jpeg.getvalue(), usecontainer=True, numthreads=1))


class Jxl(Picture):
    """A JPEG XL picture. The decoder turns it upright, and it is written upright."""

    def __init__(self, data: bytes, boxes: list[Box], header: Header) -> None:
        self._boxes, self._header = (
            [box for box in boxes if box.name not in _OF_THE_CODESTREAM],
            header,
        )
        super().__init__([], [], replace(read_exif(self.embedded().exif), orientation=1))
        space, pixels = _space_of(header, self.notes), imagecodecs.jpegxl_decode(data, numthreads=1)
        alpha = (
            None
            if pixels.shape[2] == 3
            else "premultiplied"
            if header.is_premultiplied
            else "straight"
        )
        self.frames.append(Frame(pixels, space, alpha, (1 << header.bits) - 1))  # type: ignore[arg-type]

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
        return Embedded(exif[4 + int.from_bytes(exif[:4]) :], named.get(b"xml "))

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
