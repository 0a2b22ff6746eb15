"""An output folder's pins, and their file DIR/.ccwb/pins.jsonl (docs/review.md)."""

import functools
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ccwb.access import EVERYONE, readers_to_keep
from ccwb.archive.changes import Content, change_between
from ccwb.archive.folder import OutputFolder, is_within
from ccwb.archive.lock import locked
from ccwb.archive.sources import root_of
from ccwb.atomic import atomic_write, sync_folder
from ccwb.batch.names import STATE_FOLDER
from ccwb.errors import UsageError, cause
from ccwb.pipeline.decision import Decision, decision_from
from ccwb.text.decoding import read_text

# Version 1 had no `name`, `inode` or `lost`. Its pins are read as those that no run has seen yet.
# Version 2 had no `settings`, `gray_luminance`, `copy` or `id`.
FORMAT, FORMAT_VERSION = "ccwb-pins", 3
_MOST_MEGABYTES = 512


@dataclass(frozen=True, kw_only=True, eq=False)
class Pin:
    """A person's decision, with the place and content that its photograph had when last seen."""

    name: str = ""  # the photograph's name in the archive; empty until a run or the job gives it
    path: str  # the photograph's path, with links resolved
    stamp: str
    inode: int = 0
    digest: str
    identity: str
    decision: Decision
    note: str = ""  # the decision in words, for people; ccwb does not act on it
    is_lost: bool = False  # a run has reported that the photograph is no longer there
    copy: str = ""  # the name of a copy that arrived while the photograph's disk seemed to be away
    id: str = ""  # by which the review's undo knows a pin that it made, wherever that has moved

    @property
    def content(self) -> Content:
        return Content(self.digest, self.identity)

    @functools.cached_property
    def line(self) -> str:
        """The pin's line in pins.jsonl, which also serves to compare two pins."""
        name, path = (each.replace(os.sep, "/") for each in (self.name, self.path))
        place = {"name": name, "path": path, "note": self.note}
        state = {"lost": self.is_lost, "copy": self.copy.replace(os.sep, "/"), "id": self.id}
        state = {key: value for key, value in state.items() if value}
        photo = {"stamp": self.stamp, "inode": self.inode, **self.content._asdict()}
        return json.dumps(place | self.decision.values | state | photo) + "\n"


def text_of(pins: Iterable[Pin]) -> str:
    """Return the whole text of a pins.jsonl that holds these pins."""
    header = json.dumps({"format": FORMAT, "version": FORMAT_VERSION})
    return header + "\n" + "".join(pinned.line for pinned in pins)


