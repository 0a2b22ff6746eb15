"""PNG."""

from ccwb.formats.base import Format, late
from ccwb.formats.png.chunks import SIGNATURE

FORMAT = Format(
    name="PNG",
    suffixes=(".png",),
    matches=lambda probe: probe.head.startswith(SIGNATURE),
    read=late("png.picture.read"),
    create=late("png.picture.create"),
    holds_iptc=True,
    holds_hdr=True,
)
