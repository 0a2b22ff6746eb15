"""Copy a TIFF with new pixels, leaving every other byte at the offset that it had.

So no tag is lost, known or not, and offsets inside maker notes and private tags still hold.
"""

import io
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL.JpegImagePlugin import JpegImageFile
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, PREDICTOR, TIFF

from ccwb.errors import PhotoError
from ccwb.formats.jpeg import coding as jpeg_coding
from ccwb.formats.jpeg import segments as jpeg_segments
from ccwb.images import ifd

Tags = dict[int, tuple[int, Sequence[int]] | None]
"""The type and numbers of each tag that changes, or None for one that goes."""

_BITS, _COMPRESSION, _PHOTOMETRIC, _FILL_ORDER, _SAMPLES, _PREDICTOR = 258, 259, 262, 266, 277, 317
_STRIP_TAGS, _TILE_TAGS = (273, 279), (324, 325)
_OF_JPEG = (347, *range(512, 522))
_OF_OTHER_COLORS = (320, 339, *range(529, 533))
_BYTE_CODECS = {
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
}
_COPY_SIZE = 1 << 20


class Coding:
    """Encodes new pixels for one page of a TIFF.

    The page keeps its own coding where ccwb can write that. Otherwise it becomes lossless RGB, and
    `notes` is told so.
    """

    def __init__(
        self,
        page: Any,
        pixels: np.ndarray,
        structure: ifd.Structure,
        quality: int | None,
        notes: list[str],
    ) -> None:
        self.page, self._pixels, self._quality = page, pixels, quality
        self._compression, self._predictor = page.compression, page.predictor
        self._bits = page.bitspersample
        self._changes: Tags = {_FILL_ORDER: (ifd.SHORT, [1])} if page.fillorder != 1 else {}
        self._jpeg = _jpeg_coding(page, structure)
        if self._jpeg:
            return
        if page.compression not in _BYTE_CODECS:
            self._compression, self._predictor = COMPRESSION.ADOBE_DEFLATE, PREDICTOR.NONE
            self._changes |= {_COMPRESSION: (ifd.SHORT, [self._compression])}
            self._changes |= dict.fromkeys([_PREDICTOR, *_OF_JPEG])
            notes.append(f"its {COMPRESSION(page.compression).name} compression became Deflate")
        if page.photometric != PHOTOMETRIC.RGB:
            self._changes |= {_PHOTOMETRIC: (ifd.SHORT, [2]), _SAMPLES: (ifd.SHORT, [3])}
            self._changes |= dict.fromkeys(_OF_OTHER_COLORS)
            notes.append(f"{page.photometric.name} became RGB")
        if page.photometric != PHOTOMETRIC.RGB or pixels.dtype.kind == "f":
            self._bits = 8 * pixels.itemsize
            self._changes[_BITS] = ifd.SHORT, [self._bits] * pixels.shape[2]
        lost = [tag.name for tag in page.tags if self._changes.get(tag.code, ()) is None]
        notes += [f"not carried over: {', '.join(lost)}"] if lost else []

    def tags(self, offsets: Sequence[int], sizes: Sequence[int]) -> Tags:
        """Return the changes to the page's tags, given where its new blocks were written."""
        pointer = ifd.LONG8 if self.page.parent.is_bigtiff else ifd.LONG
        offsets_tag, sizes_tag = _TILE_TAGS if self.page.is_tiled else _STRIP_TAGS
        return self._changes | {offsets_tag: (pointer, offsets), sizes_tag: (pointer, sizes)}

    def blocks(self) -> Iterator[bytes]:
        """Yield the encoded strips or tiles, in the order in which the page lists them."""
        page, pixels = self.page, self._pixels
        height, width, channels = pixels.shape
        separate = page.planarconfig == PLANARCONFIG.SEPARATE
        planes = [pixels[..., n : n + 1] for n in range(channels)] if separate else [pixels]
        rows, columns = (
            (page.tilelength, page.tilewidth)
            if page.is_tiled
            else (page.rowsperstrip or height, width)
        )
        for plane in planes:
            for top in range(0, height, rows):
                for left in range(0, width, columns):
                    block = plane[top : top + rows, left : left + columns]
                    if page.is_tiled:
                        missing = (0, rows - block.shape[0]), (0, columns - block.shape[1]), (0, 0)
                        block = np.pad(block, missing, mode="edge")
                    yield self._encode(np.ascontiguousarray(block))

    def _encode(self, block: np.ndarray) -> bytes:
        if self._jpeg:
            return jpeg_segments.join([], jpeg_coding.encode(block, self._jpeg, self._quality))
        if self._predictor != PREDICTOR.NONE:
            block = TIFF.PREDICTORS[self._predictor](block, axis=-2)
        if self._bits != 8 * block.itemsize:
            packed = imagecodecs.packints_encode(block, self._bits, runlen=block[0].size)
            block = np.frombuffer(packed, np.uint8).reshape(len(block), -1)
        elif self._predictor in (PREDICTOR.NONE, PREDICTOR.HORIZONTAL):
            block = block.astype(block.dtype.newbyteorder(self.page.parent.byteorder), copy=False)
        rows = block.reshape(len(block), -1).view(np.uint8)
        if self._compression == COMPRESSION.NONE:
            return rows.tobytes()
        if self._compression == COMPRESSION.PACKBITS:
            return bytes(imagecodecs.packbits_encode(rows, axis=-1))
        return bytes(TIFF.COMPRESSORS[self._compression](rows.tobytes()))


