"""HEIC and AVIF. The coded pictures are swapped inside the container; all else is copied."""

import struct
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from ccwb.color import cicp, spaces
from ccwb.color.spaces import ColorSpace
from ccwb.errors import CcwbError, Skipped
from ccwb.formats import c2pa
from ccwb.formats.heif.codecs import Codes
from ccwb.formats.heif.coded import CodedPicture
from ccwb.formats.heif.container import Container, Item, parse
from ccwb.formats.jpeg.coding import Previews
from ccwb.images import gain_maps, xmp
from ccwb.images.exif import read_exif
from ccwb.images.gain_maps import Gains, Rendition
from ccwb.images.limits import check_size
from ccwb.images.orientation import upright
from ccwb.images.picture import (
    UNCORRECTED_GAIN_MAP,
    Embedded,
    Frame,
    Picture,
    coded_space,
    nothing_to_balance,
    profile_space,
)

_PICTURES = (b"av01", b"hvc1", b"grid")
_HOLD_JPEGS = (b"jpeg", b"Exif")
_PROFILES = (b"prof", b"rICC")
_MOST_PICTURES = 256
_ADOBES_GAIN_MAP = b"urn:com:photo:aux:hdrgainmap"
_MOTION_ITEM = "http://ns.google.com/photos/1.0/container/item/"
_UNREADABLE = (CcwbError, ValueError, RuntimeError, EOFError, LookupError, struct.error)


class _GainMap(NamedTuple):
    item: Item  # which holds the gains' numbers
    coded: CodedPicture
    pixels: np.ndarray
    rendition: Rendition


def read(file: BinaryIO) -> Picture:
    return Heif(parse(file.read()))


class Heif(Picture):
    """A HEIC or an AVIF. Its frames are as coded, without the container's crop and turn."""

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
        self._coded: list[CodedPicture] = []
        self._previews: dict[int, Previews] = {}
        self._gain_map: _GainMap | None = None
        self._decode(container.primary)

    @property
    def content(self) -> np.ndarray:
        # Stored identities were made from the range that the container states.
        first = self._coded[0]
        return first.decode(trusts_container=True) if first.has_wrong_range else super().content

    def coded_extras(self) -> list[bytes]:
        items, boxes = self._container.items.values(), self._container.outer[1:]
        coded = [item.data for item in items if item.kind not in (b"Exif", b"mime")]
        # Samsung's box holds an offset, which an edit of the tags may move.
        others = [box.data for box in boxes if box.name != b"sefd"]
        return [*coded, *others, self._container.video or b"", self._container.tail]

    def decode_in_full(self) -> None:
        for number in _other_pictures(self._container)[:_MOST_PICTURES]:
            try:
                self._decode(number)
            except Skipped as reason:
                self.notes.append(f"a further image was left as it is: {reason}")
            except _UNREADABLE:
                self.notes.append("a further image is damaged, and keeps the old colors")
        items, space = self._container.items, self.frames[0].space
        space = spaces.SRGB if space.is_hdr else space  # a JPEG has no bits for HDR
        for number in [n for n in items if items[n].kind in _HOLD_JPEGS][:_MOST_PICTURES]:
            data = (items[number].find(b"jpgC") or b"") + items[number].data
            self._previews[number] = Previews(data, space)
            self.frames += self._previews[number].frames
        try:
            self._read_gain_map()
        except _UNREADABLE as error:
            self.notes.append(f"{UNCORRECTED_GAIN_MAP}: {error}")

    def embedded(self) -> Embedded:
        container = self._container
        item, items = container.items[container.primary], container.items.values()
        packet = _xmp_of(container, container.primary)
        profile = next(filter(None, (i.find(b"colr", _PROFILES) for i in (item, *items))), None)
        beside = len(container.sources(b"auxl", container.primary)) - bool(self.frames[0].alpha)
        others = ["further images"] if beside > 0 or len(self.frames) > 1 else []
        others += ["what follows the picture"] * bool(container.tail or container.video)
        return Embedded(
            self._exif,
            packet.data if packet else None,
            profile and profile[4:],
            others,
            _crop(item),
        )

    def write(self, file: BinaryIO, quality: int | None) -> None:
        for coded, frame in zip(self._coded, self.frames, strict=False):
            coded.store(frame.pixels[..., :3], quality)
        for number, previews in self._previews.items():
            item = self._container.items[number].without(b"jpgC")
            self._container.items[number] = replace(item, data=previews.updated(self.notes))
        if self._gain_map:
            item, coded, pixels, rendition = self._gain_map
            if gains := rendition.remake_map():
                item.data = (
                    item.data[:1] + gain_maps.with_range(item.data[1:], gains)
                    if item.kind == b"tmap"
                    else gain_maps.xmp_with_range(item.data, gains)
                )
            coded.store(pixels, quality)
        if packet := _xmp_of(self._container, self._container.primary):
            packet.data = _without_own_length(packet.data)
        outer = self._container.outer
        self._container.outer = [box for box in outer if not c2pa.is_in_box(box.name, box.data)]
        self.notes += [c2pa.NOTE] * (len(self._container.outer) < len(outer))
        file.write(self._container.packed())

    def _decode(self, number: int) -> None:
        coded = CodedPicture(self._container, number)
        codec = coded.codec
        if codec.chroma == 400:
            raise nothing_to_balance("grayscale")
        space = self._space_of(*coded.items)
        check_size(coded.width * coded.height + sum(f.size[0] * f.size[1] for f in self.frames))
        pixels = coded.decode()
        alpha = pixels.shape[2] == 4
        self.frames.append(
            Frame(pixels, space, "straight" if alpha else None, (1 << codec.bits) - 1)
        )
        self._coded.append(coded)

    def _read_gain_map(self) -> None:
        if not (found := _gain_map_in(self._container)):
            return
        item, coded = found[0], CodedPicture(self._container, found[1])
        if coded.codec.chroma == 400:
            return
        check_size(coded.width * coded.height)
        frame = Frame(coded.decode()[..., :3], spaces.SRGB, white=(1 << coded.codec.bits) - 1)
        if (gains := _gains_in(item)).hold_color(frame):
            rendition = Rendition(self.frames[0], frame, gains, self._space_of(item))
            self._gain_map = _GainMap(item, coded, frame.pixels, rendition)
            self.frames.append(rendition.frame)

    def _space_of(self, *items: Item) -> ColorSpace:
        """Return the space that the first of these items to state one gives."""
        codes = Codes.of(*items)
        profile = next(filter(None, (item.find(b"colr", _PROFILES) for item in items)), None)
        if profile and codes.transfer not in cicp.HEADROOMS:
            return profile_space(profile[4:], self.notes)
        if self.frames and not any(item.find(b"colr") for item in items):
            return self.frames[0].space
        return coded_space(codes.primaries, codes.transfer, self.notes)


