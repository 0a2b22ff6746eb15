"""Pictures that ccwb knows, and says that it leaves alone."""

from ccwb.formats.base import Format

FORMATS = (
    Format(name="GIF", suffixes=(".gif",), matches=lambda p: p.head[:6] in (b"GIF87a", b"GIF89a")),
    Format(
        name="BMP", suffixes=(".bmp",), matches=lambda p: (p.suffix, p.head[:2]) == (".bmp", b"BM")
    ),
    Format(name="Photoshop", suffixes=(".psd",), matches=lambda p: p.head[:5] == b"8BPS\0"),
    Format(
        name="JPEG 2000", suffixes=(".jp2",), matches=lambda p: p.head[4:12] == b"jP  \r\n\x87\n"
    ),
    Format(name="OpenEXR", suffixes=(".exr",), matches=lambda p: p.head[:4] == b"v/1\x01"),
)
