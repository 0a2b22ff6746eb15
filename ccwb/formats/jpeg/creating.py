"""Write a picture as a new JPEG."""

from typing import BinaryIO

from PIL import Image

from ccwb.errors import PhotoError
from ccwb.formats.jpeg import segments
from ccwb.images.exif import JPEG_PREFIX
from ccwb.images.new_picture import NewPicture

_QUALITY = 95
_LONGEST_SIDE, _LARGEST_PAYLOAD = 65500, 65533


def create(file: BinaryIO, picture: NewPicture) -> None:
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
    Image.fromarray(picture.frame.pixels).save(
        file,
        "JPEG",
        quality=picture.quality or _QUALITY,
        subsampling=0,
        icc_profile=picture.profile,
        exif=JPEG_PREFIX + picture.exif,
        extra=extra,
    )
