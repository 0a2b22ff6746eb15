"""HEIC and AVIF. The coded pictures are swapped inside the container; all else is copied."""

import itertools
import math
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ccwb.errors import Skipped
from ccwb.formats import c2pa
from ccwb.formats.heif.codecs import Codec, Codes
from ccwb.formats.heif.container import Container, Item, Property, Reference, boxes_in, parse
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size
from ccwb.images.orientation import upright
from ccwb.images.picture import (
    Embedded,
    Frame,
    Picture,
    coded_space,
    nothing_to_balance,
    profile_space,
    refuse_hdr,
)
from ccwb.images.rot import refuse_zeros

_TRANSFORMS = (b"clap", b"irot", b"imir")
_OF_THE_CODING = (b"av1C", b"hvcC", b"ispe", b"pixi", b"a1op", b"lsel", b"a1lx")
_PICTURES = (b"av01", b"hvc1", b"grid")
_PROFILES = (b"prof", b"rICC")
_MOST_PICTURES = 256
_LONGEST_ZEROS = 256


class Heif(Picture):
    """Frames are as they are coded: the container's crop and turn are left for the viewer."""

    def __init__(self, container: Container) -> None:
        self._container = container
        block = next((item.data for item in container.items.values() if item.kind == b"Exif"), b"")
        self._exif = block[4 + int.from_bytes(block[:4]) :]
        exif = read_exif(self._exif)
        super().__init__(
            [], [], replace(exif, orientation=_orientation(container.items[container.primary]))
        )
        if any(reference.kind == b"prem" for reference in container.references):
            raise Skipped("a HEIF with premultiplied alpha, which ccwb does not read")
        self._codecs: dict[int, Codec] = {}
        self._decode(container.primary)

    def decode_in_full(self) -> None:
        for number in _other_pictures(self._container)[:_MOST_PICTURES]:
            try:
                self._decode(number)
            except Skipped as reason:
                self.notes.append(f"a further image was left as it is: {reason}")

    def embedded(self) -> Embedded:
        container = self._container
        item, items = container.items[container.primary], container.items.values()
        xmp = next((i.data for i in items if i.kind == b"mime" and b"rdf+xml" in i.label), None)
        profile = next(filter(None, (i.find(b"colr", _PROFILES) for i in (item, *items))), None)
        beside = len(container.sources(b"auxl", container.primary)) - bool(self.frames[0].alpha)
        others = ["further images"] if beside > 0 or len(self.frames) > 1 else []
        return Embedded(self._exif, xmp, profile and profile[4:], others, _crop(item))

    def write(self, file: BinaryIO, quality: int | None) -> None:
        for (number, codec), frame in zip(self._codecs.items(), self.frames, strict=True):
            for part, pixels in _coded_parts(self._container, number, frame.pixels[..., :3]):
                _graft(self._container, part, parse(codec.encode(pixels, quality)))
            _follow_tiles(self._container, number)
        outer = self._container.outer
        self._container.outer = [box for box in outer if not c2pa.is_in_box(box.name, box.data)]
        self.notes += [c2pa.NOTE] * (len(self._container.outer) < len(outer))
        file.write(self._container.packed())

    def _decode(self, number: int) -> None:
        container = self._container
        item = container.items[number]
        coded = (
            container.items[container.targets(b"dimg", number)[0]] if item.kind == b"grid" else item
        )
        codec = Codec.of(coded, Codes.of(item, coded))
        if codec.chroma == 400:
            raise nothing_to_balance("grayscale")
        refuse_hdr(codec.codes.transfer)
        if profile := item.find(b"colr", _PROFILES) or coded.find(b"colr", _PROFILES):
            space = profile_space(profile[4:], self.notes)
        elif self.frames and not item.find(b"colr"):
            space = self.frames[0].space
        else:
            space = coded_space(codec.codes.primaries, codec.codes.transfer, self.notes)
        width, height = _size(item)
        check_size(width * height + sum(f.size[0] * f.size[1] for f in self.frames))
        alone = _alone(container, number)
        for part in alone.items.values():
            check_size(math.prod(_size(part)))
            refuse_zeros(part.data, _LONGEST_ZEROS)
        pixels = codec.decode(alone.packed())
        alpha = pixels.shape[2] == 4
        self.frames.append(
            Frame(pixels, space, "straight" if alpha else None, (1 << codec.bits) - 1)
        )
        self._codecs[number] = codec


def _other_pictures(container: Container) -> list[int]:
    """Thumbnails and further photographs; not tiles, alpha, depth or gain maps."""
    parts = {t for r in container.references if r.kind == b"dimg" for t in r.targets}
    parts |= {r.source for r in container.references if r.kind == b"auxl"}
    parts |= {
        r.source
        for r in container.references
        if r.kind == b"thmb" and parts & {*r.targets} - {container.primary}
    }
    numbers = (n for n, item in container.items.items() if item.kind in _PICTURES)
    return [number for number in numbers if number not in parts and number != container.primary]


def _alone(container: Container, number: int) -> Container:
    """A file of one picture, with its tiles and its alpha, neither cropped nor turned."""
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
    """The picture's own item, or each of its tiles, with its pixels."""
    if not (tiles := container.targets(b"dimg", number)):
        yield number, pixels
        return
    width, height = _size(container.items[tiles[0]])
    for place, tile in enumerate(tiles):
        row, column = divmod(place, container.items[number].data[3] + 1)
        part = pixels[row * height :, column * width :][:height, :width]
        missing = (0, height - part.shape[0]), (0, width - part.shape[1]), (0, 0)
        yield tile, np.pad(part, missing, mode="edge")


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
    """A grid's color box must agree with that of its new tiles."""
    grid = container.items[number]
    if (tiles := container.targets(b"dimg", number)) and grid.find(b"colr", b"nclx"):
        boxes = container.items[tiles[0]].properties
        grid.properties = {box: False for box in boxes if _is_codes(box)} | _without_codes(grid)


def _is_codes(box: Property) -> bool:
    return box.name == b"colr" and box.data.startswith(b"nclx")


def _without_codes(item: Item) -> dict[Property, bool]:
    return {box: essential for box, essential in item.properties.items() if not _is_codes(box)}


def _size(item: Item) -> tuple[int, int]:
    return struct.unpack_from(">II", item.find(b"ispe") or b"", 4)


def _crop(item: Item) -> tuple[slice, slice]:
    """The rows and columns that a viewer shows."""
    if not (box := item.find(b"clap")):
        return slice(None), slice(None)
    fractions = np.array(struct.unpack_from(">8i", box)).reshape(2, 2, 2)
    sizes, shifts = fractions[..., 0] / np.maximum(fractions[..., 1], 1)
    starts = np.maximum((_size(item) - sizes) / 2 + shifts, 0)
    columns, rows = (slice(round(a), round(a + n)) for a, n in zip(starts, sizes, strict=True))
    return rows, columns


def _group_numbers(container: Container) -> list[int]:
    groups = boxes_in(dict(container.inner).get(b"grpl", b""))
    return [int.from_bytes(group.data[4:8]) for group in groups]


def _orientation(item: Item) -> int:
    probe = shown = np.arange(6).reshape(2, 3)
    for name, data, _ in item.properties:
        if name == b"irot":
            shown = np.rot90(shown, data[0] & 3)
        elif name == b"imir":
            shown = np.flip(shown, data[0] & 1)
    return next(n for n in range(1, 9) if np.array_equal(upright(probe, n), shown))
