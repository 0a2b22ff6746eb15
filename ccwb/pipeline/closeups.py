"""Parts of a photograph at full size, with the pixels that `correct` would write."""

from dataclasses import dataclass, replace

from PIL import Image

from ccwb.color import spaces
from ccwb.corrections.correction import Correction
from ccwb.corrections.noise import CELL
from ccwb.formats import tiff
from ccwb.images.orientation import upright
from ccwb.images.picture import Frame
from ccwb.pipeline.correcting import correct_frame, correct_photo
from ccwb.pipeline.deciding import Decision
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.previews import decision_to_leave, in_srgb
from ccwb.pipeline.setup import Setup

_MARGIN = 4 * CELL  # noise is calmed by a pixel's surroundings


@dataclass(frozen=True, eq=False)
class Closeup:
    """An upright frame at full size, and the correction that each part of it still needs."""

    frame: Frame
    correction: Correction | None = None

    @classmethod
    def of(cls, path: str, setup: Setup, decision: Decision | None = None) -> "Closeup":
        """Decode a picture or develop a raw, as `decision` says or else as it is."""
        raws = replace(setup.options.raws, output_space="srgb")
        setup = replace(setup, options=replace(setup.options, raws=raws))
        with open_sampled(path, setup) as (opened, sampled):
            is_raw, decision = sampled.source == "raw", decision or decision_to_leave(sampled)
            target = tiff.FORMAT if is_raw else opened.format
            picture = correct_photo(path, opened, sampled, decision, setup, target)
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