def read_pins(path: str) -> Iterator[Pin]:
    """Yield the pins in the file at `path`.

    Any damage raises `UsageError`, since going on without a pin would overrule a person.
    """
    text = read_text(path, _MOST_MEGABYTES)
    if not text.strip():
        raise UsageError(
            f"{path} is empty, so its pins are lost; restore it from a backup, "
            "or delete it to go on without them"
        )
    lines = enumerate(text.split("\n"), 1)
    for count, (number, line) in enumerate((n, line) for n, line in lines if line.strip()):
        try:
            values = json.loads(line.strip())
            if count:
                yield _parse(values)
            elif values.get("format") != FORMAT:
                raise ValueError("it is not the header of a file of pins")
            elif int(values["version"]) > FORMAT_VERSION:
                raise ValueError("a newer ccwb wrote it; upgrade this one")
        except json.JSONDecodeError as error:
            raise UsageError(f"{path}, line {number}: not JSON ({error.msg})") from error
        except (
            ValueError,
            TypeError,
            KeyError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise UsageError(f"{path}, line {number}: {cause}") from error


def _parse(values: dict[str, Any]) -> Pin:
    texts: dict[str, Any] = {k: str(values.pop(k)) for k in ("path", "stamp", "digest", "identity")}
    texts |= {key: str(values.pop(key, "")) for key in ("name", "note", "copy", "id")}
    texts |= {key: texts[key].replace("/", os.sep) for key in ("name", "path", "copy")}
    if "\0" in texts["path"]:
        raise ValueError("its path holds a NUL")
    inode, is_lost = int(values.pop("inode", 0)), values.pop("lost", False) is True
    return Pin(decision=decision_from(values), inode=inode, is_lost=is_lost, **texts)


# Maps each stored pin to its new form, or to None if a later pin has replaced it.
Rewrites = Mapping[Pin, Pin | None]


class PinIndex:
    """A set of saved pins, indexed by the last known name and path of their photographs."""

    def __init__(self, pins: Iterable[Pin] = ()) -> None:
        self._all: dict[Pin, None] = {}
        self._by_name: dict[str, dict[Pin, None]] = defaultdict(dict)
        self._by_path: dict[str, list[Pin]] = defaultdict(list)
        self._contents: set[str] = set()
        for pinned in pins:
            self._add(pinned)

    def __iter__(self) -> Iterator[Pin]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __contains__(self, pinned: Pin) -> bool:
        return pinned in self._all

    def named(self, name: str) -> list[Pin]:
        """Return the pins with this name in the archive. An empty name gives the unnamed pins."""
        return list(self._by_name.get(name, ()))

    def has_content(self, content: Content) -> bool:
        """Return whether a pin in this index is, or was, on these bytes or these pixels."""
        return content.digest in self._contents or content.pixels in self._contents

    def near(self, name: str, path: str) -> list[Pin]:
        """Return the pins with a file's name or path, whatever their content, likeliest first."""
        if not self._all:
            return []
        real = os.path.realpath(path)
        by_name = [p for p in self.named(name) if not _is_neighbor(p, real)] if name else []
        pins = dict.fromkeys(reversed(by_name + self._by_path.get(real, [])))
        # A pin with no name was made since the last run, and so is later than one with a name.
        return sorted(pins, key=lambda p: (p.path != real, bool(p.name), p.name != name))

    def on(self, name: str, path: str, content: Content) -> Pin | None:
        """Return the pin that has a file's name or path and is on the same photograph, or None.

        A file that has moved since the pins were last rewritten is not found.
        """
        pins = self.near(name, path)
        return next((p for p in pins if change_between(p.content, content).keeps_photograph), None)

    def remove(self, pinned: Pin) -> None:
        del self._all[pinned], self._by_name[pinned.name][pinned]
        self._by_path[pinned.path].remove(pinned)

    def replace(self, old: Pin, new: Pin) -> None:
        self.remove(old)
        self._add(new)

    def _add(self, pinned: Pin) -> None:
        self._all[pinned] = self._by_name[pinned.name][pinned] = None
        self._by_path[pinned.path].append(pinned)
        self._contents.update(filter(None, (pinned.digest, pinned.content.pixels)))


_latest: dict[str, tuple[object, PinIndex]] = {}


def load_pins(path: str) -> PinIndex:
    """Return the pins in the file at `path`, which is read again only if it has changed."""
    version = _version_of(path)
    if (latest := _latest.get(path)) is None or latest[0] != version:
        _latest.clear()
        latest = _latest[path] = version, PinIndex(read_pins(path) if version else ())
    return latest[1]


def change_pins(folder: OutputFolder, removed: Iterable[Pin], added: Iterable[Pin]) -> None:
    """Remove and add a person's pins, atomically, and without waiting for a run of `correct`."""
    gone, new = {pinned.line for pinned in removed}, list(added)
    edit_pins(
        folder, new, lambda pins: [pinned for pinned in pins if pinned.line not in gone] + new
    )


def rewrite_pins(folder: OutputFolder, rewritten: Rewrites) -> None:
    """Save the pins that a run has rewritten, except any that a person has changed meanwhile."""
    if by_line := {old.line: new for old, new in rewritten.items()}:
        new = filter(None, by_line.values())
        edit_pins(folder, new, lambda pins: [n for p in pins if (n := by_line.get(p.line, p))])


def edit_pins(
    folder: OutputFolder, new: Iterable[Pin], edit: Callable[[PinIndex], list[Pin]]
) -> None:
    """Pass the stored pins through `edit` under a lock, and write the result.

    The file becomes as private as the photographs of the `new` pins.
    """
    readers = EVERYONE
    folder.create(STATE_FOLDER)
    for pinned in new:
        readers &= readers_to_keep(pinned.path, folder.pins)
    with locked(folder.pins + ".lock", folder.path, wait=True):
        pins = edit(load_pins(folder.pins))
        try:
            with atomic_write(folder.pins, readers=readers) as file:
                file.write(text_of(pins).encode())
        except OSError as error:
            raise UsageError(f"cannot write {folder.pins}: {cause(error)}") from error
        sync_folder(folder.state)
        _latest[folder.pins] = _version_of(folder.pins), PinIndex(pins)


def _version_of(path: str) -> object:
    with suppress(FileNotFoundError, NotADirectoryError):
        info = os.stat(path)
        return info.st_dev, info.st_ino, info.st_size, info.st_mtime_ns
    return None


def _is_neighbor(pinned: Pin, real: str) -> bool:
    """Return whether a pin is on another file than `real`, although the two share a name.

    That happens when one run begins in a subfolder of another: `a.jpg` may then stand for both
    `photos/a.jpg` and `photos/trip/a.jpg`.
    """
    if pinned.path == real or not all(p.endswith(pinned.name) for p in (pinned.path, real)):
        return False
    roots = sorted((root_of(path, pinned.name) for path in (pinned.path, real)), key=len)
    return is_within(roots[1], roots[0]) and os.path.exists(pinned.path)
