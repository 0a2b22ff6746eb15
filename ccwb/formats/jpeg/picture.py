"""JPEG. The picture is coded again with its own tables; all else is copied byte for byte."""

import functools
import io
import re
from contextlib import suppress
from typing import BinaryIO

import numpy as np
import simplejpeg
from PIL.JpegImagePlugin import JpegImageFile

from ccwb.color.spaces import ColorSpace
from ccwb.errors import CcwbError, PhotoError, Skipped
from ccwb.formats import c2pa
from ccwb.formats.jpeg import coding, integrity, mpf, segments
from ccwb.formats.jpeg.coding import Previews
from ccwb.images.exif import JPEG_PREFIX, read_exif
from ccwb.images.gain_maps import Rendition
from ccwb.images.ifd import StructureError
from ccwb.images.limits import check_size
from ccwb.images.picture import (
    UNCORRECTED_GAIN_MAP,
    Embedded,
    Frame,
    Picture,
    nothing_to_balance,
    profile_space,
)

_SAMPLED_SIDE = 300
_LARGE = 2_000_000
_MOST_PIXELS_PER_BYTE = 8 * 64
_MOST_FURTHER_IMAGES = 64
_HOLD_PREVIEWS = (segments.APP0, segments.APP1, segments.APP13)
_FINER_THAN_LENSES, _LEFT_TO_FILTER = 16_000_000, 1.25  # pixels; a factor
_KNOWN_SEGMENTS = (b"JFIF", b"Adobe", b"ICC_PROFILE", JPEG_PREFIX, segments.XMP_PREFIX, mpf.PREFIX)
_GAIN_MAP = re.compile(rb"hdr-gain-map|iso:ts:21496")
_ANY_GAIN_MAP = re.compile(_GAIN_MAP.pattern + rb"|HDRGainMap")
_NOT_A_PICTURE = re.compile(rb"hdrgm:|iso:ts:21496|GainMap|apdi:|GDepth:|depthData")


def read(file: BinaryIO) -> Picture:
    return Jpeg(file.read())


