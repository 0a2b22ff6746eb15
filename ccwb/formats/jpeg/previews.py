"""JPEG previews inside metadata: EXIF's thumbnail, a maker note's, and Photoshop's.

Each is replaced within the bytes that it had, so that no offset or length around it changes.
"""

import io
import itertools
from typing import Any, NamedTuple

from PIL.JpegImagePlugin import JpegImageFile

from ccwb.color.spaces import ColorSpace
from ccwb.formats.jpeg import segments
from ccwb.formats.jpeg.coding import coding_of, encode
from ccwb.images.picture import Frame
from ccwb.images.pillow_arrays import to_array

_MOST_PIXELS = 4_000_000
_MOST_TRIES = 8


class _Preview(NamedTuple):
    start: int
    stream: segments.Stream
    frame: Frame
    coding: dict[str, Any]


class Previews:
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
