"""A developed raw that goes into its TIFF band by band, and so is never in memory as a whole."""

import io
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from ccwb.formats import tiff
from ccwb.formats.converted import Converted
from ccwb.formats.tiff.rewrite import update_directory
from ccwb.images import ifd
from ccwb.images.picture import Frame, Picture
from ccwb.images.tags import Tags

MOST_BYTES = 4_000_000_000  # more need a BigTIFF
_HEIGHT, _STRIP_OFFSETS, _ROWS_PER_STRIP, _STRIP_SIZES = 257, 273, 278, 279
_STRIP, _BAND = 64, 256  # rows


class BandedTiff(Picture):
    """A picture of the size and space of `frame`, whose 16-bit pixels `band` makes on demand."""

    def __init__(
        self,
        frame: Frame,
        band: Callable[[slice], np.ndarray],
        profile: bytes,
        tags: Tags,
        notes: list[str],
    ) -> None:
        super().__init__([frame], notes)
        one_row = Frame(np.zeros_like(frame.pixels[:1]), frame.space)
        self._head, self._band = Converted(one_row, tiff.FORMAT, profile, tags, notes), band

    def write(self, file: BinaryIO, quality: int | None) -> None:
        height, width = self.frames[0].size
        self._head.write(small := io.BytesIO(), quality)
        structure = ifd.Structure(small)
        edges = 6 * width * np.append(np.arange(0, height, _STRIP), height)

        def head(start: int) -> bytes:
            changes = {
                _HEIGHT: [height],
                _ROWS_PER_STRIP: [_STRIP],
                _STRIP_OFFSETS: (start + edges[:-1]).tolist(),
                _STRIP_SIZES: np.diff(edges).tolist(),
            }
            copy = io.BytesIO(small.getvalue())
            tags = {tag: (ifd.LONG, values) for tag, values in changes.items()}
            update_directory(structure, copy, structure.first, dict(tags))
            return copy.getvalue()

        file.write(head(len(head(0))))
        for top in range(0, height, _BAND):
            file.write(
                np.ascontiguousarray(self._band(slice(top, top + _BAND)), "<u2").data.cast("B")
            )