class Jpeg(Picture):
    """A JPEG, which is opened at a reduced size and decoded in full only to be corrected."""

    def __init__(self, data: bytes, *, is_first: bool = True) -> None:
        self._is_first = is_first
        self._header, _, scan_start = segments.split(data, header_only=True)
        exif = read_exif(self._payload(segments.APP1, JPEG_PREFIX))
        super().__init__([], [], exif)
        with _open(data) as image:
            self._profile = image.info.get("icc_profile")
            space = profile_space(self._profile, self.notes, exif.untagged_space)
            self._size, self._coding = image.size, coding.coding_of(image)
            self._loses_subsampling = coding.loses_subsampling(image)
            self._scale = next(n for n in (8, 4, 2, 1) if n == 1 or _can_reduce(image.size, n))
            image.draft(None, (image.width // self._scale, image.height // self._scale))
            self._data, pixels = integrity.decode_checked(data, scan_start, image.size)
        self.frames.append(Frame(self._at_scale(self._scale) if pixels is None else pixels, space))

    def xmp_packets(self) -> list[bytes]:
        first = self._payload(segments.APP1, segments.XMP_PREFIX)
        return list(filter(None, [first, segments.extended_xmp(self._header)]))

    @functools.cached_property
    def _stream(self) -> segments.Stream:
        return segments.split(self._data)

    def coded_picture(self) -> list[memoryview]:
        return self._stream.coded

    def coded_extras(self) -> list[bytes]:
        return [self._data[self._stream.end :].strip(b"\0\xff")]

    def reduced(self, long_side: int) -> Frame:
        scale = next(
            n
            for n in (8, 4, 2, 1)
            if n == 1 or min(self._size) >= n <= max(self._size) / (0.8 * long_side)
        )
        return Frame(self._at_scale(scale), self.frames[0].space)

    @property
    def size(self) -> tuple[int, int]:
        return self._size[::-1]

    def main_frame(self, needed: int | None = None) -> Frame:
        if self._scale == 1:
            return self.frames[0]
        if needed and (half := self._halved(needed)):
            return half
        with _open(self._data) as image:
            return self._decoded(image, self.frames[0].space)

    def decode_in_full(self) -> None:
        self.frames[0] = self.main_frame()
        space = self.frames[0].space
        self._previews = {
            segment.offset: Previews(segment.payload, space)
            for segment in self._header
            if segment.marker in _HOLD_PREVIEWS and segments.SOI in segment.payload
        }
        self._index = _index_of(self._header) if self._is_first else None
        self._further = self._read_further()
        self._gain_map: tuple[mpf.Listed, Jpeg, Rendition] | None = None
        self.frames += [f for previews in self._previews.values() for f in previews.frames]
        self.frames += [f for picture in self._further.values() for f in picture.frames]
        try:
            self._read_gain_map()
        except (CcwbError, OSError, SyntaxError, LookupError, ValueError) as error:
            self.notes.append(f"{UNCORRECTED_GAIN_MAP}: {error}")

    def embedded(self) -> Embedded:
        others = {
            _name_of_segment(marker, payload)
            for marker, payload, _ in self._header
            if not payload.startswith(_KNOWN_SEGMENTS) and marker != segments.APP13
        }
        if (tail := self.coded_extras()[0]) and _ANY_GAIN_MAP.search(tail, 0, 1 << 17):
            others.add("the HDR gain map")
        elif tail:
            others.add("what follows the picture")
        exif, xmp = (self._payload(segments.APP1, p) for p in (JPEG_PREFIX, segments.XMP_PREFIX))
        with _open(self._data) as image:
            dpi = image.info.get("dpi") if image.info.get("jfif_unit") else None
        iptc = segments.iptc_in(self._header)
        like = {name: self._coding[name] for name in ("qtables", "subsampling")}
        return Embedded(exif, xmp, self._profile, others, iptc=iptc, dpi=dpi, jpeg_coding=like)

    def write(self, file: BinaryIO, quality: int | None) -> None:
        file.write(self._encoded(quality))

    def _halved(self, needed: int) -> Frame | None:
        """Return a large photograph at half its size, if that leaves enough for a filter.

        The decoder averages coded values, and not light. Between neighboring pixels of so large a
        photograph the contrast is too low for that to show.
        """
        width, height = self._size
        is_enough = max(self._size) / 2 >= _LEFT_TO_FILTER * needed
        if width * height < _FINER_THAN_LENSES or not is_enough or width % 2 or height % 2:
            return None
        least = {"min_width": width // 2, "min_height": height // 2}
        try:
            pixels = simplejpeg.decode_jpeg(self._data, "RGBX", **least)
        except ValueError:  # an oddity that the full decoder may pass over
            return None
        return Frame(pixels, self.frames[0].space, is_padded=True)

    def _at_scale(self, scale: int) -> np.ndarray:
        with _open(self._data) as image:
            image.draft(None, (image.width // scale, image.height // scale))
            return coding.to_array(image)

    def _payload(self, marker: int, prefix: bytes) -> bytes | None:
        segment = segments.find(self._header, marker, prefix)
        return segment and segment.payload.removeprefix(prefix)

    def _decoded(self, image: JpegImageFile, space: ColorSpace) -> Frame:
        """Return the full frame. A large one comes from imagecodecs, which makes no extra copy."""
        if image.width * image.height >= _LARGE:
            import imagecodecs

            return Frame(
                imagecodecs.jpeg8_decode(self._data, outcolorspace=imagecodecs.JPEG8.CS.EXT_RGBX),
                space,
                is_padded=True,
            )
        return Frame(coding.to_array(image), space)

    def _read_further(self) -> dict[mpf.Listed, "Jpeg"]:
        """Return the further images that show the scene, which depth and gain maps do not."""
        further, position = {}, 0
        for listed in self._index.listed()[:_MOST_FURTHER_IMAGES] if self._index else ():
            data = self._data[listed.start : listed.end]
            if listed.start < position or not data.startswith(segments.SOI):
                continue
            if not listed.is_picture and _NOT_A_PICTURE.search(data, 0, 1 << 17):
                continue
            try:
                picture = Jpeg(data, is_first=False)
                picture.decode_in_full()
            except Skipped:
                continue
            except (CcwbError, OSError, SyntaxError, LookupError):
                self.notes.append("a further image is damaged, and keeps the old colors")
                continue
            if listed.is_picture or picture.frames[0].size == self.frames[0].size:
                further[listed], position = picture, listed.end
                for frame in picture.frames:
                    frame.space = self.frames[0].space
        return further

    def _read_gain_map(self) -> None:
        for listed in self._index.listed()[:_MOST_FURTHER_IMAGES] if self._index else ():
            data = self._data[listed.start : listed.end]
            if listed in self._further or not _GAIN_MAP.search(data, 0, 1 << 17):
                continue
            from ccwb.formats.jpeg.mpf import gains_in

            with suppress(Skipped):  # it has one channel
                picture = Jpeg(data, is_first=False)
                picture.decode_in_full()
                frame, gains = picture.frames[0], gains_in(picture._header)
                if gains and gains.hold_color(frame):
                    rendition = Rendition(self.frames[0], frame, gains, frame.space)
                    self._gain_map = listed, picture, rendition
                    self.frames.append(rendition.frame)
                    return

    def _remake_gain_map(self) -> None:
        if self._gain_map:
            from ccwb.formats.jpeg.mpf import with_range

            listed, picture, rendition = self._gain_map
            if gains := rendition.remake_map():
                metadata = picture._stream.metadata
                metadata[:] = [with_range(segment, gains) for segment in metadata]
            self._further = dict(sorted({**self._further, listed: picture}.items()))

    def _encoded(self, quality: int | None) -> bytes:
        self._remake_gain_map()
        original, data = self._stream, self._data
        tail, position, lengths, growths = b"", original.end, {}, {}
        for listed, picture in self._further.items():
            if listed.start >= position:
                further, size = picture._encoded(quality), listed.end - listed.start
                tail += data[position : listed.start] + further
                position, lengths[size] = listed.end, len(further)
                growths[listed.end] = len(further) - size
        metadata = self._metadata()
        coded = coding.encode(self.frames[0].pixels, self._coding, quality)
        if self._loses_subsampling:
            self.notes.append("its unusual chroma subsampling became 4:4:4")
        for _ in range(3):  # the XMP may give the first image's length, of which it is a part
            updated = [mpf.with_item_lengths(segment, lengths) for segment in metadata]
            lengths[original.end] = len(segments.join(updated, [])) + sum(map(len, coded))
        growths[original.end] = lengths[original.end] - original.end

        def moved(old: int) -> int:
            return old + sum(growth for end, growth in growths.items() if old >= end)

        previews, offset = mpf.trailing_previews(data, original.end), len(segments.SOI)
        for number, segment in enumerate(updated):
            payload, offset = segment.payload, offset + 4
            if self._index and segment.offset == self._index.segment.offset:
                payload = self._index.updated(offset, lengths[original.end], moved)
            elif payload.startswith(JPEG_PREFIX):
                payload = mpf.with_preview_offsets(segment, offset, previews, moved, lengths)
            updated[number], offset = segment._replace(payload=payload), offset + len(payload)
        if not self._index and previews and previews[0] < position + 4096:
            self.notes.append("a preview after the picture keeps the old colors")
        return segments.join(updated, [*coded, memoryview(tail), memoryview(data)[position:]])

    def _metadata(self) -> list[segments.Segment]:
        kept = mpf.without_c2pa(self._stream.metadata)
        self.notes += [c2pa.NOTE] * (len(kept) < len(self._stream.metadata))
        return [
            segment._replace(payload=self._previews[segment.offset].updated(self.notes))
            if segment.offset in self._previews
            else segment
            for segment in kept
        ]


def _open(data: bytes) -> JpegImageFile:
    try:
        image = JpegImageFile(io.BytesIO(data))
    except SyntaxError as error:
        if "-bit layers" in str(error):
            raise Skipped("a JPEG of more than 8 bits, which ccwb does not read") from error
        raise
    check_size(image.width * image.height)
    # A block takes a bit at least, unless the coding is arithmetic, which no camera uses.
    if image.width * image.height > max(_MOST_PIXELS_PER_BYTE * len(data), _LARGE):
        raise PhotoError(f"cut short or damaged: too small for {image.width}×{image.height} pixels")
    if image.mode != "RGB":
        raise nothing_to_balance("grayscale") if image.mode == "L" else Skipped("a CMYK picture")
    return image


def _can_reduce(size: tuple[int, int], scale: int) -> bool:
    return max(size) >= _SAMPLED_SIDE * scale and min(size) >= scale


def _index_of(header: list[segments.Segment]) -> mpf.Index | None:
    segment = segments.find(header, segments.APP2, mpf.PREFIX)
    try:
        return mpf.Index(segment) if segment else None
    except StructureError:
        return None


def _name_of_segment(marker: int, payload: bytes) -> str:
    if payload.startswith(segments.EXTENDED_XMP_PREFIX):
        return "extended XMP"
    return "a comment" if marker == segments.COM else f"an APP{marker - segments.APP0} segment"
