"""A copy of a DNG with uncompressed integers, for pixels that LibRaw cannot decode itself."""

import io
from typing import BinaryIO

import numpy as np
import tifffile

from ccwb.errors import PhotoError
from ccwb.formats.raw import levels
from ccwb.formats.raw.dng import Dng
from ccwb.formats.tiff.picture import all_pages, check_tiles
from ccwb.formats.tiff.rewrite import Tags, update_directory
from ccwb.images import ifd
from ccwb.images.limits import check_size

_BITS, _COMPRESSION, _PREDICTOR, _SAMPLE_FORMAT, _LINEARIZATION = 258, 259, 317, 339, 50712
_STRIP_OFFSETS, _ROWS_PER_STRIP, _STRIP_SIZES, _TILE_TAGS = 273, 278, 279, range(322, 326)
_INTERLEAVING = 50975, 52547  # of rows, and of columns


def decoded(file: BinaryIO, dng: Dng) -> np.ndarray:
    """Return a DNG's whole raster, with the values that it stores."""
    file.seek(0)
    tiff = tifffile.TiffFile(file, name="", is_ome=False, is_scanimage=False)
    page = next(page for page in all_pages(tiff) if page.offset == dng.sensor.offset)
    check_size(page.imagelength * page.imagewidth)
    check_tiles(page)
    pixels = page.asarray(maxworkers=1)
    for axis, tag in enumerate(_INTERLEAVING):
        pixels = _woven(pixels, axis, dng.structure.number(dng.sensor, tag, 1))
    return pixels


def uncompressed(file: BinaryIO, dng: Dng) -> BinaryIO:
    """Return a copy of a DNG in memory, with its raw pixels as uncompressed 16-bit integers."""
    structure, pixels = dng.structure, decoded(file, dng)
    tags: Tags = dict.fromkeys([*_TILE_TAGS, *_INTERLEAVING, _PREDICTOR])
    if pixels.dtype.kind == "f" or _white_would_change(dng):
        pixels, level_tags = _normalized(pixels, dng)
        tags |= level_tags
    copy = io.BytesIO(structure.read(0, structure.size))
    start = copy.seek(structure.size + structure.size % 2)
    size = copy.write(np.ascontiguousarray(pixels, structure.layout.order + "u2").data)
    tags |= {
        _BITS: (ifd.SHORT, [16] * dng.samples),
        _COMPRESSION: (ifd.SHORT, [1]),
        _STRIP_OFFSETS: (ifd.LONG, [start]),
        _STRIP_SIZES: (ifd.LONG, [size]),
    }
    if dng.sensor.entries.keys() & {_ROWS_PER_STRIP, *_TILE_TAGS}:
        tags[_ROWS_PER_STRIP] = ifd.LONG, [len(pixels)]
    update_directory(structure, copy, dng.sensor.offset, tags)
    return copy


def _white_would_change(dng: Dng) -> bool:
    """Return whether a 16-bit copy of a DNG would imply another white level.

    Without a WhiteLevel, white follows from the number of bits, which the copy doubles.
    """
    return dng.bits == 8 and not dng.sensor.entries.keys() & {levels.WHITE, _LINEARIZATION}


def _normalized(pixels: np.ndarray, dng: Dng) -> tuple[np.ndarray, Tags]:
    """Return the pixels on the whole range of 16 bits, and the changes of tags that say so."""
    if (stated := levels.Levels.of(dng)) is None:
        raise PhotoError("damaged: its black and white levels make no sense")
    stated.normalize(pixels, normalized := np.empty(pixels.shape, np.uint16))
    tags: Tags = dict.fromkeys([_SAMPLE_FORMAT, *range(levels.BLACK_REPEAT, levels.WHITE + 1)])
    if stated.pedestal:
        tags[levels.BLACK] = ifd.SHORT, [stated.pedestal] * dng.samples
    return normalized, tags


def _woven(pixels: np.ndarray, axis: int, fields: int) -> np.ndarray:
    """Return pixels that were stored as separate `fields` along an axis in their true order.

    DNGs store a mosaic that way because each color compresses better on its own.
    """
    if not 1 < fields <= (size := pixels.shape[axis]):
        return pixels
    stored_order = np.argsort(np.arange(size) % fields, kind="stable")
    return pixels.take(np.argsort(stored_order), axis=axis)
