"""PNG."""

from typing import BinaryIO

from ccwb.formats.base import Format
from ccwb.formats.png.chunks import SIGNATURE
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Picture


def _read(file: BinaryIO) -> Picture:
    from ccwb.formats.png.picture import Png

    return Png(file.read())


def _create(file: BinaryIO, picture: NewPicture) -> None:
    from ccwb.formats.png.creating import create

    create(file, picture)


FORMAT = Format(
    name="PNG",
    suffixes=(".png",),
    matches=lambda probe: probe.head.startswith(SIGNATURE),
    read=_read,
    create=_create,
    holds_iptc=True,
)
