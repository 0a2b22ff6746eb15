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
    xmp = picture.tags.xmp
    if len(segments.XMP_PREFIX + xmp) > _LARGEST_PAYLOAD:
        picture.lost.add("XMP")
        xmp = b""
    iptc = segments.Segment(segments.APP13, b"Photoshop 3.0\0" + picture.tags.photoshop_block)
    if len(iptc.payload) > _LARGEST_PAYLOAD:
        picture.lost.add("IPTC")
    Image.fromarray(picture.frame.pixels).save(
        file,
        "JPEG",
        quality=picture.quality or _QUALITY,
        subsampling=0,
        icc_profile=picture.profile,
        exif=JPEG_PREFIX + picture.exif,
        xmp=xmp,
        extra=iptc.packed() if picture.tags.iptc and "IPTC" not in picture.lost else b"",
    )
