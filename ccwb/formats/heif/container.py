"""The items of a HEIF or AVIF file (ISO/IEC 23008-12), read and written again.

The codecs' libraries write only what they know. Swapping items here keeps all the rest:
metadata, alpha, depth and gain maps.
"""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ccwb.errors import PhotoError, Skipped

_REWRITTEN = (b"pitm", b"iloc", b"iinf", b"iref", b"iprp", b"idat")
_VIDEO_POINTER = re.compile(rb"MotionPhoto_Datampv2(.{8})", re.DOTALL)
_MOST_PARTS = 1 << 16
_LARGE_BOXES = (b"meta", b"mdat", b"moov", b"mpvd", b"sefd", b"uuid", b"free")


class Box(NamedTuple):
    name: bytes
    data: bytes

    def packed(self) -> bytes:
        return struct.pack(">I4s", len(self.data) + 8, self.name) + self.data


class Property(NamedTuple):
    name: bytes
    data: bytes
    place: int  # in its file's list, so that equal ones stay apart as they were


class Reference(NamedTuple):
    kind: bytes
    source: int
    targets: tuple[int, ...]


@dataclass
class Item:
    kind: bytes
    flags: bytes
    label: bytes
    data: bytes = b""
    properties: dict[Property, bool] = field(default_factory=dict)  # whether each is essential

    @property
    def is_inline(self) -> bool:
        """Whether the data goes into the meta box, which is where readers look for a grid's."""
        return self.kind == b"grid"

    @property
    def size(self) -> tuple[int, int]:
        """The width and height that the item declares."""
        return struct.unpack_from(">II", self.find(b"ispe") or b"", 4)

    def edit(self, name: bytes, prefix: bytes, change: Callable[[bytes], bytes]) -> None:
        """Pass the data of each matching property through `change`."""
        self.properties = {
            box._replace(data=change(box.data))
            if box.name == name and box.data.startswith(prefix)
            else box: essential
            for box, essential in self.properties.items()
        }

    def find(self, name: bytes, prefix: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        found = (b.data for b in self.properties if b.name == name and b.data.startswith(prefix))
        return next(found, None)

    def without(self, *names: bytes) -> "Item":
        return replace(
            self, properties={b: e for b, e in self.properties.items() if b.name not in names}
        )


@dataclass
class Container:
    outer: list[Box]  # around the items: the file's type first
    inner: list[Box]  # beside them, in the meta box
    primary: int
    items: dict[int, Item]
    references: list[Reference]
    video: bytes | None = None  # of a motion photo, in one of the outer boxes
    tail: bytes = b""  # what some phones append after the last box

    def targets(self, kind: bytes, source: int) -> list[int]:
        return [t for r in self.references if r[:2] == (kind, source) for t in r.targets]

    def sources(self, kind: bytes, target: int) -> list[int]:
        return [r.source for r in self.references if r.kind == kind and target in r.targets]

    def packed(self) -> bytes:
        head = self.outer[0].packed()
        start = len(head) + len(self._meta(0)) + 8
        media = Box(b"mdat", b"".join(i.data for i in self.items.values() if not i.is_inline))
        data = b"".join(
            [head, self._meta(start), media.packed(), *(b.packed() for b in self.outer[1:])]
        )
        return (_with_video_offset(data, self.video) if self.video else data) + self.tail

    def _meta(self, offset: int) -> bytes:
        count = struct.pack(">H", len(self.items))
        properties = list(
            dict.fromkeys(box for item in self.items.values() for box in item.properties)
        )
        numbers = {box: number for number, box in enumerate(properties, 1)}
        infos, places, inline, links = b"", b"", b"", []
        for number, item in self.items.items():
            info = struct.pack(">B3sHH4s", 2, item.flags, number, 0, item.kind) + item.label
            infos += Box(b"infe", info).packed()
            start = len(inline) if item.is_inline else offset
            places += struct.pack(">4HII", number, item.is_inline, 0, 1, start, len(item.data))
            if item.is_inline:
                inline += item.data
            else:
                offset += len(item.data)
            if indexes := [
                essential << 15 | numbers[b] for b, essential in item.properties.items()
            ]:
                links.append(struct.pack(f">HB{len(indexes)}H", number, len(indexes), *indexes))
        references = b"".join(
            Box(kind, struct.pack(f">HH{len(targets)}H", source, len(targets), *targets)).packed()
            for kind, source, targets in self.references
        )
        ipco = Box(b"ipco", b"".join(Box(*box[:2]).packed() for box in properties))
        ipma = Box(b"ipma", struct.pack(">II", 1, len(links)) + b"".join(links))
        boxes = [
            *self.inner,
            Box(b"pitm", struct.pack(">IH", 0, self.primary)),
            Box(b"iloc", b"\1\0\0\0\x44\0" + count + places),
            Box(b"iinf", bytes(4) + count + infos),
            *([Box(b"iref", bytes(4) + references)] if references else []),
            Box(b"iprp", ipco.packed() + ipma.packed()),
            *([Box(b"idat", inline)] if inline else []),
        ]
        return Box(b"meta", bytes(4) + b"".join(box.packed() for box in boxes)).packed()


class _Fields:
    """Reads the big-endian numbers of a box that starts with a version and flags."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0
        self.version, self.flags = self.take(1), self.take(3)

    def take(self, size: int) -> int:
        self._at += size
        if self._at > len(self._data):
            raise PhotoError("damaged: a box of the HEIF is too short")
        return int.from_bytes(self._data[self._at - size : self._at])

    def rest(self) -> bytes:
        return self._data[self._at :]


def boxes_in(data: bytes) -> Iterator[Box]:
    return (box for box, _ in _boxes_and_ends(data))


def _outer_boxes(data: bytes) -> tuple[list[Box], bytes]:
    """Return a file's boxes, and whatever follows them that is no box."""
    boxes, end = [], 0
    with suppress(PhotoError):
        for box, box_end in _boxes_and_ends(data):
            if not all(32 <= letter < 127 for letter in box.name):
                break
            boxes.append(box)
            end = box_end
    if data[end + 4 : end + 8] in _LARGE_BOXES or b"meta" not in dict(boxes):
        list(boxes_in(data[end:]))  # raises the error of a box that is cut short
    return boxes, data[end:]


def _boxes_and_ends(data: bytes) -> Iterator[tuple[Box, int]]:
    start = 0
    while start + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, start)
        header = 16 if size == 1 else 8
        size = (
            int.from_bytes(data[start + 8 : start + 16]) if size == 1 else size or len(data) - start
        )
        if size < header or start + size > len(data):
            raise PhotoError("cut short: the file ends inside one of its boxes")
        yield Box(name, data[start + header : start + size]), start + size
        start += size


