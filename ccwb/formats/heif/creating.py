"""Write a picture as a new HEIC or AVIF of 8 bits."""

import struct
from typing import BinaryIO

from ccwb.formats.heif.codecs import Codec, Codes
from ccwb.formats.heif.container import Item, Property, Reference, parse
from ccwb.images.new_picture import NewPicture

_SRGB = Codes(primaries=1, transfer=13)


def create(file: BinaryIO, picture: NewPicture, is_av1: bool) -> None:
    picture = picture.opaque().at_8_bits()
    codec = Codec(is_av1, bits=8, chroma=420, codes=Codes() if picture.profile else _SRGB)
    container = parse(codec.encode(picture.frame.pixels, picture.quality))
    if picture.profile:
        described = container.items[container.primary].properties
        profile = Property(b"colr", b"prof" + picture.profile, -1)
        container.items[container.primary].properties = {profile: False} | described
    items = [Item(b"Exif", bytes(3), b"\0", struct.pack(">I", 0) + picture.exif)]
    if picture.tags.xmp:
        items.append(Item(b"mime", bytes(3), b"\0application/rdf+xml\0", picture.tags.xmp))
    for number, item in enumerate(items, max(container.items) + 1):
        container.items[number] = item
        container.references.append(Reference(b"cdsc", number, (container.primary,)))
    file.write(container.packed())
