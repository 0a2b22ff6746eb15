"""JPEG XL pictures. DNGs that are compressed with it are raws."""

from ccwb.formats.base import Format, Probe, late

CONTAINER, CODESTREAM = b"\0\0\0\x0cJXL \r\n\x87\n", b"\xff\x0a"


def _matches(probe: Probe) -> bool:
    is_bare = probe.suffix == ".jxl" and probe.head.startswith(CODESTREAM)
    return is_bare or probe.head.startswith(CONTAINER)


FORMAT = Format(
    name="JPEG XL",
    suffixes=(".jxl",),
    matches=_matches,
    read=late("jxl.picture.read"),
    create=late("jxl.picture.create"),
    holds_hdr=True,
    is_lossy=True,
)
