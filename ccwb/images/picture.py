"""A decoded photograph that can be changed in place and written again."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np

from ccwb import kernel
from ccwb.color import cicp, icc, spaces
from ccwb.color.spaces import ColorSpace
from ccwb.errors import Skipped
from ccwb.images.exif import Exif
from ccwb.sample import block_reduce

_STRIP_PIXELS = 1 << 15  # float strips of this size stay in the processor's cache

UNCORRECTED_GAIN_MAP = "its gain map was copied, and may keep some of the old colors"

Alpha = Literal["straight", "premultiplied"]


@dataclass(eq=False)
class Frame:
    """One raster of shape (height, width, channels), with RGB first and then any alpha."""

    pixels: np.ndarray
    space: ColorSpace
    alpha: Alpha | None = None
    white: int | None = None  # where it is less than the integer type holds
    is_padded: bool = False  # 8-bit RGBX, so that a pixel is one 32-bit word
    output_space: ColorSpace | None = None  # where correction also converts
    has_palette: bool = False  # which holds only while like colors change alike

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def is_float(self) -> bool:
        return self.pixels.dtype.kind == "f"

    @property
    def suits_kernel(self) -> bool:
        """Whether the compiled kernel is there, and can work on these pixels."""
        return (
            self.pixels.dtype == (np.uint8 if self.top <= 255 else np.uint16)
            and self.pixels.flags.carray
            and self.alpha != "premultiplied"
            and kernel.library() is not None
        )

    @property
    def top(self) -> int:
        """The stored value of white."""
        return 1 if self.is_float else self.white or (1 << 8 * self.pixels.itemsize) - 1


class Embedded(NamedTuple):
    exif: bytes | BinaryIO | None = None  # a TIFF structure
    xmp: bytes | None = None
    profile: bytes | None = None
    others: Collection[str] = ()  # the names of what only this format can hold
    crop: tuple[slice, slice] = (slice(None), slice(None))
    iptc: bytes = b""
    dpi: tuple[float, float] | None = None  # across and down, as stated outside EXIF
    jpeg_coding: Mapping[str, Any] = {}  # a JPEG's tables and subsampling, as Pillow takes them


class Picture(ABC):
    """The rasters of one file. The first is the photograph; the rest are pages or previews."""

    def __init__(self, frames: list[Frame], notes: list[str], exif: Exif | None = None) -> None:
        self.frames = frames
        self.notes = notes
        exif = exif or Exif()
        self.orientation, self.taken, self.shot = exif.orientation, exif.taken, exif.shot

    @property
    def content(self) -> np.ndarray:
        """Pixels that no edit of the tags changes."""
        return self.frames[0].pixels

    def coded_picture(self) -> Iterable[bytes | memoryview]:
        """Return the stored form of the photograph, if `content` shows only a part of it."""
        return ()

    def coded_extras(self) -> Iterable[bytes | memoryview]:
        """Return the stored form of each further page, map or video. Metadata does not count."""
        return ()

    def xmp_packets(self) -> list[bytes]:
        """Return the file's XMP: one packet, or none, unless the format spreads it over more."""
        return [bytes(packet)] if (packet := self.embedded().xmp) else []

    def decode_in_full(self) -> None:  # noqa: B027
        """Decode all that `write` needs. Until then there is one frame, which may be reduced."""

    @property
    def size(self) -> tuple[int, int]:
        """The photograph's height and width, as it is stored."""
        return self.frames[0].size

    def main_frame(self, needed: int | None = None) -> Frame:
        """Return the photograph at full size, without decoding the other frames.

        If only so many pixels are `needed` on its longer side, it may be somewhat reduced.
        """
        return self.frames[0]

    def reduced(self, long_side: int) -> Frame:
        """Return the photograph at about this size, or at its own size if that is smaller."""
        frame = self.frames[0]
        side = max(1, min(round(max(frame.size) / long_side), *frame.size))
        parts = np.array_split(frame.pixels, range(32 * side, len(frame.pixels) - side, 32 * side))
        means = (
            np.concatenate([block_reduce(np.add, part.astype(np.float32), side) for part in parts])
            / side**2
        )
        return replace(
            frame, pixels=(means if frame.is_float else means + 0.5).astype(frame.pixels.dtype)
        )

    def embedded(self) -> Embedded:
        """Return the metadata that a copy in another format should inherit."""
        return Embedded()

    @abstractmethod
    def write(self, file: BinaryIO, quality: int | None) -> None:
        """Write the frames as they are now. Whatever is not carried over goes into `notes`."""


def strips(height: int, width: int) -> Iterator[slice]:
    rows = max(1, _STRIP_PIXELS // width)
    return (slice(top, min(top + rows, height)) for top in range(0, height, rows))


def profile_space(
    profile: bytes | None, notes: list[str], untagged: ColorSpace = spaces.SRGB
) -> ColorSpace:
    """Return the space of an embedded profile. An unusable one is ignored, as in viewers."""
    if not profile:
        return untagged
    codes = icc.coding_points(profile := bytes(profile))
    if codes and codes[1] in cicp.HEADROOMS:  # its curves are only a stand-in for older programs
        return coded_space(*codes, notes)
    try:
        if not icc.has_only_tables(profile):
            return icc.read_profile(profile)
        space = icc.approximate_profile(profile)
        notes.append("the color profile is a look-up table, and was approximated by a matrix")
        return space
    except icc.ProfileError as error:
        notes.append(f"the color profile was ignored: {error}")
        return untagged


def coded_space(primaries: int, transfer: int, notes: list[str]) -> ColorSpace:
    """Return the space that two codes of H.273 name. Unknown codes give sRGB and a note."""
    if primaries not in cicp.PRIMARIES or transfer not in cicp.TRANSFERS:
        if transfer in cicp.HEADROOMS:
            raise Skipped(f"an HDR picture whose primaries have the unknown code {primaries}")
        notes.append(f"read as sRGB: its color codes {primaries}/{transfer} are not known")
        return spaces.SRGB
    curves = (cicp.TRANSFERS[transfer],) * 3
    return ColorSpace(cicp.PRIMARIES[primaries], curves, cicp.HEADROOMS.get(transfer, 1.0))


def nothing_to_balance(kind: str) -> Skipped:
    return Skipped(f"nothing to balance: a {kind} picture", "monochrome")


def palette_holds(palette: Frame, indexes: np.ndarray, frame: Frame) -> bool:
    """Return whether the corrected palette still gives the corrected picture."""
    colors = palette.pixels[0].astype(np.int32)
    return all(
        np.abs(colors[indexes[rows]] - frame.pixels[rows, :, :3]).max() <= 1
        for rows in strips(*frame.size)
    )
