"""Read and change the properties of an XMP packet."""

from xml.dom import minidom
from xml.parsers.expat import ExpatError

from ccwb.text.decoding import marked_encoding

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
CRS = "http://ns.adobe.com/camera-raw-settings/1.0/"
DARKTABLE = "http://darktable.sf.net/"
PHOTOSHOP = "http://ns.adobe.com/photoshop/1.0/"
OURS = "urn:ccwb:sidecar:1"
_SNAPSHOTS = "http://ns.adobe.com/camera-raw-saved-settings/1.0/"
ORIENTATION = "http://ns.adobe.com/tiff/1.0/", "Orientation"  # a developed raw is upright already
_XMLNS = "http://www.w3.org/2000/xmlns/"
_EMPTY = f"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
 <rdf:RDF xmlns:rdf="{RDF}">
  <rdf:Description rdf:about=""/>
 </rdf:RDF>
</x:xmpmeta>""".encode()


def drop_develop_settings(document: minidom.Document) -> bool:
    """Remove a converter's settings from a packet, and return whether there were any.

    Ratings, keywords and captions stay.
    """
    tops = descriptions(document)
    settings = [
        key
        for key in _properties(tops)
        if key[0] in (CRS, _SNAPSHOTS, DARKTABLE, OURS) or key == ORIENTATION
    ]
    for space, name in settings:
        remove(tops, space, name)
    remove(tops, PHOTOSHOP, "SidecarForExtension")  # it names the raw, not the developed picture
    return bool(settings)


def names_in(tops: list[minidom.Element], space: str) -> set[str]:
    """Return the names of the properties that the descriptions have in one namespace."""
    return {name for found, name in _properties(tops) if found == space}


def fill_in(document: minidom.Document, other: minidom.Document) -> None:
    """Add the properties of `other` that `document` lacks."""
    tops, others = descriptions(document), descriptions(other)
    for space, name in _properties(tops):
        remove(others, space, name)
    for description in (each for each in others if _properties([each])):
        copy, node = document.importNode(description, True), description.parentNode
        while isinstance(node, minidom.Element):  # its prefixes may be declared further out
            for key, value in node.attributes.items():
                if key.startswith("xmlns") and not copy.hasAttribute(key):
                    copy.setAttribute(key, value)
            node = node.parentNode
        copy.setAttributeNS(RDF, f"{copy.prefix}:about", tops[0].getAttributeNS(RDF, "about"))
        document.getElementsByTagNameNS(RDF, "RDF")[0].appendChild(copy)


def _properties(tops: list[minidom.Element]) -> list[tuple[str, str]]:
    nodes = (node for top in tops for node in (*top.attributes.values(), *top.childNodes))
    return [
        (node.namespaceURI, node.localName or "")
        for node in nodes
        if node.namespaceURI and node.namespaceURI not in (RDF, _XMLNS)
    ]


def packed(document: minidom.Document) -> bytes:
    return "".join(node.toxml() + "\n" for node in document.childNodes).encode()


def parse(data: bytes) -> minidom.Document:
    """Return the document of a packet, which may be empty. Raises `ValueError` if it is not XML."""
    data = data if data.strip() else _EMPTY
    marked = marked_encoding(data)
    if "<!DOCTYPE" in data.decode(marked or "utf-8", "replace"):
        raise ValueError("it has a DOCTYPE, which XMP does not allow")
    try:  # an editor that changes the encoding leaves the declaration as it was
        return minidom.parseString(data.decode(marked) if marked else data.rstrip(b"\0"))
    except (ExpatError, LookupError) as error:
        raise ValueError(f"it is not XML ({error})") from error


def descriptions(document: minidom.Document) -> list[minidom.Element]:
    """Return a packet's top descriptions, without the nested ones of masks and looks."""
    if not (found := document.getElementsByTagNameNS(RDF, "RDF")):
        raise ValueError("it is not XMP")
    rdf = found[0]
    if not children(rdf, RDF, "Description"):
        prefix = f"{rdf.prefix}:" if rdf.prefix else ""
        rdf.appendChild(document.createElementNS(RDF, f"{prefix}Description"))
    return children(rdf, RDF, "Description")


def children(parent: minidom.Element, space: str, name: str) -> list[minidom.Element]:
    elements = (child for child in parent.childNodes if isinstance(child, minidom.Element))
    return [child for child in elements if (child.namespaceURI, child.localName) == (space, name)]


def get(tops: list[minidom.Element], space: str, name: str) -> str:
    """Return the text of a property, whether it is an attribute or an element."""
    for description in tops:
        if description.hasAttributeNS(space, name):
            return description.getAttributeNS(space, name).strip()
        for element in children(description, space, name):
            return "".join(
                n.data for n in element.childNodes if isinstance(n, minidom.Text)
            ).strip()
    return ""


def put(tops: list[minidom.Element], space: str, prefix: str, name: str, value: str) -> None:
    remove(tops, space, name)
    home = next((d for d in tops if space in dict(d.attributes.items()).values()), tops[0])
    while home.getAttribute(f"xmlns:{prefix}") not in ("", space):
        prefix += "_"
    home.setAttributeNS(_XMLNS, f"xmlns:{prefix}", space)
    home.setAttributeNS(space, f"{prefix}:{name}", value)


def mark_pinned(tops: list[minidom.Element], is_pinned: bool) -> None:
    """Note whether the white balance that ccwb has put into a sidecar comes from a pin."""
    remove(tops, OURS, "Pinned")
    if is_pinned:
        put(tops, OURS, "ccwb", "Pinned", "True")


def is_marked_pinned(tops: list[minidom.Element]) -> bool:
    return bool(get(tops, OURS, "Pinned"))


def change(parent: minidom.Element, space: str, name: str, value: str) -> None:
    """Give a property that is there another value, whether it is an attribute or an element."""
    if attribute := parent.getAttributeNodeNS(space, name):
        attribute.value = value
    for element in children(parent, space, name):
        if isinstance(element.firstChild, minidom.Text):
            element.firstChild.data = value


def remove(tops: list[minidom.Element], space: str, name: str) -> None:
    for description in tops:
        if description.hasAttributeNS(space, name):
            description.removeAttributeNS(space, name)
        for element in children(description, space, name):
            description.removeChild(element)