def parse(data: bytes) -> Container:
    outer, tail = _outer_boxes(data)
    if b"moov" in dict(outer):
        raise Skipped("an animation")
    inner = list(boxes_in(dict(outer)[b"meta"][4:]))
    named = dict(inner)
    items = _items(named[b"iinf"])
    _read_data(_Fields(named[b"iloc"]), items, (data, named.get(b"idat", b"")))
    _read_properties(named[b"iprp"], items)
    pitm = _Fields(named[b"pitm"])
    return Container(
        [box for box in outer if box.name not in (b"meta", b"mdat", b"free")],
        [box for box in inner if box.name not in _REWRITTEN],
        pitm.take(4 if pitm.version else 2),
        items,
        list(_references(_Fields(named.get(b"iref", bytes(4))))),
        _video_in(data),
        tail,
    )


def _video_in(data: bytes) -> bytes | None:
    """Return the video of a Samsung motion photo, at which the file's trailer points."""
    if found := _VIDEO_POINTER.search(data, max(0, data.rfind(b"sefd"))):
        start, size = struct.unpack(">II", found[1])
        video = data[start : start + size]
        return video if video[4:8] == b"ftyp" else None
    return None


def _with_video_offset(data: bytes, video: bytes) -> bytes:
    found, start = _VIDEO_POINTER.search(data, max(0, data.rfind(b"sefd"))), data.rfind(video)
    if not found or start < 0:
        return data
    return data[: found.start(1)] + start.to_bytes(4) + data[found.start(1) + 4 :]


def _items(iinf: bytes) -> dict[int, Item]:
    items = {}
    for box in boxes_in(iinf[8 if iinf[0] else 6 :]):
        info = _Fields(box.data)
        number, _, kind = info.take(4 if info.version > 2 else 2), info.take(2), info.take(4)
        items[number] = Item(kind.to_bytes(4), info.flags.to_bytes(3), info.rest())
    return items


def _read_data(iloc: _Fields, items: dict[int, Item], stores: tuple[bytes, bytes]) -> None:
    (offset_size, length_size), (base_size, index_size) = (divmod(iloc.take(1), 16) for _ in "ab")
    id_size, parts, total = 4 if iloc.version > 1 else 2, 0, 0
    for _ in range(iloc.take(id_size)):
        item, store = items[iloc.take(id_size)], stores[iloc.take(2) & 15 if iloc.version else 0]
        iloc.take(2)
        base, pieces = iloc.take(base_size), []
        for _ in range(iloc.take(2)):
            iloc.take(index_size if iloc.version else 0)
            start = base + iloc.take(offset_size)
            end = start + iloc.take(length_size)
            parts, total = parts + 1, total + end - start
            if end > len(store) or parts > _MOST_PARTS or total > 4 * len(stores[0]):
                raise PhotoError("cut short or damaged: an item lies outside the file")
            pieces.append(store[start:end])
        item.data = b"".join(pieces)


def _read_properties(iprp: bytes, items: dict[int, Item]) -> None:
    boxes = list(boxes_in(iprp))
    properties = [Property(*box, n) for n, box in enumerate(boxes_in(dict(boxes)[b"ipco"]))]
    for ipma in (_Fields(box.data) for box in boxes if box.name == b"ipma"):
        size = 2 if ipma.flags & 1 else 1
        for _ in range(ipma.take(4)):
            item = items.get(ipma.take(4 if ipma.version else 2))
            for _ in range(ipma.take(1)):
                essential, index = divmod(ipma.take(size), 1 << 8 * size - 1)
                if item and index:
                    item.properties[properties[index - 1]] = bool(essential)


def _references(iref: _Fields) -> Iterator[Reference]:
    size = 4 if iref.version else 2
    for box in boxes_in(iref.rest()):
        fields = _Fields(bytes(4) + box.data)
        source = fields.take(size)
        yield Reference(box.name, source, tuple(fields.take(size) for _ in range(fields.take(2))))
