"""Code pixels as a new JPEG, or again as a picture or a preview in its metadata was coded."""

import io
import itertools
import threading
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from PIL import Image, ImageFile
from PIL.JpegImagePlugin import JpegImageFile, get_sampling

from ccwb.color.spaces import ColorSpace
from ccwb.errors import PhotoError
from ccwb.formats.jpeg import segments
from ccwb.images.exif import JPEG_PREFIX
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Frame, strips

_SMALL = 1 << 21
_QUALITY = 95
_LONGEST_SIDE, _LARGEST_PAYLOAD = 65500, 65533
_MOST_PIXELS = 4_000_000
_MOST_TRIES = 8
_MOST_BYTES_PER_PIXEL = 6
_block_size_lock = threading.Lock()


def to_array(image: Image.Image) -> np.ndarray:
    """Return a writable copy of an image's pixels.

    A large one is copied in strips, because `np.array` would hold the pixels three times.
    """
    width, height = image.size
    if width * height < _SMALL:
        return np.array(image)
    pixels = np.empty((height, width, len(image.getbands())), np.uint8)
    for rows in strips(height, width):
        pixels[rows] = np.asarray(image.crop((0, rows.start, width, rows.stop)))
    return pixels


def to_image(pixels: np.ndarray) -> Image.Image:
    """Return an image of RGB or RGBX pixels. RGBX is Pillow's own layout, and is not copied."""
    if pixels.shape[2] == 3:
        return Image.fromarray(pixels)
    return Image.frombuffer("RGBX", (pixels.shape[1], pixels.shape[0]), pixels, "raw", "RGBX", 0, 1)


def coding_of(image: JpegImageFile) -> dict[str, Any]:
    """Return the arguments with which Pillow codes pixels as this image was coded.

    A subsampling that Pillow cannot write becomes none at all.
    """
    tables = [image.quantization[component[3]] for component in image.layer]
    while len(tables) > len(image.quantization) and tables[-1] == tables[-2]:
        tables.pop()  # Pillow gives the last table to the remaining components
    named_rgb = bytes(component[0] for component in image.layer) == b"RGB"
    is_rgb = image.info.get("adobe_transform", not named_rgb) == 0 and "jfif" not in image.info
    return {
        "qtables": tables,
        "subsampling": 0 if is_rgb else max(get_sampling(image), 0),
        "progressive": "progressive" in image.info,
        "keep_rgb": is_rgb,
    }


def loses_subsampling(image: JpegImageFile) -> bool:
    return get_sampling(image) < 0 and len({component[1:3] for component in image.layer}) > 1


def encode(pixels: np.ndarray, coding: dict[str, Any], quality: int | None) -> list[memoryview]:
    """Return the tables and scans of these pixels. `quality` replaces the quantization tables."""
    if quality is not None:
        coding = coding | {"qtables": None, "quality": quality}
    buffer = io.BytesIO()
    if coding.get("progressive") or coding.get("optimize"):
        # All of such a picture must fit into one block, and Pillow's guess at that is too small.
        with _block_size_lock:
            usual, most = ImageFile.MAXBLOCK, _MOST_BYTES_PER_PIXEL * pixels[..., 0].size
            ImageFile.MAXBLOCK = min(usual + most, 2**31 - 1)
            try:
                to_image(pixels).save(buffer, "JPEG", **coding)
            finally:
                ImageFile.MAXBLOCK = usual
    else:
        to_image(pixels).save(buffer, "JPEG", **coding)
    data = buffer.getvalue()
    header = segments.split(data, header_only=True)  # no metadata follows, so no need to search on
    return [*header.coded, memoryview(data)[header.end :]]


def create(file: BinaryIO, picture: NewPicture) -> None:
    if not picture.frame.is_padded:
        picture = picture.opaque().at_8_bits()
    if max(picture.frame.size) > _LONGEST_SIDE:
        raise PhotoError(f"a JPEG's sides end at {_LONGEST_SIDE} pixels")
    tags, extra = picture.tags, b""
    for name, is_present, segment in (
        ("XMP", tags.xmp, segments.Segment(segments.APP1, segments.XMP_PREFIX + tags.xmp)),
        (
            "IPTC",
            tags.iptc,
            segments.Segment(segments.APP13, b"Photoshop 3.0\0" + tags.photoshop_block),
        ),
    ):
        if len(segment.payload) > _LARGEST_PAYLOAD:
            picture.lost.add(name)
        elif is_present:
            extra += segment.packed()
    coding = dict(tags.jpeg_coding or {"quality": _QUALITY, "subsampling": 0})
    if picture.quality:
        coding |= {"qtables": None, "quality": picture.quality}
    to_image(np.ascontiguousarray(picture.frame.pixels)).save(
        file,
        "JPEG",
        icc_profile=picture.profile,
        exif=JPEG_PREFIX + picture.exif,
        extra=extra,
        **coding,
    )


class _Preview(NamedTuple):
    start: int
    stream: segments.Stream
    frame: Frame
    coding: dict[str, Any]


class Previews:
    """The JPEG previews in a block of metadata: a thumbnail, a maker note's, or Photoshop's.

    Each is replaced within the bytes that it had, so that no offset or length around it changes.
    """

    def __init__(self, block: bytes, space: ColorSpace) -> None:
        self._block = block
        self._previews: list[_Preview] = []
        start = 0
        for _ in range(_MOST_TRIES):
            if (start := block.find(segments.SOI + b"\xff", start)) < 0:
                break
            preview = _decoded(block, start, space)
            self._previews += [preview] if preview else []
            start += preview.stream.end if preview else 2

    @property
    def frames(self) -> list[Frame]:
        return [preview.frame for preview in self._previews]

    def updated(self, notes: list[str]) -> bytes:
        block = bytearray(self._block)
        for start, stream, frame, coding in self._previews:
            for quality in itertools.chain([None], range(90, 0, -10)):
                coded = encode(frame.pixels, coding | {"optimize": True}, quality)
                if len(data := segments.join(stream.metadata, coded)) <= stream.end:
                    block[start : start + stream.end] = data.ljust(stream.end, b"\0")
                    break
            else:
                notes.append("a thumbnail keeps the old colors")
        return bytes(block)


def _decoded(block: bytes, start: int, space: ColorSpace) -> _Preview | None:
    data = block[start:]
    try:
        with JpegImageFile(io.BytesIO(data)) as image:
            if image.mode != "RGB" or image.width * image.height > _MOST_PIXELS:
                return None
            frame = Frame(to_array(image), space)
            return _Preview(start, segments.split(data), frame, coding_of(image))
    except Exception:  # three bytes of a maker note can look like a JPEG by chance
        return None
