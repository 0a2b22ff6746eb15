"""Find the pin that is on a photograph, whatever it is called by now; and change pins."""

import functools
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ccwb.access import EVERYONE, readers_to_keep
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.lock import locked
from ccwb.archive.pin_file import Pinned, read_pins, text_of
from ccwb.atomic import atomic_write, sync_folder
from ccwb.batch.names import STATE_FOLDER
from ccwb.digests import stamp_at
from ccwb.errors import CcwbError, UsageError, cause
from ccwb.formats.reading import identity_at
from ccwb.images.identity import is_same_photograph, pixels_of
from ccwb.pipeline.pin import Pin


class PinSet:
    def __init__(self, pins: Iterable[Pinned] = ()) -> None:
        self.all = list(pins)
        self._by_key: dict[str, list[Pinned]] = defaultdict(list)
        for pinned in self.all:
            for key in filter(None, (pinned.path, pinned.digest, pixels_of(pinned.identity))):
                self._by_key[key].append(pinned)

    def at(self, path: str) -> list[Pinned]:
        """Those that were made at this path, on whichever photograph it held."""
        return self._by_key.get(os.path.realpath(path), []) if self.all else []

    def find(
        self, path: str, digest: str, identity: str, known: Entry | None = None
    ) -> Pinned | None:
        """A copy of a pinned file has no pin. The pin moves only when its own file has gone.

        `known` is what the ledger has under this name: a file that was there all along, with no
        pin, is not where the pinned one went.
        """
        alike = self._by_key.get(digest, []) + self._by_key.get(pixels_of(identity), [])
        if not self.all or (
            not alike
            and known
            and known.digest == digest
            and not known.pin
            and not self._may_be_turned(known)
        ):
            return None
        real = os.path.realpath(path)
        for pinned in reversed(self._by_key.get(real, [])):
            if pinned.digest == digest or is_same_photograph(pinned.identity, identity):
                return pinned
        was_here = bool(known and known.digest == digest and not known.pin)
        name = os.path.basename(real)
        for pinned in sorted(alike, key=lambda each: os.path.basename(each.path) != name):
            if (os.path.basename(pinned.path) == name or not was_here) and not _is_at_home(pinned):
                return pinned
        return None

    def _may_be_turned(self, known: Entry) -> bool:
        """A file that was turned and saved again keeps only its path."""
        return os.fsdecode(known.source) in self._by_key


class PinsOfFile(NamedTuple):
    """What the pipeline asks, in whichever process it runs."""

    pin_file: str
    path: str
    digest: str
    known: Entry | None

    def pin_for(self, identity: str) -> Pin | None:
        pinned = load_pins(self.pin_file).find(self.path, self.digest, identity, self.known)
        return pinned.pin if pinned else None


_latest: dict[str, tuple[object, PinSet]] = {}


def load_pins(path: str) -> PinSet:
    """It is read again only when it has changed."""
    version = _version_of(path)
    if path not in _latest or _latest[path][0] != version:
        _latest.clear()
        _latest[path] = version, PinSet(read_pins(path) if version else ())
    return _latest[path][1]


def change_pins(folder: OutputFolder, removed: Iterable[Pinned], added: Iterable[Pinned]) -> None:
    """Atomically, and without waiting for a run of `correct`."""
    gone, new, readers = set(removed), list(added), EVERYONE
    folder.create(STATE_FOLDER)
    for pinned in new:
        readers &= readers_to_keep(pinned.path, folder.pins)
    with locked(folder.pins + ".lock", folder.path, wait=True):
        pins = [pinned for pinned in load_pins(folder.pins).all if pinned not in gone] + new
        try:
            with atomic_write(folder.pins, readers=readers) as file:
                file.write(text_of(pins).encode())
        except OSError as error:
            raise UsageError(f"cannot write {folder.pins}: {cause(error)}") from error
        sync_folder(folder.state)
        _latest[folder.pins] = _version_of(folder.pins), PinSet(pins)


def _version_of(path: str) -> object:
    with suppress(FileNotFoundError, NotADirectoryError):
        status = os.stat(path)
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _is_at_home(pinned: Pinned) -> bool:
    stamp = stamp_at(pinned.path)
    return bool(stamp) and (stamp == pinned.stamp or _still_holds(pinned, stamp))


@functools.lru_cache(maxsize=1024)
def _still_holds(pinned: Pinned, stamp: str) -> bool:
    with suppress(CcwbError):
        return pixels_of(identity_at(pinned.path)) == pixels_of(pinned.identity)
    return False
