"""Decode one picture of a HEIF, and put new pixels in its place."""

import itertools
import math
import struct
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ccwb.formats.heif.codecs import Codec, Codes, quality_for
from ccwb.formats.heif.container import Container, Item, Property, Reference, boxes_in, parse
from ccwb.formats.heif.streams import stream_of
from ccwb.images.limits import check_size, refuse_zeros

_TRANSFORMS = (b"clap", b"irot", b"imir")
_OF_THE_CODING = (b"av1C", b"hvcC", b"ispe", b"pixi", b"a1op", b"lsel", b"a1lx")
_LONGEST_ZEROS = 256
_MOST_MISSING = 16  # rows or columns of a picture that is coded smaller than it declares
_LARGE = 1_000_000
_FULL_RANGE = b"\x80"


class CodedPicture:
    """An item that holds a picture, or a grid of such items. Raises `Skipped` for other codecs."""

    def __init__(self, container: Container, number: int) -> None:
        self._container, self._number = container, number
        self._parts = container.targets(b"dimg", number) or [number]
        self.items = container.items[number], container.items[self._parts[0]]
        self.codec = Codec.of(self.items[1], Codes.of(*self.items))
        self.width, self.height = self.items[0].size
        self.has_wrong_range = (
            not self.codec.codes.is_full_range and stream_of(self.items[1]).is_full_range
        )

    def decode(self, *, trusts_container: bool = False) -> np.ndarray:
        """Return the pixels, neither cropped nor turned.

        Sony marks a stream of full range as limited, which would cut off both of its ends.
        """
        alone = _alone(self._container, self._number)
        whole = alone.items[self._number]
        # Sony codes thumbnails larger than it declares, and Samsung smaller. libheif refuses both.
        size = stream_of(whole).size
        if size and max(self.width - size[0], self.height - size[1]) <= _MOST_MISSING:
            whole.edit(b"ispe", b"", lambda box: box[:4] + struct.pack(">II", *size))
        for part in alone.items.values():
            check_size(math.prod(part.size))
            refuse_zeros(part.data, _LONGEST_ZEROS)
        if self.has_wrong_range and not trusts_container:
            for number in {self._number, *self._parts}:
                alone.items[number].edit(b"colr", b"nclx", lambda box: box[:10] + _FULL_RANGE)
        return _filled(self.codec.decode(alone.packed()), self.width, self.height)

    def store(self, rgb: np.ndarray, quality: int | None) -> None:
        """Code these pixels, and put them in the container in the place of the old ones."""
        codec, items = self.codec, self._container.items
        if self.width * self.height >= _LARGE and not (codec.is_av1 or codec.is_lossless):
            codec = codec.hurried(math.prod(items[self._parts[0]].size))
            old_size = sum(len(items[part].data) for part in self._parts)
            quality = quality or quality_for(rgb, old_size, codec)
        for part, pixels in _coded_parts(self._container, self._number, rgb):
            _graft(self._container, part, parse(codec.encode(pixels, quality)))
        _follow_tiles(self._container, self._number)


def _alone(container: Container, number: int) -> Container:
    """Return a container of one picture with its tiles and alpha, neither cropped nor turned."""
    kept = {number}
    for other in container.sources(b"auxl", number):
        if any(
            mark in (container.items[other].find(b"auxC") or b"") for mark in (b"alpha", b"auxid:1")
        ):
            kept.add(other)
    kept |= {tile for whole in kept for tile in container.targets(b"dimg", whole)}
    items = {n: item.without(*_TRANSFORMS) for n, item in container.items.items() if n in kept}
    items[number].flags = bytes(3)  # not hidden
    references = [r for r in container.references if kept >= {r.source, *r.targets}]
    head = container.outer[0]
    head = head._replace(data=head.data.replace(b"tmap", b"mif1"))
    return Container(
        [head], [b for b in container.inner if b.name == b"hdlr"], number, items, references
    )


def _coded_parts(
    container: Container, number: int, pixels: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the number and the pixels of each tile, or of the picture if it has no tiles."""
    if not (tiles := container.targets(b"dimg", number)):
        yield number, pixels
        return
    width, height = container.items[tiles[0]].size
    for place, tile in enumerate(tiles):
        row, column = divmod(place, container.items[number].data[3] + 1)
        yield tile, _filled(pixels[row * height :, column * width :], width, height)


def _filled(pixels: np.ndarray, width: int, height: int) -> np.ndarray:
    """Return the pixels cut to a size, or with their edges repeated up to it."""
    part = pixels[:height, :width]
    missing = (0, height - part.shape[0]), (0, width - part.shape[1]), (0, 0)
    return np.pad(part, missing, mode="edge") if np.any(missing) else np.ascontiguousarray(part)


def _graft(container: Container, number: int, donor: Container) -> None:
    """Put the donor's picture in the place of item `number`, which keeps what describes it."""
    old, new = container.items[number], donor.items[donor.primary]
    kept = _without_codes(old.without(*_OF_THE_CODING))
    # The donor's color box says how its YCbCr is to be read. Crops and turns must come last.
    properties = new.without(b"clap").properties
    properties |= {box: e for box, e in kept.items() if box.name not in _TRANSFORMS}
    if not old.find(b"clap"):
        properties |= new.properties
    container.items[number] = replace(
        old, kind=new.kind, data=new.data, properties=properties | kept
    )

    # libheif makes a picture of odd size a grid of one padded tile.
    used = {*container.items, *_group_numbers(container)}
    free = (n for n in itertools.count(1) if n not in used)
    if tiles := {next(free): donor.items[n] for n in donor.targets(b"dimg", donor.primary)}:
        container.items |= tiles
        container.references.append(Reference(b"dimg", number, tuple(tiles)))


def _follow_tiles(container: Container, number: int) -> None:
    """Give a grid the color box of its new tiles, with which it must agree."""
    grid = container.items[number]
    if (tiles := container.targets(b"dimg", number)) and grid.find(b"colr", b"nclx"):
        boxes = container.items[tiles[0]].properties
        grid.properties = {box: False for box in boxes if _is_codes(box)} | _without_codes(grid)


def _is_codes(box: Property) -> bool:
    return box.name == b"colr" and box.data.startswith(b"nclx")


def _without_codes(item: Item) -> dict[Property, bool]:
    return {box: essential for box, essential in item.properties.items() if not _is_codes(box)}


def _group_numbers(container: Container) -> list[int]:
    groups = boxes_in(dict(container.inner).get(b"grpl", b""))
    return [int.from_bytes(group.data[4:8]) for group in groups]
