"""A photograph before and after, small or in part, by the same steps as `correct`."""

import io
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.correction import Correction
from ccwb.corrections.noise import CELL
from ccwb.formats import png
from ccwb.formats.reading import Opened
from ccwb.images.orientation import upright
from ccwb.images.picture import Frame, Picture
from ccwb.images.pixels import recoded, to_planes
from ccwb.images.sampled import Sampled
from ccwb.pipeline.correcting import correct_frame, correct_photo
from ccwb.pipeline.decision import Assessment, as_it_is
from ccwb.pipeline.developing import Development, bayer_for_kernel
from ccwb.pipeline.setup import Setup

if TYPE_CHECKING:
    from ccwb.formats.raw.mosaic import Bayer

_THUMBNAIL = 180, 135
_MARGIN = 4 * CELL  # noise is calmed by a pixel's surroundings


@dataclass(frozen=True, eq=False)
class Preview:
    """A small, upright copy of a photograph, from which pictures before and after are made.

    A raw's `frame` is in linear camera RGB. Any other has the values that the file stores.
    """

    sampled: Sampled
    frame: Frame

    @classmethod
    def of_sample(cls, sampled: Sampled, step: int = 1) -> "Preview":
        frame = Frame(
            np.ascontiguousarray(sampled.sample.pixels[::step, ::step]),
            ColorSpace(None if sampled.in_camera_rgb else sampled.space.to_xyz),
        )
        # Only integers clip, and a picture's highlights are to be held as they are at full size.
        return cls(
            sampled, recoded(frame, sampled.space) if sampled.source == "rendered" else frame
        )

    @classmethod
    def of(cls, opened: Opened, sampled: Sampled, long_side: int) -> "Preview":
        if not isinstance(photo := opened.photo, Picture):
            return cls(sampled, Frame(photo.reduced(long_side), sampled.space))
        frame = photo.reduced(long_side)
        return cls(
            sampled,
            replace(frame, pixels=np.ascontiguousarray(upright(frame.pixels, photo.orientation))),
        )

    def before(self, setup: Setup) -> Image.Image:
        return self.after(as_it_is(self.sampled), setup)

    def after(self, assessed: Assessment, setup: Setup) -> Image.Image:
        if self.sampled.source == "raw":
            pixels = Development.of(assessed, setup).of_reduced(self.frame.pixels)
            return in_srgb(Frame(pixels, spaces.SRGB))
        frame = replace(self.frame, pixels=self.frame.pixels.copy())
        correct_frame(frame, assessed.correction)
        return in_srgb(frame)


def shown(assessed: Assessment, setup: Setup, step: int = 1) -> np.ndarray:
    """Return each `step`th pixel of a sample as it is to be written, in planes of linear sRGB."""
    image = Preview.of_sample(assessed.sampled, step).after(assessed, setup)
    return to_planes(frame := Frame(np.asarray(image), spaces.SRGB), frame.pixels)


def before_and_after(assessed: Assessment, setup: Setup) -> bytes:
    """Return a small JPEG of a photograph before and after, for the contact sheet."""
    (width, height), preview = _THUMBNAIL, Preview.of_sample(assessed.sampled)
    sheet = Image.new("RGB", (2 * width, height), "#303030")
    for number, image in enumerate((preview.before(setup), preview.after(assessed, setup))):
        scale = min((width - 2) / image.width, height / image.height)
        image = image.resize(
            (max(1, round(image.width * scale)), max(1, round(image.height * scale)))
        )
        sheet.paste(
            image, (number * width + (width - image.width) // 2, (height - image.height) // 2)
        )
    sheet.save(buffer := io.BytesIO(), "JPEG", quality=60, optimize=True)
    return buffer.getvalue()


def in_srgb(frame: Frame) -> Image.Image:
    """Return a frame as an 8-bit sRGB image, without its alpha."""
    if frame.space is not spaces.SRGB or frame.is_float or frame.top not in (255, 65535):
        frame = recoded(frame, spaces.SRGB)
    pixels = frame.pixels[..., :3]
    return Image.fromarray(pixels if pixels.itemsize == 1 else (pixels >> 8).astype(np.uint8))


@dataclass(frozen=True, eq=False)
class Closeup:
    """An upright frame at full size, and the correction that each part of it still needs."""

    frame: Frame
    correction: Correction | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.frame.size

    def under(self, assessed: Assessment, setup: Setup) -> "Closeup | None":
        """Return the photograph as it was assessed, or None if it must be developed anew."""
        if assessed.sampled.source == "raw":  # its balance comes before the demosaicing
            return None
        correction = assessed.correction
        if not (correction.varies or correction.retouches) and correction.border is None:
            return replace(self, correction=correction)  # the same everywhere, so it can wait
        correct_frame(frame := replace(self.frame, pixels=self.frame.pixels.copy()), correction)
        return Closeup(frame)

    def square(self, left: int, top: int, side: int) -> Image.Image:
        """Return the square with this corner in sRGB, cut short at the picture's edges."""
        x, y = min(left, _MARGIN), min(top, _MARGIN)
        rows, columns = slice(top - y, top + side + _MARGIN), slice(left - x, left + side + _MARGIN)
        frame = replace(self.frame, pixels=self.frame.pixels[rows, columns].copy())
        if self.correction:
            correct_frame(frame, self.correction)
        return in_srgb(replace(frame, pixels=frame.pixels[y : y + side, x : x + side].copy()))


class MosaicCloseup:
    """A raw at full size, as a `Closeup` of which only the parts that are seen are developed."""

    def __init__(self, bayer: "Bayer", assessed: Assessment, setup: Setup) -> None:
        self._bayer, self.size = bayer, bayer.size
        self._part = Development.of(assessed, setup).parts_of(bayer, np.uint8)

    def under(self, assessed: Assessment, setup: Setup) -> "MosaicCloseup":
        return MosaicCloseup(self._bayer, assessed, setup)

    def square(self, left: int, top: int, side: int) -> Image.Image:
        pixels = self._part(slice(top, top + side), slice(left, left + side))
        return Image.fromarray(pixels[..., :3])


def closeup_of(
    path: str, opened: Opened, assessed: Assessment, setup: Setup
) -> Closeup | MosaicCloseup:
    """Return a photograph at full size, as it was assessed."""
    setup = setup.with_options(max_size=None)
    if isinstance(photo := opened.photo, Picture):
        frame = correct_photo(path, opened, assessed, setup, opened.format).frames[0]
        return Closeup(replace(frame, pixels=upright(frame.pixels, photo.orientation)))
    if not photo.gain_table and (bayer := bayer_for_kernel(photo, setup)):
        return MosaicCloseup(replace(bayer, values=bayer.values.copy("K")), assessed, setup)
    setup = setup.with_options(output_space="srgb", look=setup.look)
    return Closeup(correct_photo(path, opened, assessed, setup, png.FORMAT).frames[0])
