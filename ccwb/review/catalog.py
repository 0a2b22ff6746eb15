"""The photographs under review, and the order in which they need a person."""

import os
import threading
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ccwb.archive.entry import Entry
from ccwb.archive.pins import Pin, PinIndex
from ccwb.archive.records import is_close_call, light_size, stored_record
from ccwb.images.identity import taken_in
from ccwb.images.shots import seconds_of
from ccwb.record import Record
from ccwb.report.words import is_doubtful_light
from ccwb.text.file_lists import natural_order

GROUPS = ("failed", "doubtful", "close", "changed", "suspect", "fine", "decided", "pending")
_DECIDED, _PENDING = GROUPS.index("decided"), GROUPS.index("pending")
_YEAR_2000 = 946_684_800  # in Unix time; capture times count from this moment
# The radius of a picture that was left alone includes any cast, so a large one deserves a look.
_SUSPECT_RADIUS = 10.0


@dataclass(eq=False)
class Photo:
    """One photograph under review.

    The page knows it by its `number`. `entry` says what `correct` did with the file or, unless
    `is_written`, would do. The entry's record is empty until the photograph has been estimated.
    """

    number: int
    name: str  # under the input folder
    path: str
    entry: Entry
    is_written: bool
    pinned: Pin | None = None

    @property
    def is_pending(self) -> bool:
        """Whether the photograph still waits for its estimate."""
        return self.entry.record == "[]"

    @property
    def record(self) -> Record | None:
        """The photograph's record.

        It is None until the photograph is estimated, and while the entry is that of a cleared pin.
        """
        if self.is_pending or (self.entry.pin and not self.pinned):
            return None
        return stored_record(self.entry, self.path, "")

    @property
    def file_name(self) -> str:
        """`name` without the path that is appended when two inputs have the same name."""
        return self.name.partition("\0")[0]

    @property
    def is_raw(self) -> bool:
        """Whether the photograph is known to be a raw, which takes an estimate."""
        return light_size(self.entry)[0] == "raw"

    @property
    def decision_key(self) -> str:
        """A key that changes whenever the photograph's decision does, or "" without one."""
        if self.pinned:
            return self.pinned.decision.fingerprint
        if self.is_pending or self.entry.pin:
            return ""
        return f"{zlib.crc32((self.entry.decision or self.entry.record).encode()):x}"

    @property
    def seconds(self) -> float:
        """The time of capture, or else of the file's last change, in seconds since 2000."""
        if (taken := seconds_of(taken_in(self.entry.identity))) is not None:
            return taken
        return int(self.entry.file_stamp.partition(":")[2] or 0) / 1e9 - _YEAR_2000

    @property
    def needs_writing(self) -> bool:
        """Whether the output is missing or stale, or was made with another pin."""
        fingerprint = self.pinned.decision.fingerprint if self.pinned else ""
        return self.entry.state != "failed" and (
            not self.is_written or self.entry.pin != fingerprint
        )

    @property
    def outcome(self) -> tuple[str, str]:
        """The action and the reason, for the filters."""
        if self.pinned:
            return "unchanged" if self.pinned.decision.as_is else "corrected", "pinned"
        return self.entry.action or ("" if self.is_pending else self.entry.state), self.entry.reason

    def place(self) -> tuple[int, float]:
        """Return the index of the photograph's group in `GROUPS`, and its rank in the group."""
        entry, group, weight = self.entry, "fine", 0.0
        if entry.state == "failed":
            group = "failed"
        elif self.pinned:
            group = "decided"
        elif self.is_pending or entry.pin:
            group = "pending"
        elif entry.action == "corrected" or entry.reason == "doubtful":
            source, size, radius = light_size(entry)
            is_doubtful = is_doubtful_light(entry.reason, source, radius)
            group, weight = "doubtful" if is_doubtful else "changed", size + radius
        elif entry.action == "unchanged":
            weight = light_size(entry)[2]
            group = (
                "suspect" if weight > _SUSPECT_RADIUS or entry.reason == "underwater" else "fine"
            )
        if group in ("changed", "suspect", "fine") and is_close_call(entry):
            group = "close"
        return GROUPS.index(group), -weight


@dataclass(frozen=True)
class Filter:
    """The photographs that the page asks for. An empty field matches all of them."""

    folder: str = ""
    group: str = ""
    action: str = ""
    reason: str = ""


