"""A picture that the Python API was given as an array."""

from typing import BinaryIO

import numpy as np

from ccwb.color import spaces
from ccwb.errors import UsageError
from ccwb.images.picture import Frame, Picture


class ArrayPicture(Picture):
    """Integers are taken as sRGB and floats as linear, like an untagged file."""

    def __init__(self, pixels: np.ndarray) -> None:
        if pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or pixels.size == 0:
            raise UsageError(
                f"an image must have shape (height, width, 3 or 4), not {pixels.shape}"
            )
        if pixels.dtype.kind != "f" and pixels.dtype.name not in ("uint8", "uint16"):
            raise UsageError(f"an image must be uint8, uint16 or float, not {pixels.dtype}")
        space = spaces.LINEAR_SRGB if pixels.dtype.kind == "f" else spaces.SRGB
        super().__init__([Frame(pixels, space, "straight" if pixels.shape[2] == 4 else None)], [])

    def write(self, file: BinaryIO, quality: int | None) -> None:
        raise UsageError("an array has no format to be written in")
