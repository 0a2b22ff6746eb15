"""Keep the catalog and the forecast true to the files, by planning a run again and again."""

import gc
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

from ccwb.archive.entry import Entry, inode_of
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import Rewrites, rewrite_pins
from ccwb.archive.reconciling.reconciler import Finding
from ccwb.archive.records import BLOCKED, with_record
from ccwb.archive.sources import absolute
from ccwb.archive.staleness import Stale, failure_stamp
from ccwb.batch.discovery import Input
from ccwb.batch.spread import Finished, spread
from ccwb.digests import digest_of, stamp_at, stamp_of
from ccwb.errors import CcwbError, PhotoError, as_ccwb_error, cause
from ccwb.formats.registry import is_raw
from ccwb.operations.correct import Foreseen, plan_files
from ccwb.operations.setups import Setups
from ccwb.pipeline.decision import packed
from ccwb.pipeline.photograph import decide_file
from ccwb.pipeline.setup import Setup
from ccwb.record import record_of
from ccwb.review.catalog import Catalog, Photo
from ccwb.review.forecast import Line, SidecarPlan, as_estimated, line_of

_HEAD_START = 2.0  # seconds for the first screen, before the files are checked
_LEAST_REST, _REST_PER_WORK = 2.0, 20  # between the plans that nothing has asked for
_SAME_ESTIMATE = Stale.PIN, Stale.WANTS_COPY, Stale.OUTPUT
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


class Chore:
    """Work that a thread of its own does again whenever it is asked to."""

    def __init__(self, work: Callable[[], None], stopping: threading.Event) -> None:
        self._work, self._stopping, self._turn = work, stopping, threading.Condition()
        self._asked = self._done = self._awaited = 0
        self.problem, self.rests_until = "", 0.0
        self.thread = threading.Thread(target=self._repeat, daemon=True)

    @property
    def is_busy(self) -> bool:
        return self._done < self._awaited

    def ask(self, *, quietly: bool = False) -> None:
        """Have the work begun once more. If it is asked `quietly`, nobody need wait for it."""
        with self._turn:
            self._asked += 1
            self._awaited = self._awaited if quietly else self._asked
            self._turn.notify_all()

    def wait(self, seconds: float | None = None) -> None:
        with self._turn:
            self._turn.wait_for(lambda: not self.is_busy or self._stopping.is_set(), seconds)

    def _repeat(self) -> None:
        while True:
            with self._turn:
                self._turn.wait_for(lambda: self._done < self._asked)
            if self._stopping.is_set():
                return
            asked, began, self.rests_until = self._asked, time.monotonic(), float("inf")
            try:
                self._work()
                self.problem = ""
            except Exception as error:
                self.problem = str(as_ccwb_error(error))
                _log.warning("%s", self.problem)
            now = time.monotonic()
            self.rests_until = now + max(_LEAST_REST, _REST_PER_WORK * (now - began))
            with self._turn:
                self._done = asked
                self._turn.notify_all()


