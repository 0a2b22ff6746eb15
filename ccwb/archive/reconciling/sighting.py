"""An input that needs a closer look, and the reading and decoding that such a look takes."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass

from ccwb.archive.changes import Change, Content, change_between
from ccwb.archive.entry import Entry, inode_of
from ccwb.archive.pins import Pin
from ccwb.batch.discovery import Input
from ccwb.batch.spread import local_workers
from ccwb.digests import digest_of, stamp_of
from ccwb.errors import Transient, as_ccwb_error
from ccwb.pipeline.photograph import identify_file
from ccwb.pipeline.setup import Setup

_AT_ONCE = 256


@dataclass(eq=False, slots=True)
class Sighting:
    """One input as it is now. `digest` and `identity` are None until an `Inspector` sets them."""

    item: Input
    name: bytes
    source: bytes
    stamp: str
    inode: int
    known: Entry | None = None  # the ledger's entry under the input's name
    is_same: bool = False  # whether the input has the bytes that `known` was made from
    digest: str | None = None
    identity: str | None = None
    is_damaged: bool = False
    error: Transient | None = None  # why the input could not be decoded in this run
    rival: bytes = b""  # the path of another input that has this name in the archive
    origin: Entry | None = None  # the input's entry under the name that it had before
    pinned: Pin | None = None
    lost: tuple[Pin, ...] = ()  # the pins on a photograph that this input has replaced

    @classmethod
    def of(cls, item: Input, source: bytes, info: os.stat_result) -> "Sighting":
        return cls(item, os.fsencode(item.relative), source, stamp_of(info), inode_of(info))

    @property
    def content(self) -> Content:
        return Content(self.digest or "", self.identity or "")

    @property
    def change(self) -> Change:
        """How the input differs from its entry, under its earlier name if it has moved."""
        if self.is_same and not self.origin:
            return Change.SAME
        if (was := self.origin or self.known) is None:
            return Change.NEW
        change = change_between(was.content, self.content)
        return Change.DAMAGED if self.is_damaged and change is not Change.SAME else change

    @property
    def has_new_name(self) -> bool:
        """Whether the ledger knows of no present input under this name."""
        return not (self.known and self.known.stamp)

    @property
    def has_arrived(self) -> bool:
        """Whether the input is new under its name, and so may have come from another."""
        if self.rival:
            return False
        if self.known is None or self.has_new_name:
            return True
        is_known = change_between(self.known.content, self.content).keeps_photograph
        return not (self.is_same or is_known)


class Inspector:
    """A reader of sightings, which hashes them here and has workers decode them."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._workers: Executor | None = None

    def hash(self, sighting: Sighting) -> str:
        """Fill in and return a sighting's digest, which is empty if the file cannot be read."""
        if sighting.digest is None:
            try:
                path = sighting.item.path
                sighting.digest = digest_of(path) if os.path.isfile(path) else ""
            except OSError:  # the worker will meet the error, and report it
                sighting.digest = ""
        return sighting.digest

    def identify(self, sightings: Iterable[Sighting]) -> None:
        """Fill in the identity of each photograph, or else set its `is_damaged` and `error`."""
        wanted = [s for s in sightings if s.identity is None and s.item.kind == "photo"]
        for start in range(0, len(wanted), _AT_ONCE):
            self._workers = self._workers or local_workers(self._setup.options.running)
            some = wanted[start : start + _AT_ONCE]
            futures = [self._workers.submit(identify_file, s.item.path, self._setup) for s in some]
            for sighting, future in zip(some, futures, strict=True):
                self.hash(sighting)
                try:
                    sighting.identity = future.result()
                except Exception as raised:
                    error = as_ccwb_error(raised)
                    sighting.identity, sighting.is_damaged = "", bool(error.exit_status)
                    sighting.error = error if isinstance(error, Transient) else None

    def stop_workers(self) -> None:
        """Stop the workers. They start again if they are needed."""
        if self._workers:
            self._workers.shutdown(cancel_futures=True)
            self._workers = None
