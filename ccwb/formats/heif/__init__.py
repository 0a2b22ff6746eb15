"""HEIC and AVIF: two codecs in one container."""

import re
from functools import partial
from typing import BinaryIO

from ccwb.formats.base import Format, Probe
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Picture


def _has_brand(brands: bytes, probe: Probe) -> bool:
    head = probe.head
    return head[4:8] == b"ftyp" and bool(re.search(brands, head[8 : int.from_bytes(head[:4])]))


def _read(file: BinaryIO) -> Picture:
    from ccwb.formats.heif.container import parse
    from ccwb.formats.heif.picture import Heif

    return Heif(parse(file.read()))


def _create(file: BinaryIO, picture: NewPicture, *, is_av1: bool) -> None:
    from ccwb.formats.heif.creating import create

    create(file, picture, is_av1)


AVIF = Format(
    name="AVIF",
    suffixes=(".avif",),
    matches=partial(_has_brand, b"avif|avis"),
    read=_read,
    create=partial(_create, is_av1=True),
)
HEIC = Format(
    name="HEIC",
    suffixes=(".heic", ".heif", ".hif"),
    matches=partial(_has_brand, b"heic|heix|hevc|mif1|msf1"),
    read=_read,
    create=partial(_create, is_av1=False),
)
