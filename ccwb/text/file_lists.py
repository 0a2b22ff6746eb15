"""Lists of file names: split on newlines or NULs, and in the order that people expect."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from io import BufferedIOBase
from typing import Literal

from ccwb.errors import UsageError
from ccwb.text.decoding import as_western, marked_encoding

_CHUNK = 1 << 16
_BINARY = re.compile(rb"[\1-\6\x0e-\x19]|\0{8}")
_ACCENT_FORMS: tuple[Literal["NFC", "NFD"], ...] = ("NFC", "NFD")  # macOS writes the second
_CODE_PAGES = ("cp1252", "cp850", "cp437", "mac-roman", "cp1250", "cp1251", "cp932", "gbk")


def starts_with_a_name(head: bytes) -> bool:
    """Return whether some bytes start with the whole name of a file that is there."""
    first, *more = re.split(rb"[\0\r\n]", head, maxsplit=1)
    return bool(more) and os.path.lexists(first)


def could_be_names(head: bytes) -> bool:
    """Return whether the first bytes of a stream may be a list, and are not plainly binary."""
    return starts_with_a_name(head) or bool(marked_encoding(head)) or not _BINARY.search(head)


def read_names(stream: BufferedIOBase, head: bytes = b"") -> Iterator[str]:
    """Yield each name as soon as it has arrived, so that a slow `find` can feed a run.

    `head` is what has been read of the stream already.
    """
    chunk = head or stream.read1(_CHUNK)
    decoder = codecs.getincrementaldecoder(marked_encoding(chunk) or "utf-8")("surrogateescape")
    pending, exact = "", False
    while chunk:
        try:
            pending += decoder.decode(chunk)
        except UnicodeDecodeError:
            pending += "\ufffd"
        exact = exact or "\0" in pending
        *names, pending = pending.split("\0") if exact else re.split("[\r\n]", pending)
        yield from filter(None, map(_for_the_system if exact else as_typed, names))
        if len(pending) > _CHUNK:
            raise UsageError("the list of files has a line too long to be a file name")
        chunk = stream.read1(_CHUNK)
    if last := as_typed(pending):
        yield last


def as_typed(name: str, folder: str = "") -> str:
    """Return the name of the file that a person meant by a line of text.

    If `name` is not in `folder`, it is tried without quotes and spaces, in other encodings, and
    with forward slashes. If nothing is found, the trimmed name is returned.
    """
    if name and os.path.lexists(os.path.join(folder, name)):
        return name
    trimmed = name.strip().strip("\ufeff\x1a")
    if len(trimmed) > 1 and trimmed[0] == trimmed[-1] == '"':
        trimmed = trimmed[1:-1]
    stored = trimmed.encode(errors="surrogateescape")
    spellings = [trimmed, trimmed.replace("\xa0", " "), as_western(trimmed)]
    spellings += [stored.decode(page, "replace") for page in _CODE_PAGES if not stored.isascii()]
    spellings += [unicodedata.normalize(form, trimmed) for form in _ACCENT_FORMS]
    for spelling in map(_for_the_system, dict.fromkeys(spellings)):
        for candidate in dict.fromkeys((spelling, spelling.replace("\\", "/"))):
            if candidate and os.path.lexists(os.path.join(folder, candidate)):
                return candidate
    return _for_the_system(trimmed)


def _for_the_system(name: str) -> str:
    """Return a name in a form that the file system's functions accept.

    If the locale cannot spell the name, as cron's may not, its UTF-8 bytes are used.
    """
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="surrogateescape"))
    return name


def natural_order(name: str) -> list[tuple[str, int]]:
    """Return a sort key by which IMG_9 comes before IMG_10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,30})", name)]
