"""What a format declares about itself."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

if TYPE_CHECKING:
    from ccwb.formats.raw.sensor import Raw
    from ccwb.images.new_picture import NewPicture
    from ccwb.images.picture import Picture

MAP_SUFFIX, PLOT_SUFFIX = ".light.tif", ".plot.png"  # of what ccwb writes beside a picture


class Probe(NamedTuple):
    """The start and the suffix of a file, from which its format is told."""

    head: bytes  # its first 64 bytes
    suffix: str  # in lower case, with the dot
    file: BinaryIO


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format's name, suffixes and signature, and how it is read and created.

    Every run imports every format, so `read` and `create` import their codecs `late`. Without
    `read`, files of the format are skipped. Without `create`, nothing is converted to it.
    """

    name: str
    suffixes: tuple[str, ...]
    matches: Callable[[Probe], object]
    read: Callable[[BinaryIO], "Picture | Raw"] | None = None
    create: Callable[[BinaryIO, "NewPicture"], None] | None = None
    holds_iptc: bool = False
    holds_hdr: bool = False
    is_lossy: bool = False  # as `create` writes it


def late(name: str, **keywords: Any) -> Callable[..., Any]:
    """Return the function with this dotted name in `formats`, to be imported when it is called."""
    module, _, function = f"ccwb.formats.{name}".rpartition(".")
    return lambda *values: getattr(importlib.import_module(module), function)(*values, **keywords)
