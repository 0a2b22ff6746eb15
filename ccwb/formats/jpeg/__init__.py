"""JPEG, with the previews and further images in it."""

from ccwb.formats.base import Format, late

FORMAT = Format(
    name="JPEG",
    suffixes=(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    matches=lambda probe: probe.head.startswith(b"\xff\xd8\xff"),
    read=late("jpeg.picture.read"),
    create=late("jpeg.coding.create"),
    holds_iptc=True,
    is_lossy=True,
)
