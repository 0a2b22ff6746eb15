"""Open any photograph, and show that one file holds all that another does, whatever their tags."""

import errno
import hashlib
import io
import logging
import math
import os
import stat
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from ccwb.digests import Held
from ccwb.errors import CcwbError, PhotoError, Skipped, Transient, cause
from ccwb.formats.base import Format
from ccwb.formats.jpeg import segments
from ccwb.formats.registry import detect, format_of_stream
from ccwb.images.identity import identity_of
from ccwb.images.picture import Frame, Picture

if TYPE_CHECKING:
    from ccwb.formats.raw.sensor import Raw

# Without a handler, their remarks on odd files would go to standard error.
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


class Opened(NamedTuple):
    photo: "Picture | Raw"
    format: Format
    held: Held | None = None

    def in_full(self) -> Picture:
        """Decode the rest of a picture. A raw is developed instead."""
        assert isinstance(self.photo, Picture)
        with _decoding(self.format):
            self.photo.decode_in_full()
        return self.photo

    def main_frame(self, needed: int | None) -> Frame:
        """Decode a picture's photograph and nothing else, as `Picture.main_frame` does."""
        assert isinstance(self.photo, Picture)
        with _decoding(self.format):
            return self.photo.main_frame(needed)


@contextmanager
def open_photo(path: str, held: Held | None = None, *, any_kind: bool = False) -> Iterator[Opened]:
    """Decode as much of a file as its sample needs. `held` is its content, if that was read.

    With `any_kind`, a picture that ccwb cannot balance is opened too, to be converted.
    """
    with io.BytesIO(held.data) if held and held.data else _open_file(path) as file:
        found = format_of_stream(held.data) if held and held.is_stream else detect(file, path)
        if found is None:
            raise PhotoError("not an image, or not in a format that ccwb reads")
        with _decoding(found):
            photo = _read(file, found, any_kind)
        with nullcontext() if isinstance(photo, Picture) else closing(photo):
            yield Opened(photo, found, held)


def _read(file: BinaryIO, found: Format, any_kind: bool) -> "Picture | Raw":
    file.seek(0)
    try:
        if found.read is None:
            article = "an" if found.name[0] in "AEIOU" else "a"
            raise Skipped(f"{article} {found.name} file, which ccwb does not read")
        return found.read(file)
    except Skipped:
        if not any_kind or found.name == "raw":
            raise
    from ccwb.formats.plain import Plain

    return Plain(file, is_heic=found.name == "HEIC")


def _open_file(path: str) -> BinaryIO:
    try:
        info = os.stat(path)
        if not stat.S_ISREG(info.st_mode):  # opening a pipe would wait for ever
            raise PhotoError("not a regular file")
        if info.st_size == 0:
            raise PhotoError("the file is empty")
        return open(path, "rb")
    except (OSError, ValueError) as error:
        kind = PhotoError if isinstance(error, PermissionError) else Transient
        raise kind(f"cannot read it: {cause(error)}") from error


@contextmanager
def _decoding(found: Format) -> Iterator[None]:
    """Turn whatever a decoder raises into an error that names the cause."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about metadata, which is only copied
            yield
    except (CcwbError, MemoryError, NameError, ImportError, AssertionError):  # not the file's doing
        raise
    except Exception as error:  # decoders raise every kind of error at damaged data
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise Transient(f"cannot read it: {cause(error)}") from error
        reason = "cut short" if "truncated" in str(error).lower() else "damaged"
        raise PhotoError(f"{reason}: cannot decode the {found.name} ({cause(error)})") from error


class Parts(NamedTuple):
    """Digests of what an identity, made from the first picture at any size, does not cover."""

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
