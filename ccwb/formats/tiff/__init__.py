"""TIFF and BigTIFF."""

from typing import BinaryIO

from ccwb.formats.base import Format
from ccwb.images.ifd import TIFF_SIGNATURES
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Picture


def _read(file: BinaryIO) -> Picture:
    from ccwb.formats.tiff.picture import Tiff

    return Tiff(file)


def _create(file: BinaryIO, picture: NewPicture) -> None:
    from ccwb.formats.tiff.creating import create

    create(file, picture)


FORMAT = Format(
    name="TIFF",
    suffixes=(".tif", ".tiff"),
    matches=lambda probe: probe.head.startswith(TIFF_SIGNATURES),
    read=_read,
    create=_create,
    holds_iptc=True,
)
