"""JPEG XL pictures. DNGs that are compressed with it are raws."""

from typing import BinaryIO

from ccwb.formats.base import Format, Probe
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Picture

CONTAINER, CODESTREAM = b"\0\0\0\x0cJXL \r\n\x87\n", b"\xff\x0a"


def _matches(probe: Probe) -> bool:
    return probe.head.startswith(CONTAINER) or (probe.suffix, probe.head[:2]) == (
        ".jxl",
        CODESTREAM,
    )


def _read(file: BinaryIO) -> Picture:
    from ccwb.formats.jxl.picture import read

    return read(file.read())


def _create(file: BinaryIO, picture: NewPicture) -> None:
    from ccwb.formats.jxl.picture import create

    create(file, picture)


FORMAT = Format(name="JPEG XL", suffixes=(".jxl",), matches=_matches, read=_read, create=_create)
