"""A photograph before and after, small or in part, by the same steps as `correct`."""

import io
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.correction import Correction
from ccwb.corrections.noise import CELL
from ccwb.formats import tiff
from ccwb.formats.reading import Opened
from ccwb.images.orientation import upright
from ccwb.images.picture import Frame, Picture
from ccwb.images.pixels import recoded
from ccwb.images.sampled import Sampled
from ccwb.options.groups import RawOptions
from ccwb.pipeline.correcting import (
    after_development,
    correct_developed,
    correct_frame,
    correct_photo,
)
from ccwb.pipeline.deciding import Assessment, as_it_is
from ccwb.pipeline.setup import Setup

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
    def of_sample(cls, sampled: Sampled) -> "Preview":
        frame = Frame(
            sampled.sample.pixels,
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

    def before(self, options: RawOptions) -> Image.Image:
        return self.after(as_it_is(self.sampled), options)

    def after(self, assessed: Assessment, options: RawOptions) -> Image.Image:
        if self.sampled.source != "raw":
            correct_frame(
                frame := replace(self.frame, pixels=self.frame.pixels.copy()), assessed.correction
            )
            return in_srgb(frame)
        light = assessed.removed_light
        gains = light.max() / light
        rest = after_development(
            self.sampled, assessed.correction, np.diag(gains), options.exposure_gain
        )
        pixels = self.frame.pixels * (65535 * gains).astype(np.float32)
        frame = Frame(
            pixels.clip(0, 65535, out=pixels).astype(np.uint16),
            self.sampled.balanced_space(light),
            output_space=spaces.SRGB,
        )
        correct_developed(frame, self.sampled, rest)
        return in_srgb(replace(frame, space=spaces.SRGB))


def before_and_after(assessed: Assessment, options: RawOptions) -> bytes:
    """Return a small JPEG of a photograph before and after, for the contact sheet."""
    (width, height), preview = _THUMBNAIL, Preview.of_sample(assessed.sampled)
    sheet = Image.new("RGB", (2 * width, height), "#303030")
    for number, image in enumerate((preview.before(options), preview.after(assessed, options))):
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

    @classmethod
    def of(cls, path: str, opened: Opened, assessed: Assessment, setup: Setup) -> "Closeup":
        """Decode a picture or develop a raw, as it was assessed."""
        is_raw, setup = assessed.sampled.source == "raw", setup.with_options(output_space="srgb")
        target = tiff.FORMAT if is_raw else opened.format
        picture = correct_photo(path, opened, assessed, setup, target)
        frame = picture.frames[0]
        if is_raw:
            return cls(replace(frame, space=spaces.SRGB, output_space=None))
        return cls(replace(frame, pixels=upright(frame.pixels, picture.orientation)))

    def corrected(self, correction: Correction) -> "Closeup":
        """Return a picture under a correction. One that is the same everywhere is put off."""
        if not correction.varies and correction.border is None:
            return replace(self, correction=correction)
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