class Survey:
    """Fills a catalog for one setup: at once from the ledger, and then from the plan of a run.

    One thread plans, and another estimates, so that a long queue of estimates holds up no plan.
    """

    def __init__(self, folder: OutputFolder, setup: Setup, catalog: Catalog) -> None:
        self._folder, self._catalog, self.setups = folder, catalog, Setups(setup)
        self.sidecars = SidecarPlan(self.setups) if setup.options.output.sidecar else None
        self._lines: list[Line] = []
        self._raws: dict[Photo, bool] = {}  # for sidecars: whether a file is one, by its content
        self._waiting: deque[Photo] = deque()
        self._ledger_stamp, self._stopping = "", threading.Event()
        self._first_plan_at = 0.0
        self.planning = Chore(self._plan, self._stopping)
        self._estimating = Chore(self._estimate, self._stopping)
        self.planning.ask()

    @property
    def is_busy(self) -> bool:
        return self.planning.is_busy or self._estimating.is_busy

    @property
    def problem(self) -> str:
        return self.planning.problem or self._estimating.problem

    def start(self) -> None:
        """Start the threads.

        First an empty catalog is filled from the ledger, and a filled one loses the unwritten
        estimates of the previous setup.
        """
        self._catalog.follow(self._folder.pins)
        for photo in self._catalog.photos():
            if not photo.is_written:
                blank = Entry(photo.entry.name, digest=photo.entry.digest)
                self._catalog.put(photo.path, blank, is_written=False)
        if not (self.sidecars or self._catalog):
            gc.disable()  # the collector would walk the growing catalog again and again
            try:
                self._read_ledger()
            finally:
                gc.freeze()
                gc.enable()
        self._first_plan_at = time.monotonic() + _HEAD_START * (len(self._catalog) > 1000)
        for chore in (self.planning, self._estimating):
            chore.thread.start()

    def stop(self) -> None:
        self._stopping.set()
        for chore in (self.planning, self._estimating):
            chore.ask(quietly=True)
            chore.thread.join()

    def follow_pins(self, only: list[Photo] | None = None) -> None:
        """Catch up with the folder's pins, which have changed for any photograph or `only` some."""
        if self._catalog.follow(self._folder.pins, only):
            self.planning.ask()

    def lines(self) -> Iterator[Line]:
        """Yield what the latest plan says of each file that is not up to date."""
        yield from filter(None, (as_estimated(line, self.setups.usual) for line in self._lines))
        if self.sidecars:
            yield from filter(None, map(self.sidecars.line_of, self._present_raws()))

    def task_for(self, photo: Photo) -> Task:
        setup = self.setups.of(Input(photo.path, photo.name), photo.pinned is not None)
        return Task(photo.path, setup, photo.entry.name)

    def _read_ledger(self) -> None:
        """Put the ledger's photographs into the catalog, with their paths as a walk spells them."""
        folders = filter(os.path.isdir, self._folder.inputs)
        roots = [(os.fsencode(os.path.join(absolute(p), "")), os.path.join(p, "")) for p in folders]
        self._ledger_stamp = stamp_at(self._folder.ledger)
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            for entry in ledger.entries():
                for root, spelled in roots:
                    if entry.source.startswith(root) and entry.reason != "not-a-photo":
                        path = spelled + os.fsdecode(entry.source[len(root) :])
                        self._catalog.put(path, entry, is_written=True)

    def _plan(self) -> None:
        """Plan a run, and bring the catalog and the lines up to date with that."""
        if self._stopping.wait(self._first_plan_at - time.monotonic()):
            return
        catalog, seen, lines, waiting = self._catalog, set[bytes](), list[Line](), list[Photo]()
        rewritten = self._rewritten_entries(ledger_stamp := stamp_at(self._folder.ledger))

        def is_shown(item: Input) -> bool:
            """Return whether the catalog is right about an input that is up to date."""
            photo = catalog.get(name := os.fsencode(item.relative))
            if photo and photo.is_written and photo.path == item.path and name not in rewritten:
                seen.add(name)
                return True
            return item.kind != "photo" or self._stopping.is_set()

        with closing(plan_files(self._folder, self.setups, is_shown, self._save_pins)) as plan:
            for count, foreseen in enumerate(plan):
                found, photo = foreseen.finding, None
                if found and found.item.kind == "photo":
                    name = os.fsencode(found.item.relative)
                    name += (b"\0" + os.fsencode(found.path)) * (name in seen)  # two of one name
                    seen.add(name)
                    photo = self._enter(name, foreseen)
                    waiting += [photo] * (photo.is_pending or not photo.decision_key)
                lines += filter(None, [self._line_of(foreseen, photo)])
                if count % 200 == 199 and self._stopping.wait(0.002):  # the server needs its turn
                    return
        for photo in catalog.photos():
            if photo.entry.name not in seen:
                catalog.remove(photo)
        if lines != self._lines:
            self._lines = lines
            catalog.touch()
        self._ledger_stamp = ledger_stamp
        self._waiting = deque(sorted(waiting, key=lambda photo: photo.is_pending))
        if self.sidecars:
            self._rehearse(self.sidecars, self.sidecars.take_outdated(self._present_raws()))
        if waiting or self._unrehearsed():
            self._estimating.ask()

    def _rewritten_entries(self, stamp: str) -> set[bytes]:
        """Return the names whose entries a run has changed since the last plan."""
        if stamp == self._ledger_stamp:
            return set()
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            shown = self._catalog.get
            return {e.name for e in ledger.entries() if (p := shown(e.name)) and p.entry != e}

    def _save_pins(self, rewritten: Rewrites) -> None:
        """Let the pins follow their photographs. Outputs are moved only when they are written."""
        self.follow_pins()
        rewrite_pins(self._folder, rewritten)
        self._catalog.follow(self._folder.pins)

    def _enter(self, name: bytes, foreseen: Foreseen) -> Photo:
        """Put a file into the catalog, with the ledger's entry if the plan keeps its estimate."""
        (record, found, why), catalog = foreseen, self._catalog
        if not isinstance(found, Finding):
            unread = catalog.put(
                record.path, with_record(Entry(name), record, ""), is_written=False
            )
            unread.sighted = ""
            return unread
        known, photo = found.known, catalog.get(name, even_if_gone=True)
        # A sidecar gets today's estimate, whatever an earlier run made of the raw.
        if known and (
            self.sidecars or found.rival or known.name != name or known.reason in BLOCKED
        ):
            known = None
        has_failed = record.reason == "failed-before" and known and known.state == "failed"
        is_written = bool(known and (record.action in ("up-to-date", "moved") or has_failed))
        sighted = failure_stamp(found.info, self.setups.usual)
        with catalog.lock:
            if photo and not (is_written or photo.is_written) and photo.sighted == sighted:
                entry = photo.entry
            elif known and (is_written or why in _SAME_ESTIMATE):
                entry = known
            else:
                entry = Entry(name, digest=found.pinned.digest if found.pinned else "")
            photo = catalog.put(found.path, entry, is_written=is_written)
            is_new, photo.sighted = photo.sighted != sighted, sighted
        if self.sidecars and (is_new or photo not in self._raws):
            self._raws[photo] = is_raw(found.path)
        return photo

    def _line_of(self, foreseen: Foreseen, photo: Photo | None) -> Line | None:
        if not (self.sidecars and photo and isinstance(foreseen.finding, Finding)):
            return line_of(foreseen, photo)
        if photo.pinned and not self._raws[photo]:
            words = "only a raw gets a sidecar. A review without --sidecar writes this decision."
            return Line(photo.path, "blocked", words)
        return None

    def _present_raws(self) -> list[Photo]:
        return [photo for photo in self._catalog.photos() if self._raws.get(photo)]

    def _unrehearsed(self) -> list[Photo]:
        plan = self.sidecars
        return [photo for photo in self._present_raws() if not plan.answer(photo)] if plan else []

    def _rehearse(self, plan: SidecarPlan, raws: list[Photo]) -> None:
        for _ in plan.rehearse(raws) if raws else ():
            self._catalog.touch()
            if self._stopping.is_set():
                return

    def _estimate(self) -> None:
        """Estimate the photographs that wait for that. Each plan may bring others."""
        begun: deque[tuple[Photo, Entry]] = deque()

        def photos() -> Iterator[Photo]:
            while self._waiting:
                photo = self._waiting.popleft()
                is_unknown = photo.is_pending or not photo.decision_key
                if is_unknown and not any(entry is photo.entry for _, entry in begun):
                    begun.append((photo, photo.entry))
                    yield photo

        for done in spread(photos(), self.task_for, examine, self.setups.running):
            if self._stopping.is_set():
                return
            photo, old = begun.popleft()
            result = done.result if isinstance(done, Finished) else done
            result = record_of(photo.path, result) if isinstance(result, CcwbError) else result
            if not isinstance(result, Entry):
                result = with_record(Entry(old.name, digest=old.digest), result, "")
            with self._catalog.lock:
                if photo.entry is old and photo.number in self._catalog:  # or a plan knows better
                    self._catalog.put(photo.path, result, is_written=False)
        if self.sidecars:
            self._rehearse(self.sidecars, self._unrehearsed())
