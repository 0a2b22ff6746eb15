"""Write a picture as a new PNG."""

import zlib
from typing import BinaryIO

from ccwb.formats.png import chunks
from ccwb.formats.png.chunks import XMP_PREFIX, Chunk
from ccwb.formats.png.picture import encode
from ccwb.images.new_picture import NewPicture


def create(file: BinaryIO, picture: NewPicture) -> None:
    picture = picture.at_most_16_bits()
    header, *coded = encode(picture.frame.pixels)
    parts = [header]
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
