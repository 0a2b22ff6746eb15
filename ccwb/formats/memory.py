"""Pictures that the Python API was given as an array or as a Pillow image."""

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ccwb.color import spaces
from ccwb.errors import PhotoError, Skipped, UsageError, cause
from ccwb.images.exif import Exif, read_exif
from ccwb.images.new_picture import NewPicture
from ccwb.images.picture import Frame, Picture, nothing_to_balance, profile_space

if TYPE_CHECKING:
    from PIL import Image

_PILLOW_COLOR_MODES = ("RGB", "RGBA", "RGBX", "RGBa", "P", "PA", "YCbCr", "HSV")


class InMemory(Picture):
    """An array as a picture. Integers are taken as sRGB and floats as linear."""

    def __init__(self, pixels: np.ndarray, exif: Exif | None = None) -> None:
        if pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or pixels.size == 0:
            raise UsageError(
                f"an image must have shape (height, width, 3 or 4), not {pixels.shape}"
            )
        if pixels.dtype.kind != "f" and pixels.dtype.name not in ("uint8", "uint16"):
            raise UsageError(f"an image must be uint8, uint16 or float, not {pixels.dtype}")
        space = spaces.LINEAR_SRGB if pixels.dtype.kind == "f" else spaces.SRGB
        alpha = pixels.shape[2] == 4
        super().__init__([Frame(pixels, space, "straight" if alpha else None)], [], exif)

    @classmethod
    def of_pillow(cls, image: "Image.Image") -> "InMemory":
        """Return a copy of a Pillow image, with its color profile and its orientation."""
        if image.mode in ("CMYK", "LAB"):
            raise Skipped(f"a {image.mode} picture")
        if image.mode not in _PILLOW_COLOR_MODES:
            raise nothing_to_balance("grayscale")
        try:
            pixels = np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        except (OSError, ValueError) as error:  # Pillow decodes only now
            raise PhotoError(f"cannot decode it: {cause(error)}") from error
        picture = cls(pixels, exif := read_exif(image.info.get("exif")))
        profile = image.info.get("icc_profile")
        picture.frames[0].space = profile_space(profile, picture.notes, exif.untagged_space)
        return picture

    def write(self, file: BinaryIO, quality: int | None) -> None:
        raise UsageError("an array has no format to be written in")


def create(file: BinaryIO, picture: NewPicture) -> None:
    """Write a picture in numpy's own format, as `InMemory` would understand it again."""
    frame = picture.frame
    if not (frame.space.has_srgb_primaries and frame.space.is_linear and frame.is_float):
        picture = picture if picture.tags.of_raw else picture.in_srgb()
        frame = (
            picture.at_8_bits()
            if frame.top <= 255 and not frame.is_float
            else picture.at_most_16_bits()
        ).frame
    picture.lost.clear()
    np.save(file, np.ascontiguousarray(frame.pixels))