def _jpeg_coding(page: Any, structure: ifd.Structure) -> dict[str, Any] | None:
    """Return the settings that repeat a page's JPEG coding, or None if there are none."""
    plain = (page.bitspersample, page.samplesperpixel, page.planarconfig) == (8, 3, 1)
    if page.compression != COMPRESSION.JPEG or not plain:
        return None
    first = structure.read(page.dataoffsets[0], page.databytecounts[0])
    with JpegImageFile(
        io.BytesIO(page.jpegtables[:-2] + first[2:] if page.jpegtables else first)
    ) as image:
        if jpeg_coding.loses_subsampling(image):
            return None
        is_rgb = page.photometric == PHOTOMETRIC.RGB
        return jpeg_coding.coding_of(image) | {"keep_rgb": is_rgb, "progressive": False}


def rewrite(
    source: ifd.Structure,
    target: BinaryIO,
    pages: list[Coding],
    patches: dict[int, bytes],
    tags: dict[int, Tags],
) -> None:
    """Copy the TIFF `source` to `target`, with new pixels for `pages`.

    `patches` holds bytes to overwrite, by offset. `tags` holds further changes to tags, by the
    offset of their directory.
    """
    old_pixels = _merged(
        (start, min(start + size, source.size))
        for coding in pages
        for start, size in zip(coding.page.dataoffsets, coding.page.databytecounts, strict=True)
    )
    _copy_around(source, target, old_pixels)
    for offset, patch in patches.items():
        target.seek(offset)
        target.write(patch)
    space = _Space(target, old_pixels, limit=1 << 8 * source.layout.pointer.size)
    changes = dict(tags)
    for coding in pages:
        placed = [(space.put(block), len(block)) for block in coding.blocks()]
        offset = coding.page.offset
        changes[offset] = changes.get(offset, {}) | coding.tags(*zip(*placed, strict=True))
    for offset, changed in changes.items():
        update_directory(source, target, offset, changed)


def update_directory(structure: ifd.Structure, target: BinaryIO, offset: int, tags: Tags) -> None:
    """Rewrite the directory at `offset` in `target` with `tags` changed.

    The directory keeps its place, so it cannot grow. Long values go to the end of the file.
    """
    directory, layout = structure.directory(offset), structure.layout
    entries: dict[int, ifd.Entry | ifd.Value] = dict(directory.entries)
    for tag, value in tags.items():
        if value is None:
            entries.pop(tag, None)
        else:
            entries[tag] = layout.numbers(*value)
    if len(entries) > len(directory.entries):
        raise PhotoError("damaged: the TIFF lacks tags that it must have")
    end = target.seek(0, os.SEEK_END)
    table, values = layout.pack(entries, end + end % 2, directory.next)
    target.write(bytes(end % 2) + values)
    target.seek(offset)
    target.write(table)


def _merged(ranges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join ranges that touch, or that only a byte of padding keeps apart."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(ranges):
        if merged and start <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        elif end > start:
            merged.append((start, end))
    return merged


def _copy_around(source: ifd.Structure, target: BinaryIO, gaps: list[tuple[int, int]]) -> None:
    position = 0
    for start, end in [*gaps, (source.size, source.size)]:
        target.seek(position)
        for offset in range(position, start, _COPY_SIZE):
            target.write(source.read(offset, min(_COPY_SIZE, start - offset)))
        position = end


class _Space:
    """The room for new blocks: first where the old pixels were, then at the end of the file."""

    def __init__(self, file: BinaryIO, free: list[tuple[int, int]], limit: int) -> None:
        self._file, self._limit = file, limit
        self._end = file.seek(0, os.SEEK_END)
        self._free = deque(gap for gap in free if gap[0] < self._end)

    def put(self, block: bytes) -> int:
        """Write a block, and return its offset."""
        while self._free and self._free[0][1] - self._free[0][0] < len(block):
            self._free.popleft()
        if self._free:
            offset, end = self._free[0]
            self._free[0] = offset + len(block), end
        else:
            offset = self._end
            self._end += len(block)
        if self._end >= self._limit - _COPY_SIZE:
            raise PhotoError("the result would pass TIFF's limit of 4 GB; convert it to BigTIFF")
        self._file.seek(offset)
        self._file.write(block)
        return offset
