"""The photographs under review, and the order in which they need a person."""

import os
import threading
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ccwb.archive.entry import Entry
from ccwb.archive.pins import Pin, PinIndex, load_pins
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
    has_waiting_pin: bool = False  # the file fails, and a pin at its name waits for a good copy
    sighted: str = ""  # the file's stamp and permissions, when a plan last looked closely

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
    def lacks_light(self) -> bool:
        """Whether it was skipped only because the chart or the table gave it no light."""
        return self.entry.reason in ("no-chart", "unlisted")

    @property
    def cannot_be_balanced(self) -> bool:
        """Whether it is a gray picture, or another kind that can only be looked at."""
        if self.entry.reason == "converted":
            return light_size(self.entry)[0] is None
        return self.entry.reason in ("monochrome", "unsupported")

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
    def outcome(self) -> tuple[str, str]:
        """The action and the reason, for the filters."""
        if self.pinned:
            return "unchanged" if self.pinned.decision.as_is else "corrected", "pinned"
        return self.entry.action or ("" if self.is_pending else self.entry.state), self.entry.reason

    def place(self) -> tuple[int, float]:
        """Return the index of the photograph's group in `GROUPS`, and its rank in the group."""
        entry, group, weight = self.entry, "fine", 0.0
        is_changed = entry.action == "corrected" and entry.reason != "converted"
        if entry.state == "failed":
            group = "failed"
        elif self.pinned:
            group = "decided"
        elif self.is_pending or entry.pin:
            group = "pending"
        elif is_changed or entry.reason == "doubtful":
            source, size, radius = light_size(entry)
            is_doubtful = is_doubtful_light(entry.reason, source, radius)
            group, weight = "doubtful" if is_doubtful else "changed", size + radius
        elif entry.action == "unchanged" or entry.reason == "converted":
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

    def get(self, name: bytes, *, even_if_gone: bool = False) -> Photo | None:
        photo = self._by_name.get(name)
        return photo if photo and (even_if_gone or photo.number in self._places) else None

    def put(self, path: str, entry: Entry, *, is_written: bool) -> Photo:
        """Add a photograph, or update the one with the entry's name, and return it.

        One that was removed comes back with the number that it had.
        """
        with self.lock:
            if photo := self._by_name.get(entry.name):
                was = photo.path, photo.entry, photo.is_written, photo.number in self._places
                if was == (path, entry, is_written, True):
                    photo.entry = entry
                    return photo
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

    def follow(self, path: str, only: list[Photo] | None = None) -> bool:
        """Give each photograph, or each in `only`, its pin from the file at `path`.

        Return whether that file has changed.
        """
        with self.lock:
            if (pins := load_pins(path)) is self._pins:
                return False
            self._pins = pins
            for photo in self.photos() if only is None else only:
                had_pin = photo.pinned or photo.has_waiting_pin
                if photo.number in self and (had_pin or self._may_have_pin(photo)):
                    self._settle(photo)
            return True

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

    def summary(self, wanted: Filter) -> dict[str, Any]:
        """Return the size of each group under the other filters, and the filters' choices."""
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

    def _may_have_pin(self, photo: Photo) -> bool:
        """Return False for most photographs that have no pin, far sooner than a look-up would."""
        pins = self._pins
        return bool(pins and (pins.named(photo.file_name) or pins.has_content(photo.entry.content)))

    def _settle(self, photo: Photo) -> None:
        """Look up a photograph's pin, and work out its group and rank again."""
        is_worth_a_look = self._may_have_pin(photo)
        photo.pinned = (
            self._pins.on(photo.file_name, photo.path, photo.entry.content)
            if is_worth_a_look
            else None
        )
        near = self._pins.near(photo.file_name, photo.path) if photo.entry.state == "failed" else []
        photo.has_waiting_pin = any(not pinned.is_lost for pinned in near)
        place = self._places[photo.number] = photo.place()
        # A photograph stays among its neighbors when it is decided, so nobody loses their place.
        if place[0] < _DECIDED or self._ranks.get(photo.number, (_PENDING,))[0] == _PENDING:
            self._ranks[photo.number] = place
        self.version += 1


def _natural(name: str) -> list[tuple[str, int]]:
    """Return a sort key that ignores letter case, and keeps a folder's files together."""
    return natural_order(name.casefold().replace(os.sep, "\0"))
