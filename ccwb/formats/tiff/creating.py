"""Write a new TIFF: a picture, or the light at each pixel as float32."""

from collections.abc import Callable
from typing import BinaryIO

import numpy as np
import tifffile

from ccwb.images import ifd
from ccwb.images.ifd import ORIENTATION
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import strips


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
    entries |= picture.tags.main  # in place of tifffile's own resolution and software
    if xmp := picture.tags.xmp:
        entries[ifd.XMP] = ifd.Value(ifd.BYTE, len(xmp), xmp)
    if iptc := picture.tags.iptc:
        entries[ifd.IPTC] = ifd.Value(ifd.UNDEFINED, len(iptc), iptc)
    data, first = picture.tags.directories(structure.size, entries, picture.is_srgb)
    file.seek(structure.size)
    file.write(data)
    file.seek(4)
    file.write(structure.layout.pointer.pack(first))


def write_light_map(
    file: BinaryIO, light_at: Callable[[slice], np.ndarray], size: tuple[int, int], orientation: int
) -> None:
    """Write a map of this height and width. `light_at` gives the RGB for a slice of rows."""
    parts = list(strips(*size))
    tifffile.imwrite(
        file,
        (light_at(rows).astype("<f4").tobytes() for rows in parts),
        shape=(*size, 3),
        dtype="<f4",
        byteorder="<",
        bigtiff=size[0] * size[1] * 12 > 4e9,
        photometric="rgb",
        rowsperstrip=parts[0].stop,
        software="ccwb",
        metadata=None,
        extratags=[(ORIENTATION, "H", 1, orientation, True)],
    )
