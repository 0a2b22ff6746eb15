"""The picture that a camera put into its raw, from which its look is learned."""

import io
import warnings
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from PIL import Image

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.formats.raw import libraw
from ccwb.formats.raw.dng import Dng
from ccwb.images.exif import read_exif
from ccwb.images.picture import Frame, profile_space
from ccwb.images.pixels import recoded
from ccwb.sample import LONG_SIDE

_PREVIEW_SPACE = 50970
_DNG_SPACES = {3: spaces.ADOBE_RGB, 4: spaces.PROPHOTO}
_MOST_PIXELS = 200_000_000


def read_preview(file: BinaryIO) -> np.ndarray | None:
    """Return a raw's preview as it is stored, small and in sRGB from 0 to 1; or else None."""
    # A preview never fails its photograph, and decoders raise every kind of error.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        data = libraw.thumbnail(file)
        image: Image.Image
        image = (
            Image.open(io.BytesIO(data), formats=["JPEG"])
            if isinstance(data, bytes)
            else Image.fromarray(data)
        )
        if image.width * image.height > _MOST_PIXELS:
            return None
        space = _space_of(image, file)
        image.thumbnail((LONG_SIDE, LONG_SIDE), Image.Resampling.BOX, reducing_gap=1)
        frame = Frame(np.asarray(image.convert("RGB")), space)
        frame = frame if space is spaces.SRGB else recoded(frame, spaces.SRGB)
        return frame.pixels / np.float32(frame.top)
    return None


def _space_of(image: Image.Image, file: BinaryIO) -> ColorSpace:
    """Return a preview's color space. A camera that is set to Adobe RGB may say so only once."""
    if dng := Dng.of(file):
        stated = (dng.structure.number(each, _PREVIEW_SPACE) for each in dng.structure.images())
        untagged = _DNG_SPACES.get(max(stated), spaces.SRGB)
    else:
        untagged = read_exif(image.info.get("exif") or file).untagged_space
    return profile_space(image.info.get("icc_profile"), [], untagged)