class Catalog:
    """All the photographs under review, shared by the server's threads.

    `version` rises with every change, which tells the page to ask again.
    """

    def __init__(self) -> None:
        self.lock, self.version = threading.RLock(), 0
        self._photos: list[Photo] = []
        self._by_name: dict[bytes, Photo] = {}
        self._places: dict[int, tuple[int, float]] = {}
        self._ranks: dict[int, tuple[int, float]] = {}  # places that a decision does not change
        self._pins = PinIndex()
        self._summary: tuple[object, dict[str, Any]] = None, {}

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, number: int) -> bool:
        return number in self._places

    def __getitem__(self, number: int) -> Photo:
        return self._photos[number]

    def photos(self) -> list[Photo]:
        with self.lock:
            return [self._photos[number] for number in self._places]

    def get(self, name: bytes) -> Photo | None:
        return self._by_name.get(name)

    def put(self, path: str, entry: Entry, *, is_written: bool) -> Photo:
        """Add a photograph, or update the one with the entry's name, and return it."""
        with self.lock:
            if photo := self._by_name.get(entry.name):
                photo.path, photo.entry, photo.is_written = path, entry, is_written
            else:
                photo = Photo(len(self._photos), os.fsdecode(entry.name), path, entry, is_written)
                self._photos.append(photo)
                self._by_name[entry.name] = photo
            self._settle(photo)
            return photo

    def remove(self, photo: Photo) -> None:
        with self.lock:
            self._places.pop(photo.number, None)
            self.version += 1

    def touch(self) -> None:
        """Tell the open pages that something has changed which the catalog does not hold."""
        with self.lock:
            self.version += 1

    def follow(self, pins: PinIndex, only: list[Photo] | None = None) -> None:
        """Give each photograph, or each in `only`, its pin from the folder's current `pins`."""
        with self.lock:
            if pins is not self._pins:
                self._pins = pins
                for photo in self.photos() if only is None else only:
                    self._settle(photo)

    def numbers(self, wanted: Filter, sort: str = "") -> list[int]:
        """Return the numbers of the photographs that match a filter.

        `sort` is "name" or "time". Otherwise those that most need a person come first.
        """
        with self.lock:
            numbers, photos = self._matching(wanted), self._photos
            if sort in ("name", "time"):
                numbers.sort(key=lambda number: _natural(photos[number].name))
            if sort == "time":
                numbers.sort(key=lambda number: photos[number].seconds)
            elif sort != "name":
                numbers.sort(key=self._ranks.__getitem__)
            return numbers

    def group_of(self, photo: Photo) -> str:
        return GROUPS[photo.place()[0]]

    def summary(self, wanted: Filter, is_due: Callable[[Photo], bool]) -> dict[str, Any]:
        """Return the size of each group under the other filters, and the filters' choices.

        `is_due` says whether a photograph waits to be written.
        """
        with self.lock:
            if self._summary[0] != (key := (self.version, wanted := replace(wanted, group=""))):
                photos, places = self.photos(), self._places
                groups = Counter(places[number][0] for number in self._matching(wanted))
                outcomes = {photo.outcome for photo in photos}
                folders = {photo.file_name.rpartition(os.sep)[0] for photo in photos}
                for folder in list(folders):
                    while folder := os.path.dirname(folder):
                        folders.add(folder)
                summary = {
                    "version": self.version,
                    "total": len(photos),
                    "groups": {name: groups[index] for index, name in enumerate(GROUPS)},
                    "unwritten": sum(map(is_due, photos)),
                    "folders": sorted(folders - {""}, key=_natural),
                    "actions": sorted({action for action, _ in outcomes} - {""}),
                    "reasons": sorted({reason for _, reason in outcomes} - {""}),
                }
                self._summary = key, summary
            return self._summary[1]

    def _matching(self, wanted: Filter) -> list[int]:
        places, photos, numbers = self._places, self._photos, list(self._places)
        if wanted.group:
            numbers = [n for n in numbers if GROUPS[places[n][0]] == wanted.group]
        if wanted.folder:
            numbers = [n for n in numbers if photos[n].name.startswith(wanted.folder + os.sep)]
        for index, value in enumerate((wanted.action, wanted.reason)):
            if value:
                numbers = [n for n in numbers if photos[n].outcome[index] == value]
        return numbers

    def _settle(self, photo: Photo) -> None:
        """Look up a photograph's pin, and work out its group and rank again."""
        name, content, pins = photo.file_name, photo.entry.content, self._pins
        may_have_pin = pins and (pins.named(name) or pins.has_content(content))  # far quicker
        photo.pinned = pins.on(name, photo.path, content) if may_have_pin else None
        place = self._places[photo.number] = photo.place()
        # A photograph stays among its neighbors when it is decided, so nobody loses their place.
        if place[0] < _DECIDED or self._ranks.get(photo.number, (_PENDING,))[0] == _PENDING:
            self._ranks[photo.number] = place
        self.version += 1


def _natural(name: str) -> list[tuple[str, int]]:
    """Return a sort key that ignores letter case, and keeps a folder's files together."""
    return natural_order(name.casefold().replace(os.sep, "\0"))
