"""JPEG. The picture is coded again with its own tables; all else is copied byte for byte."""

import io
from typing import Any, BinaryIO

from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile, get_sampling

from ccwb.errors import Skipped
from ccwb.images import jpeg_segments as segments
from ccwb.images.exif import JPEG_PREFIX, read_exif
from ccwb.images.picture import Frame, Picture, check_size, profile_space
from ccwb.images.pillow_arrays import to_array

_SAMPLED_SIDE = 300


def read(file: BinaryIO, full: bool) -> Picture:
    return Jpeg(file.read(), full)


class Jpeg(Picture):
    def __init__(self, data: bytes, full: bool) -> None:
        self._data = data
        header = segments.split(data, header_only=True).metadata
        exif_segment = segments.find(header, segments.APP1, JPEG_PREFIX)
        exif = read_exif(exif_segment and exif_segment.payload)
        notes: list[str] = []
        with JpegImageFile(io.BytesIO(data)) as image:
            check_size(image.width * image.height)
            if image.mode != "RGB":
                raise Skipped("a grayscale picture" if image.mode == "L" else "a CMYK picture")
            space = profile_space(image.info.get("icc_profile"), notes)
            self._coding = _coding_of(image)
            # A reduced decode averages blocks just as `reduce` does, so both give one sample.
            scale = next(n for n in (8, 4, 2, 1) if n == 1 or _can_reduce(image.size, n))
            if not full:
                image.draft(None, (image.width // scale, image.height // scale))
            image.load()
            frame = Frame(to_array(image), space)
            self._reduced = Frame(to_array(image.reduce(scale)), space) if full else frame
        super().__init__([frame], notes, exif.orientation)

    @property
    def sampled_frame(self) -> Frame:
        self._reduced.space = self.frames[0].space
        return self._reduced

    def write(self, file: BinaryIO, quality: int | None) -> None:
        coding = self._coding
        if quality is not None:
            coding = coding | {"qtables": None, "quality": quality}
        buffer = io.BytesIO()
        Image.fromarray(self.frames[0].pixels).save(buffer, "JPEG", **coding)
        original = segments.split(self._data)
        file.write(segments.join(original.metadata, segments.split(buffer.getvalue()).coded))
        file.write(self._data[original.end :])


def _can_reduce(size: tuple[int, int], scale: int) -> bool:
    return max(size) >= _SAMPLED_SIDE * scale and min(size) >= scale


def _coding_of(image: JpegImageFile) -> dict[str, Any]:
    """The arguments with which Pillow codes a picture the way that this one was."""
    tables = [image.quantization[component[3]] for component in image.layer]
    is_rgb = image.info.get("adobe_transform") == 0 and "jfif" not in image.info
    return {
        "qtables": tables[:2] if tables[1] == tables[2] else tables,
        "subsampling": 0 if is_rgb else max(get_sampling(image), 0),
        "progressive": "progressive" in image.info,
        "keep_rgb": is_rgb,
    }
