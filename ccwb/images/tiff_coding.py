"""Code pixels as the strips or tiles of an existing TIFF page."""

from collections.abc import Iterator, Sequence
from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, PLANARCONFIG, PREDICTOR, TIFF

from ccwb.images import ifd

_STRIP_TAGS, _TILE_TAGS = (273, 279), (324, 325)


class Coding:
    def __init__(self, page: Any) -> None:
        self._page = page

    def tags(
        self, offsets: Sequence[int], sizes: Sequence[int]
    ) -> dict[int, tuple[int, Any] | None]:
        """The type and numbers of each tag that changes, or None for one that goes."""
        pointer = ifd.LONG8 if self._page.parent.is_bigtiff else ifd.LONG
        offsets_tag, sizes_tag = _TILE_TAGS if self._page.is_tiled else _STRIP_TAGS
        return {offsets_tag: (pointer, offsets), sizes_tag: (pointer, sizes)}

    def blocks(self, pixels: np.ndarray) -> Iterator[bytes]:
        page, (height, width, channels) = self._page, pixels.shape
        separate = page.planarconfig == PLANARCONFIG.SEPARATE
        planes = [pixels[..., n : n + 1] for n in range(channels)] if separate else [pixels]
        rows, columns = (
            (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
        )
        for plane in planes:
            for top in range(0, height, rows):
                for left in range(0, width, columns):
                    block = plane[top : top + rows, left : left + columns]
                    if page.is_tiled:
                        missing = (0, rows - block.shape[0]), (0, columns - block.shape[1]), (0, 0)
                        block = np.pad(block, missing, mode="edge")
                    yield self._encode(block)

    def _encode(self, block: np.ndarray) -> bytes:
        page = self._page
        block = np.ascontiguousarray(block)
        if page.predictor != PREDICTOR.NONE:
            block = TIFF.PREDICTORS[page.predictor](block, axis=-2)
        if page.predictor in (PREDICTOR.NONE, PREDICTOR.HORIZONTAL):
            block = block.astype(block.dtype.newbyteorder(page.parent.byteorder), copy=False)
        rows = block.reshape(len(block), -1).view(np.uint8)
        if page.compression == COMPRESSION.NONE:
            return rows.tobytes()
        if page.compression == COMPRESSION.PACKBITS:
            return bytes(imagecodecs.packbits_encode(rows, axis=-1))
        return bytes(TIFF.COMPRESSORS[page.compression](rows.tobytes()))
