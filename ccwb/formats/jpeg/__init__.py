"""JPEG, with the previews and further images in it."""

from typing import BinaryIO

from ccwb.formats.base import Format
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Picture


def _read(file: BinaryIO) -> Picture:
    from ccwb.formats.jpeg.picture import Jpeg

    return Jpeg(file.read())


def _create(file: BinaryIO, picture: NewPicture) -> None:
    from ccwb.formats.jpeg.creating import create

    create(file, picture)


FORMAT = Format(
    name="JPEG",
    suffixes=(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    matches=lambda probe: probe.head.startswith(b"\xff\xd8\xff"),
    read=_read,
    create=_create,
    holds_iptc=True,
)