def _xmp_of(container: Container, number: int) -> Item | None:
    """Return the XMP that describes a picture. One that describes nothing is taken to."""
    packets = (n for n, i in container.items.items() if i.kind == b"mime" and b"rdf+xml" in i.label)
    own = (n for n in packets if number in (container.targets(b"cdsc", n) or [number]))
    return next(map(container.items.get, own), None)


def _gain_map_in(container: Container) -> tuple[Item, int] | None:
    """Return the item with a gain map's numbers, in ISO's form or Adobe's, and the map's number."""
    items = container.items
    for number in container.sources(b"dimg", container.primary):
        if items[number].kind == b"tmap":
            return items[number], container.targets(b"dimg", number)[1]
    for number in container.sources(b"auxl", container.primary):
        is_map = _ADOBES_GAIN_MAP in (items[number].find(b"auxC") or b"")
        if is_map and (packet := _xmp_of(container, number)):
            return packet, number
    return None


def _gains_in(item: Item) -> Gains:
    if item.kind == b"tmap":
        return gain_maps.read_gains(item.data[1:])  # after the item's own version
    return gain_maps.gains_in_xmp(item.data)


def _without_own_length(packet: bytes) -> bytes:
    """Return a motion photo's XMP with 0 for the picture's length, which says "up to the video"."""
    with suppress(ValueError):
        if _MOTION_ITEM.encode() in packet:
            for element in (document := xmp.parse(packet)).getElementsByTagName("*"):
                kind, length = (xmp.get([element], _MOTION_ITEM, n) for n in ("Semantic", "Length"))
                if kind == "Primary" and length not in ("", "0"):
                    xmp.change(element, _MOTION_ITEM, "Length", "0")
                    return xmp.packed(document)
    return packet


def _other_pictures(container: Container) -> list[int]:
    """Return the numbers of the thumbnails and further photographs.

    Tiles, alpha, depth maps and gain maps are not among them.
    """
    parts = {t for r in container.references if r.kind == b"dimg" for t in r.targets}
    parts |= {r.source for r in container.references if r.kind == b"auxl"}
    parts |= {
        r.source
        for r in container.references
        if r.kind == b"thmb" and parts & {*r.targets} - {container.primary}
    }
    numbers = (n for n, item in container.items.items() if item.kind in _PICTURES)
    return [number for number in numbers if number not in parts and number != container.primary]


def _crop(item: Item) -> tuple[slice, slice]:
    """Return the rows and columns that a viewer shows."""
    if not (box := item.find(b"clap")):
        return slice(None), slice(None)
    fractions = np.array(struct.unpack_from(">8i", box)).reshape(2, 2, 2)
    sizes, shifts = fractions[..., 0] / np.maximum(fractions[..., 1], 1)
    starts = np.maximum((item.size - sizes) / 2 + shifts, 0)
    columns, rows = (slice(round(a), round(a + n)) for a, n in zip(starts, sizes, strict=True))
    return rows, columns


def _orientation(item: Item) -> int:
    probe = shown = np.arange(6).reshape(2, 3)
    for name, data, _ in item.properties:
        if name == b"irot":
            shown = np.rot90(shown, data[0] & 3)
        elif name == b"imir":
            shown = np.flip(shown, data[0] & 1)
    return next(n for n in range(1, 9) if np.array_equal(upright(probe, n), shown))
