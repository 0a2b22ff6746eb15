"""IES TM-27 spectral data (.spdx)."""

from xml.etree import ElementTree

import numpy as np

from ccwb.errors import UsageError
from ccwb.spectra.grid import Measured, wavelength
from ccwb.text.tables import number


def is_xml(text: str) -> bool:
    return text.lstrip().lower().startswith(("<?xml", "<iestm", "<!"))


def read_spdx(text: str, path: str) -> Measured:
    # Entities can only be declared in a document type, which the format has no use for.
    if "<!DOCTYPE" in text.upper():
        raise UsageError(f"{path}: XML with a DOCTYPE is not read; an .spdx file has none")
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise UsageError(f"{path}: damaged XML: {error}") from error
    points, name = [], ""
    for element in root.iter():
        tag, content = element.tag.rpartition("}")[2].lower(), (element.text or "").strip()
        if tag == "description":
            name = content
        elif tag == "spectraldata":
            band = {key.lower(): value for key, value in element.items()}.get("wavelength", "")
            points.append((wavelength(band), number(content)))
            if None in points[-1]:
                raise UsageError(f"{path}: '{content}' at '{band}' nm is not a pair of numbers")
    if not points:
        raise UsageError(f"{path}: XML without the SpectralData of an .spdx file")
    table = np.array(points, float).T
    return Measured(table[0], table[1:], [name])
