"""Fill the catalog: at once from the ledger, and then from the files, as estimates arrive."""

import gc
import logging
import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, inode_of
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import load_pins, rewrite_pins
from ccwb.archive.reconciling.reconciler import Finding, Reconciler, Resolution, Unreadable
from ccwb.archive.records import with_record
from ccwb.archive.sources import absolute
from ccwb.archive.staleness import Judge, Stale
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Finished, spread
from ccwb.digests import digest_of, stamp_of
from ccwb.errors import CcwbError, PhotoError, as_ccwb_error, cause
from ccwb.operations.setups import Setups
from ccwb.pipeline.decision import packed
from ccwb.pipeline.photograph import decide_file
from ccwb.pipeline.setup import Setup
from ccwb.record import record_of
from ccwb.review.catalog import Catalog, Photo

_HEAD_START = 2.0  # seconds for the first screen, before the files are checked
_LONGEST_STALE = 10.0  # seconds for which estimates may put off a walk that was asked for
_log = logging.getLogger(__name__)


class Task(NamedTuple):
    path: str
    setup: Setup
    name: bytes


def examine(task: Task) -> Entry:
    """Return the entry that `correct` would give a photograph that has no pin."""
    try:
        info = os.stat(task.path)
    except OSError as error:
        raise PhotoError(f"cannot read it: {cause(error)}") from error
    record, identity, decision, *_ = decide_file(task.path, task.setup)
    entry = Entry(
        name=task.name,
        stamp=stamp_of(info),
        inode=inode_of(info),
        digest=digest_of(task.path),
        identity=identity,
        decision=packed(decision),
    )
    return with_record(entry, record, "")


