"""Temperature and tint where Lightroom and Camera Raw read them."""

import hashlib
import os
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from ccwb.color.spaces import Chromaticity
from ccwb.color.temperature import temperature_and_tint
from ccwb.text.decoding import marked_encoding

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_CRS = "http://ns.adobe.com/camera-raw-settings/1.0/"
_OURS = "urn:ccwb:sidecar:1"
_SNAPSHOTS = "http://ns.adobe.com/camera-raw-saved-settings/1.0/"
_DEVELOP_SPACES = (_CRS, _SNAPSHOTS, _OURS, "http://darktable.sf.net/")
_TURN = "http://ns.adobe.com/tiff/1.0/", "Orientation"  # a developed raw is upright already
_XMLNS = "http://www.w3.org/2000/xmlns/"
_EMPTY = f"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
 <rdf:RDF xmlns:rdf="{_RDF}">
  <rdf:Description rdf:about=""/>
 </rdf:RDF>
</x:xmpmeta>""".encode()


def merged(old: bytes, xy: Chromaticity, name: str, force: bool) -> bytes | None:
    """None where there is a chosen white balance, other than what ccwb wrote for this raw."""
    document = _parse(old if old.strip() else _EMPTY)
    descriptions = _descriptions(document)
    balance, *setting = (
        _get(descriptions, _CRS, key) for key in ("WhiteBalance", "Temperature", "Tint")
    )
    raw = hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
    is_ours = balance == "Custom" and _get(descriptions, _OURS, "Wrote") == " ".join(
        [*setting, raw]
    )
    if balance not in ("", "As Shot", "Auto") and not (is_ours or force):
        return None
    kelvin, tint = temperature_and_tint(xy)
    setting = [str(round(min(max(kelvin, 2000), 50000))), f"{round(min(max(tint, -150), 150)):+}"]
    setting[1] = setting[1].replace("+0", "0")
    values = {
        "WhiteBalance": "Custom",
        "Temperature": setting[0],
        "Tint": setting[1],
        "HasSettings": "True",
    }
    for key, value in values.items():
        _set(descriptions, _CRS, "crs", key, value)
    _set(descriptions, _OURS, "ccwb", "Wrote", " ".join([*setting, raw]))
    return _packed(document)


def without_develop_settings(old: bytes) -> bytes | None:
    """Ratings, keywords and captions stay. None if it has no settings."""
    document, has_settings = _parse(old), False
    for description in _descriptions(document):
        for attribute in list(filter(_is_setting, description.attributes.values())):
            description.removeAttributeNode(attribute)
            has_settings = True
        for element in list(filter(_is_setting, description.childNodes)):
            description.removeChild(element)
            has_settings = True
    return _packed(document) if has_settings else None


def _is_setting(node: minidom.Node) -> bool:
    return node.namespaceURI in _DEVELOP_SPACES or (node.namespaceURI, node.localName) == _TURN


def _packed(document: minidom.Document) -> bytes:
    return "".join(node.toxml() + "\n" for node in document.childNodes).encode()


def _parse(data: bytes) -> minidom.Document:
    marked = marked_encoding(data)
    if "<!DOCTYPE" in data.decode(marked or "utf-8", "replace"):
        raise ValueError("it has a DOCTYPE, which XMP does not allow")
    try:  # an editor that changes the encoding leaves the declaration as it was
        return minidom.parseString(data.decode(marked) if marked else data.rstrip(b"\0"))
    except (ExpatError, LookupError) as error:
        raise ValueError(f"it is not XML ({error})") from error


def _descriptions(document: minidom.Document) -> list[minidom.Element]:
    """Those at the top: nested ones hold the settings of masks and looks."""
    if not (found := document.getElementsByTagNameNS(_RDF, "RDF")):
        raise ValueError("it is not XMP")
    rdf = found[0]
    if not _children(rdf, _RDF, "Description"):
        prefix = f"{rdf.prefix}:" if rdf.prefix else ""
        rdf.appendChild(document.createElementNS(_RDF, f"{prefix}Description"))
    return _children(rdf, _RDF, "Description")


def _children(parent: minidom.Element, space: str, name: str) -> list[minidom.Element]:
    elements = (child for child in parent.childNodes if isinstance(child, minidom.Element))
    return [child for child in elements if (child.namespaceURI, child.localName) == (space, name)]


def _get(descriptions: list[minidom.Element], space: str, name: str) -> str:
    """A property is an attribute or an element."""
    for description in descriptions:
        if description.hasAttributeNS(space, name):
            return description.getAttributeNS(space, name).strip()
        for element in _children(description, space, name):
            return "".join(
                n.data for n in element.childNodes if isinstance(n, minidom.Text)
            ).strip()
    return ""


def _set(
    descriptions: list[minidom.Element], space: str, prefix: str, name: str, value: str
) -> None:
    for description in descriptions:
        if description.hasAttributeNS(space, name):
            description.removeAttributeNS(space, name)
        for element in _children(description, space, name):
            description.removeChild(element)
    home = next(
        (d for d in descriptions if space in dict(d.attributes.items()).values()), descriptions[0]
    )
    while home.getAttribute(f"xmlns:{prefix}") not in ("", space):
        prefix += "_"
    home.setAttributeNS(_XMLNS, f"xmlns:{prefix}", space)
    home.setAttributeNS(space, f"{prefix}:{name}", value)
