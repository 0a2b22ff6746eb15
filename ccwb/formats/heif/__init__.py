"""HEIC and AVIF: two codecs in one container."""

import re
from functools import partial

from ccwb.formats.base import Format, Probe, late


def _has_brand(brands: bytes, probe: Probe) -> bool:
    head = probe.head
    return head[4:8] == b"ftyp" and bool(re.search(brands, head[8 : int.from_bytes(head[:4])]))


AVIF = Format(
    name="AVIF",
    suffixes=(".avif",),
    matches=partial(_has_brand, b"avif|avis"),
    read=late("heif.picture.read"),
    create=late("heif.codecs.create", is_av1=True),
    holds_hdr=True,
    is_lossy=True,
)
HEIC = Format(
    name="HEIC",
    suffixes=(".heic", ".heif", ".hif"),
    matches=partial(_has_brand, b"heic|heix|hevc|mif1|msf1"),
    read=late("heif.picture.read"),
    create=late("heif.codecs.create", is_av1=False),
    holds_hdr=True,
    is_lossy=True,
)
