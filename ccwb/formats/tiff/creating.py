"""Write a picture as a new TIFF."""

from typing import BinaryIO

import tifffile

from ccwb.images import ifd
from ccwb.images.new_picture import NewPicture


def create(file: BinaryIO, picture: NewPicture) -> None:
    picture = picture.at_most_16_bits()
    tifffile.imwrite(
        file,
        picture.frame.pixels,
        photometric="rgb",
        extrasamples=["unassalpha"] if picture.frame.alpha else None,
        rowsperstrip=64,
        iccprofile=picture.profile,
        software="ccwb",
        metadata=None,
        byteorder="<",
    )
    # tifffile writes no EXIF, so its directory is replaced by one that also points to ours.
    structure = ifd.Structure(file)
    entries: dict[int, ifd.Entry | ifd.Value] = {**structure.directory(structure.first).entries}
    if xmp := picture.tags.xmp:
        entries[ifd.XMP] = ifd.Value(ifd.BYTE, len(xmp), xmp)
    if iptc := picture.tags.iptc:
        entries[ifd.IPTC] = ifd.Value(ifd.UNDEFINED, len(iptc), iptc)
    data, first = picture.tags.directories(structure.size, entries, picture.is_srgb)
    file.seek(structure.size)
    file.write(data)
    file.seek(4)
    file.write(structure.layout.pointer.pack(first))
