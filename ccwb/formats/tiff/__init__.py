"""TIFF and BigTIFF."""

from ccwb.formats.base import Format, late
from ccwb.images.ifd import TIFF_SIGNATURES

FORMAT = Format(
    name="TIFF",
    suffixes=(".tif", ".tiff"),
    matches=lambda probe: probe.head.startswith(TIFF_SIGNATURES),
    read=late("tiff.picture.Tiff"),
    create=late("tiff.creating.create"),
    holds_iptc=True,
)