class Survey:
    """Keeps a catalog true to the files, for one setup, on a thread of its own."""

    def __init__(
        self, paths: Sequence[str], folder: OutputFolder, setup: Setup, catalog: Catalog
    ) -> None:
        self._paths, self._folder, self._setup, self._catalog = paths, folder, setup, catalog
        self.setups, self.problem = Setups(setup), ""
        # A sidecar gets today's estimate, whatever an earlier run made of the raw.
        self._uses_ledger = not setup.options.output.sidecar
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._walks = self._is_working = True
        self._thread = threading.Thread(target=self._work, daemon=True)

    @property
    def is_busy(self) -> bool:
        return self._wake.is_set() or self._is_working

    def start(self) -> None:
        """Start the thread that walks the files.

        First an empty catalog is filled from the ledger, and a filled one loses the unwritten
        estimates of the previous setup.
        """
        self._catalog.follow(load_pins(self._folder.pins))
        for photo in self._catalog.photos():
            if not photo.is_written:
                blank = Entry(photo.entry.name, digest=photo.entry.digest)
                self._catalog.put(photo.path, blank, is_written=False)
        if self._uses_ledger and not self._catalog:
            gc.disable()  # the collector would walk the growing catalog again and again
            try:
                self._read_ledger()
            finally:
                gc.freeze()
                gc.enable()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()
        self._thread.join()

    def again(self, *, walk: bool) -> None:
        """Wake the thread to estimate the photographs that have no decision.

        With `walk`, it also looks at every file once more.
        """
        self._walks |= walk
        self._wake.set()

    def task_for(self, photo: Photo) -> Task:
        setup = self.setups.of(Input(photo.path, photo.name), photo.pinned is not None)
        return Task(photo.path, setup, photo.entry.name)

    def _read_ledger(self) -> None:
        roots = tuple(
            os.fsencode(os.path.join(absolute(p), "")) for p in self._paths if os.path.isdir(p)
        )
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            for entry in ledger.entries():
                if entry.source.startswith(roots) and entry.reason != "not-a-photo":
                    self._catalog.put(os.fsdecode(entry.source), entry, is_written=True)

    def _work(self) -> None:
        self._stopping.wait(_HEAD_START if len(self._catalog) > 1000 else 0)
        while not self._stopping.is_set():
            walks, self._walks = self._walks, False
            unknown = (p for p in self._catalog.photos() if not p.decision_key)
            try:
                self._examine(self._walk() if walks else unknown)
                self.problem = "" if walks else self.problem
            except Exception as error:
                self.problem = str(as_ccwb_error(error))
                _log.warning("%s", self.problem)
            self._is_working = self._wake.is_set()
            self._wake.wait()
            self._is_working = True
            self._wake.clear()

    def _examine(self, photos: Iterator[Photo]) -> None:
        """Estimate photographs into the catalog, giving way to a stop or an overdue walk."""
        by_path: dict[str, Photo] = {}
        deadline = time.monotonic() + _LONGEST_STALE

        def task_for(photo: Photo) -> Task:
            by_path[photo.path] = photo
            return self.task_for(photo)

        for done in spread(photos, task_for, examine, self.setups.running):
            if self._stopping.is_set() or (self._walks and time.monotonic() > deadline):
                return
            photo = by_path.pop(done.task.path if isinstance(done, Finished) else done.path, None)
            result = done.result if isinstance(done, Finished) else done
            if photo:
                result = record_of(photo.path, result) if isinstance(result, CcwbError) else result
                if not isinstance(result, Entry):
                    result = with_record(Entry(photo.entry.name), result, "")
                self._catalog.put(photo.path, result, is_written=False)

    def _walk(self) -> Iterator[Photo]:
        """Bring the catalog in line with the files, and yield those that need an estimate."""
        catalog, seen, waiting = self._catalog, set(), []
        inputs = find_inputs(self._paths, self._setup.options.files, self._folder.path)
        pins = load_pins(self._folder.pins)
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            reconciler = Reconciler(ledger, pins, self._paths, self._setup)
            judge = Judge(self._folder, ledger, pins, self._setup)
            findings = reconciler.findings(
                self.setups.study(inputs, self._folder.studies), self._follow
            )
            for count, found in enumerate(findings):
                name = os.fsencode(found.item.relative)
                name += b"\0" + os.fsencode(found.path) if name in seen else b""  # two of one name
                seen.add(name)
                try:
                    photo = self._enter(name, found, judge)
                except CcwbError as error:
                    entry = with_record(Entry(name), record_of(found.path, error), "")
                    photo = catalog.put(found.path, entry, is_written=False)
                if photo.is_pending or not photo.decision_key:
                    waiting.append(photo)
                if count % 200 == 0 and self._stopping.wait(0.002):  # the server needs its turn
                    return
        for photo in catalog.photos():
            if photo.entry.name not in seen:
                catalog.remove(photo)
        yield from waiting

    def _follow(self, resolution: Resolution) -> set[bytes]:
        """Let the pins follow their photographs. Outputs are moved only when they are written."""
        rewrite_pins(self._folder, resolution.rewritten_pins)
        self._catalog.follow(load_pins(self._folder.pins))
        return set()

    def _enter(self, name: bytes, found: Finding | Unreadable, judge: Judge) -> Photo:
        """Put a file into the catalog, with the ledger's entry for it if that is still true."""
        if isinstance(found, Unreadable):
            raise found.error
        known, photo, pinned = found.known, self._catalog.get(name), found.pinned
        setup = self.setups.of(found.item, pinned is not None)
        if self._uses_ledger and known and known.name == name and found.change is Change.SAME:
            why = judge.why_stale(found, setup, heeds_pin=False)
            if why in (None, Stale.WANTS_COPY, Stale.OUTPUT):
                if photo and (photo.entry, photo.is_written) == (known, why is None):
                    return photo
                return self._catalog.put(found.path, known, is_written=why is None)
        if photo and not photo.is_written and photo.entry.stamp == stamp_of(found.info):
            return photo
        entry = Entry(name, digest=pinned.digest) if pinned else Entry(name)
        return self._catalog.put(found.path, entry, is_written=False)
