"""TIFF, through tifffile: Pillow would cut 16 bits to 8 and misread planar data."""

from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ccwb.color import spaces
from ccwb.errors import PhotoError, Skipped
from ccwb.images.exif import read_exif
from ccwb.images.picture import Alpha, Frame, Picture, check_size, profile_space
from ccwb.images.tiff_rewrite import rewrite

_ALPHAS: dict[int, Alpha] = {
    EXTRASAMPLE.ASSOCALPHA: "premultiplied",
    EXTRASAMPLE.UNASSALPHA: "straight",
}


def read(file: BinaryIO, full: bool) -> Picture:
    return Tiff(file)


class Tiff(Picture):
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        orientation = read_exif(file).orientation
        notes: list[str] = []
        file.seek(0)
        with tifffile.TiffFile(file, name="", _multifile=False) as tiff:
            if not len(tiff.pages):
                raise PhotoError("cut short or damaged: the TIFF has no directory")
            self._pages = [tiff.pages.first]
            if self._pages[0].photometric != PHOTOMETRIC.RGB:
                raise Skipped("not an RGB picture")
            check_size(sum(page.imagelength * page.imagewidth for page in self._pages))
            frames = [_decode(page, notes) for page in self._pages]
        super().__init__(frames, notes, orientation)

    def write(self, file: BinaryIO, quality: int | None) -> None:
        rewrite(self._file, file, list(zip(self._pages, self.frames, strict=True)))


def _decode(page: Any, notes: list[str]) -> Frame:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends, default=0) > page.parent.filehandle.size:
        raise PhotoError("cut short: the TIFF ends before its picture does")
    pixels = page.asarray(maxworkers=1, squeeze=False)
    pixels = pixels[0, 0] if len(pixels) == 1 else np.moveaxis(pixels[:, 0, :, :, 0], 0, -1)
    is_float = pixels.dtype.kind == "f"
    space = profile_space(page.iccprofile, notes, spaces.LINEAR_SRGB if is_float else spaces.SRGB)
    alpha = _ALPHAS.get(page.extrasamples[0]) if page.extrasamples else None
    return Frame(pixels, space, alpha, page.bitspersample)
