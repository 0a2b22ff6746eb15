"""All that goes into a file that is written from nothing."""

from dataclasses import dataclass, replace

import numpy as np

from ccwb.color import spaces
from ccwb.images.picture import Frame, strips
from ccwb.images.pixels import recoded
from ccwb.images.tags import Tags


@dataclass(frozen=True, eq=False)
class NewPicture:
    """A picture that is to be written as a new file.

    Each format asks for the form that it can hold, and whatever that costs is named in `lost`.
    """

    frame: Frame
    profile: bytes | None
    tags: Tags
    quality: int | None
    lost: set[str]

    @property
    def is_srgb(self) -> bool:
        return self.frame.space is spaces.SRGB

    @property
    def exif(self) -> bytes:
        return self.tags.block(self.is_srgb)

    def opaque(self) -> "NewPicture":
        """Return the picture without its alpha, as it would look on white."""
        picture = self.at_most_16_bits()
        frame, pixels = picture.frame, picture.frame.pixels[..., :3]
        if frame.alpha and frame.pixels[..., 3].min() < frame.top:
            self.lost.add("transparency")
            pixels = pixels.copy()
            for rows in strips(*frame.size):
                alpha = frame.pixels[rows, :, 3:] / np.float32(frame.top)
                pixels[rows] = np.rint(pixels[rows] * alpha + (1 - alpha) * frame.top)
        return replace(picture, frame=replace(frame, pixels=pixels, alpha=None))

    def in_srgb(self) -> "NewPicture":
        if self.is_srgb:
            return self
        return replace(self, frame=recoded(self.frame, spaces.SRGB), profile=None)

    def at_most_16_bits(self) -> "NewPicture":
        """Return the picture in integers of full range, with at most a straight alpha besides."""
        frame = self.frame
        if frame.is_float:
            self.lost.add("floating point")
            return replace(self, frame=recoded(frame, spaces.SRGB), profile=None)
        if (
            frame.top != {1: 255, 2: 65535}.get(frame.pixels.itemsize)
            or frame.alpha == "premultiplied"
        ):
            return replace(self, frame=recoded(frame, frame.space))
        pixels = frame.pixels[..., : 4 if frame.alpha else 3]
        return replace(self, frame=Frame(pixels, frame.space, frame.alpha))

    def at_8_bits(self) -> "NewPicture":
        picture = self.at_most_16_bits()
        frame = picture.frame
        if frame.pixels.itemsize == 1:
            return picture
        pixels = np.empty(frame.pixels.shape, np.uint8)
        for rows in strips(*frame.size):
            pixels[rows] = (frame.pixels[rows].astype(np.uint32) + 128) // 257
        return replace(picture, frame=replace(frame, pixels=pixels))
