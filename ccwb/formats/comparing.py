"""Show that one file holds all that another does, whatever their tags.

An identity cannot show that: it is made from the first picture alone, which may be reduced.
"""

import hashlib
import io
import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccwb.errors import CcwbError, Skipped
from ccwb.formats.jpeg import segments
from ccwb.formats.reading import open_photo
from ccwb.images.identity import identity_of
from ccwb.images.picture import Picture

if TYPE_CHECKING:
    from ccwb.formats.raw.sensor import Raw


class Parts(NamedTuple):
    """Digests of what a file holds that its identity does not cover."""

    picture: str
    extra_count: int
    extras: str

    @classmethod
    def of(cls, photo: "Picture | Raw") -> "Parts | None":
        """Return the parts of an opened photograph, or None if they are too damaged to read."""
        if not isinstance(photo, Picture):
            return OF_A_RAW
        with suppress(CcwbError, ValueError):
            return cls.made_of(photo.coded_picture(), photo.coded_extras())
        return None

    @classmethod
    def made_of(cls, *coded: Iterable[bytes | memoryview]) -> "Parts":
        picture, extras = (
            [hashlib.sha256(part).digest() for part in parts if part] for parts in coded
        )
        return cls(_digest(picture), len(extras), _digest(sorted(extras)))

    def has_extras_of(self, old: "Parts") -> bool:
        return not old.extra_count or old.extras == self.extras

    def cover(self, old: "Parts") -> bool:
        return old.picture == self.picture and self.has_extras_of(old)


OF_A_RAW = Parts("raw", 0, "")  # its identity covers all the sensor's values


class Holdings(NamedTuple):
    """All that a picture's file holds but its tags: a digest of its pixels, and its parts."""

    pixels: str
    pixel_count: int
    parts: Parts

    def cover(self, old: "Holdings") -> bool:
        return old.pixels == self.pixels and self.parts.has_extras_of(old.parts)


def parts_at(path: str) -> Parts | None:
    """Return the parts of the photograph in a file, or None if it cannot be opened."""
    with suppress(CcwbError), open_photo(path) as opened:
        return Parts.of(opened.photo)
    return None


def holdings_at(path: str) -> Holdings | None:
    """Decode a picture in full and return what it holds, or None if that cannot be known."""
    try:
        with open_photo(path) as opened:
            if isinstance(opened.photo, Picture) and (parts := Parts.of(opened.photo)):
                return _holdings(opened.in_full().frames[0].pixels, parts)
    except Skipped:  # a gray picture is not opened, since it has nothing to balance
        return _gray_holdings(path)
    except CcwbError:
        pass
    return None


def _gray_holdings(path: str) -> Holdings | None:
    from PIL import Image

    with (
        suppress(Exception),  # decoders raise every kind of error
        warnings.catch_warnings(action="ignore"),
        open(path, "rb") as file,
        Image.open(io.BytesIO(data := file.read()), formats=("JPEG", "PNG", "TIFF")) as image,
    ):
        if image.mode in ("1", "L", "I;16", "I;16B") and getattr(image, "n_frames", 1) == 1:
            trailer = data[segments.split(data).end :] if image.format == "JPEG" else b""
            return _holdings(np.asarray(image), Parts.made_of((), [trailer]))
    return None


def _holdings(pixels: np.ndarray, parts: Parts) -> Holdings:
    return Holdings(identity_of(pixels, None, ""), math.prod(pixels.shape[:2]), parts)


def _digest(digests: list[bytes]) -> str:
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16] if digests else ""
