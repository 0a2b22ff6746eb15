"""Keep a picture's XMP true in a copy that is upright, smaller, and without further images."""

import re
from xml.dom import minidom

from ccwb.images import xmp
from ccwb.images.orientation import upright_box

_AREA = "http://ns.adobe.com/xmp/sType/Area#"
_DIMENSIONS = "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
_REGIONS = "http://www.metadataworkinggroup.com/schemas/regions/"
_MICROSOFTS_REGION = "http://ns.microsoft.com/photo/1.2/t/Region#"
# Of a video, a gain map or more XMP, which such a copy does not have.
_OF_OTHER_PARTS = (
    "http://ns.google.com/photos/1.0/camera/",
    "http://ns.google.com/photos/1.0/container/",
    "http://ns.adobe.com/hdr-gain-map/1.0/",
    "http://ns.adobe.com/xmp/note/",
)
_CONCERNED = re.compile("|".join([_REGIONS, _MICROSOFTS_REGION, *_OF_OTHER_PARTS]).encode())


def xmp_for_copy(packet: bytes, orientation: int, max_size: int | None) -> bytes:
    """Return a packet whose regions, such as faces, follow a turn from this EXIF orientation.

    A packet that cannot be understood is returned as it is.
    """
    if not _CONCERNED.search(packet):
        return packet
    try:
        tops = xmp.descriptions(document := xmp.parse(packet))
        for space in _OF_OTHER_PARTS:
            for name in xmp.names_in(tops, space):
                xmp.remove(tops, space, name)
        for element in document.getElementsByTagName("*"):
            _turn(element, orientation)
        for size in document.getElementsByTagNameNS(_REGIONS, "AppliedToDimensions"):
            for element in (size, *xmp.children(size, xmp.RDF, "Description")):
                _resize(element, orientation, max_size)
    except ValueError:
        return packet
    return xmp.packed(document)


def _turn(element: minidom.Element, orientation: int) -> None:
    if (area := [xmp.get([element], _AREA, name) for name in "xywh"])[0]:  # x and y are its center
        x, y, width, height = (float(number or 0) for number in area)
        turned = upright_box(x, y, width, height, orientation)
        for name, number in zip("xywh", turned, strict=True):
            xmp.change(element, _AREA, name, f"{number:.6g}")
    if rectangle := xmp.get([element], _MICROSOFTS_REGION, "Rectangle"):
        x, y, width, height = map(float, rectangle.split(","))
        x, y, width, height = upright_box(x + width / 2, y + height / 2, width, height, orientation)
        text = f"{x - width / 2:.6f}, {y - height / 2:.6f}, {width:.6f}, {height:.6f}"
        xmp.change(element, _MICROSOFTS_REGION, "Rectangle", text)


def _resize(element: minidom.Element, orientation: int, max_size: int | None) -> None:
    width, height = (float(xmp.get([element], _DIMENSIONS, name) or 0) for name in "wh")
    factor = max(width / max_size, height / max_size, 1) if max_size else 1
    for name, side in zip("wh", upright_box(0, 0, width, height, orientation)[2:], strict=True):
        xmp.change(element, _DIMENSIONS, name, f"{side / factor:.0f}")
