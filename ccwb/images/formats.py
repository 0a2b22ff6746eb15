"""Tell a file's format from its content. Needs only the standard library."""

import os
import re
from typing import BinaryIO

from ccwb.images import ifd

MAP_SUFFIX, PLOT_SUFFIX = ".light.tif", ".plot.png"
RAW_SUFFIXES = frozenset(
    ".3fr .arw .cap .cr2 .cr3 .crw .dcr .dcs .dng .erf .fff .gpr .iiq .k25 .kdc .mdc .mef .mos "
    ".mrw .nef .nrw .orf .ori .pef .ptx .raf .raw .rw2 .rwl .sr2 .srf .srw .sti .x3f".split()
)
IMAGE_SUFFIXES = RAW_SUFFIXES | frozenset(
    ".jpg .jpeg .jpe .jfif .mpo .png .tif .tiff .webp .avif .heic .heif .hif "
    ".ppm .pgm .pbm .pnm .pam .pfm".split()
)
# Pictures that ccwb knows, and says that it leaves alone.
UNSUPPORTED = frozenset(["GIF", "BMP", "Photoshop", "JPEG XL", "JPEG 2000", "OpenEXR"])

_SIGNATURES = (
    (0, b"\xff\xd8\xff", "jpeg"),
    (0, b"\x89PNG\r\n\x1a\n", "png"),
    (8, b"WEBPVP8", "webp"),
    (0, b"GIF87a", "GIF"),
    (0, b"GIF89a", "GIF"),
    (0, b"8BPS\0", "Photoshop"),
    (4, b"JXL \r\n\x87\n", "JPEG XL"),
    (4, b"jP  \r\n\x87\n", "JPEG 2000"),
    (0, b"v/1\x01", "OpenEXR"),
    (0, b"FUJIFILM", "raw"),
    (0, b"\0MRM", "raw"),
    (0, b"FOVb", "raw"),
    (0, b"IIRO", "raw"),
    (0, b"IIRS", "raw"),
    (0, b"MMOR", "raw"),
    (0, b"IIU\0", "raw"),
    (4, b"ftypcrx ", "raw"),
    (6, b"HEAPCCDR", "raw"),
    (8, b"CR\2\0", "raw"),
    (8, b"IIII", "raw"),
)
_WEAK_SIGNATURES = {".bmp": b"BM", ".jxl": b"\xff\x0a"}
_HEIF_BRAND = re.compile(rb"avif|avis|heic|heix|hevc|mif1|msf1")
_NETPBM = re.compile(rb"P[1-6Ff]\s+(#|\d+\s+\d+\s)|P7\n")
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_COMPRESSION, _PHOTOMETRIC, _DNG_VERSION, _CFA_PATTERN = 259, 262, 50706, 33422
_RAW_PHOTOMETRICS = {32803, 34892}
_RAW_COMPRESSIONS = {262, 32767, 32769, 32770, 32772, 32867, 34713, 65000, 65535}


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def format_of(path: str) -> str | None:
    """None also where the file cannot be read: whoever opens it next will say why."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            return detect(file, path)
    except OSError:
        return None


def detect(file: BinaryIO, path: str) -> str | None:
    """The name of the format's module, or None. The suffix counts only for raws with no mark."""
    file.seek(0)
    head = file.read(64)
    for offset, signature, name in _SIGNATURES:
        if head.startswith(signature, offset):
            return name
    if head[4:8] == b"ftyp" and _HEIF_BRAND.search(head, 8, int.from_bytes(head[:4])):
        return "heif"
    if _NETPBM.match(head):
        return "netpbm"
    if head.startswith(_WEAK_SIGNATURES.get(suffix_of(path), ())):
        return "BMP" if head[0] == ord("B") else "JPEG XL"
    if head.startswith(_TIFF_SIGNATURES):
        return "raw" if _holds_raw(file, suffix_of(path) in RAW_SUFFIXES) else "tiff"
    return "raw" if suffix_of(path) in RAW_SUFFIXES else None


def _holds_raw(file: BinaryIO, named_raw: bool) -> bool:
    """Most raws are TIFFs whose first picture is a preview, and LibRaw opens plain TIFFs too."""
    try:
        structure = ifd.Structure(file)
    except ifd.StructureError:
        return named_raw
    directories = list(structure.images())
    for directory in directories:
        if (
            directory.entries.keys() & {_DNG_VERSION, _CFA_PATTERN}
            or structure.number(directory, _PHOTOMETRIC) in _RAW_PHOTOMETRICS
            or structure.number(directory, _COMPRESSION) in _RAW_COMPRESSIONS
        ):
            return True
    # With no mark, only a whole RGB picture outweighs a raw's suffix.
    first = directories[0] if directories else None
    is_picture = structure.number(first, _PHOTOMETRIC) == 2 and structure.number(first, 254) == 0
    return named_raw and not (is_picture and not structure.text(first, 271))
