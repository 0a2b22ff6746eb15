"""A decoded photograph that can be changed in place and written again."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal

import numpy as np

from ccwb.color import icc, spaces
from ccwb.color.spaces import ColorSpace
from ccwb.errors import PhotoError

MAX_PIXELS = 500_000_000
_STRIP_PIXELS = 1 << 15  # float strips of this size stay in the processor's cache

Alpha = Literal["straight", "premultiplied"]


@dataclass(eq=False)
class Frame:
    """One raster: (height, width, channels) with RGB first, and then any alpha."""

    pixels: np.ndarray
    space: ColorSpace
    alpha: Alpha | None = None
    bits: int | None = None  # where fewer are used than the integer type holds
    output_space: ColorSpace | None = None  # where correction also converts

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def is_float(self) -> bool:
        return self.pixels.dtype.kind == "f"

    @property
    def top(self) -> int:
        """The stored value of white."""
        return 1 if self.is_float else (1 << (self.bits or 8 * self.pixels.itemsize)) - 1


class Picture(ABC):
    """The rasters of one file. The first is the photograph; the rest are pages or previews."""

    def __init__(self, frames: list[Frame], notes: list[str], orientation: int = 1) -> None:
        self.frames = frames
        self.notes = notes
        self.orientation = orientation

    @property
    def sampled_frame(self) -> Frame:
        return self.frames[0]

    @abstractmethod
    def write(self, file: BinaryIO, quality: int | None) -> None:
        """Write the frames as they are now. Whatever is not carried over goes into `notes`."""


def strips(height: int, width: int) -> Iterator[slice]:
    rows = max(1, _STRIP_PIXELS // width)
    return (slice(top, min(top + rows, height)) for top in range(0, height, rows))


def check_size(pixels: int) -> None:
    if pixels > MAX_PIXELS:
        raise PhotoError(
            f"{pixels / 1e6:.0f} megapixels is past the limit of {MAX_PIXELS / 1e6:.0f}"
        )
    if pixels <= 0:
        raise PhotoError("damaged: the picture has no size")


def profile_space(
    profile: bytes | None, notes: list[str], untagged: ColorSpace = spaces.SRGB
) -> ColorSpace:
    """The space of an embedded profile. One that is unusable is ignored, as viewers do."""
    if not profile:
        return untagged
    try:
        return icc.read_profile(bytes(profile))
    except icc.ProfileError as error:
        notes.append(f"the color profile was ignored: {error}")
        return untagged
