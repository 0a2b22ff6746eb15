"""Fill the catalog: at once from the ledger, and then from the files, as estimates arrive."""

import gc
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import load_pins
from ccwb.archive.recipes import recipe_of
from ccwb.archive.records import with_record
from ccwb.archive.staleness import Stale, why_stale
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Finished, spread
from ccwb.digests import digest_of, stamp_at
from ccwb.errors import CcwbError, PhotoError
from ccwb.operations.lights import Plans
from ccwb.pipeline.photograph import open_scene, record_with_identity
from ccwb.pipeline.plan import Plan
from ccwb.record import record_of
from ccwb.review.catalog import Catalog, Photo

_HEAD_START = 2.0  # seconds for the first screen, before the files are checked
_STILL_TRUE = (None, Stale.UNVERIFIED, Stale.WANTS_COPY, Stale.OUTPUT)


class Task(NamedTuple):
    path: str
    plan: Plan
    name: bytes


def examine(task: Task) -> Entry:
    """What `correct` would note of a photograph that has no pin."""
    stamp = stamp_at(task.path, follow_links=True)
    with open_scene(task.path, task.plan) as (opened, scene):
        record, identity = record_with_identity(task.path, opened, scene, task.plan)
    entry = Entry(name=task.name, stamp=stamp, digest=digest_of(task.path), identity=identity)
    return with_record(entry, record, "")


class Survey:
    def __init__(
        self, paths: Sequence[str], folder: OutputFolder, plan: Plan, catalog: Catalog
    ) -> None:
        self._paths, self._folder, self._plan, self._catalog = paths, folder, plan, catalog
        self.plans = Plans(plan, folder.pins)
        self.is_busy, self.problem = True, ""
        self._wake, self._walks = threading.Event(), True
        self._stopping, self._thread = (
            threading.Event(),
            threading.Thread(target=self._work, daemon=True),
        )

    def start(self) -> None:
        self._catalog.follow(load_pins(self._folder.pins))
        gc.disable()  # it would walk the growing catalog again and again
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
        """Estimate what has lost its pin, and with `walk` look at every file once more."""
        self._walks |= walk
        self._wake.set()

    def task_for(self, photo: Photo) -> Task:
        return Task(photo.path, self.plans.of(Input(photo.path, photo.name)), photo.entry.name)

    def _read_ledger(self) -> None:
        roots = tuple(
            os.fsencode(os.path.join(os.getcwd(), p, "")) for p in self._paths if os.path.isdir(p)
        )
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            for entry in ledger.entries():
                if entry.source.startswith(roots) and entry.reason != "not-a-photo":
                    self._catalog.put(os.fsdecode(entry.source), entry, is_written=True)

    def _work(self) -> None:
        self._stopping.wait(_HEAD_START if len(self._catalog) > 1000 else 0)
        while not self._stopping.is_set():
            walks, self._walks, self.is_busy = self._walks, False, True
            try:
                photos = (
                    self._walk()
                    if walks
                    else (p for p in self._catalog.photos() if not (p.record or p.pinned))
                )
                self._examine(photos)
            except CcwbError as error:
                self.problem = str(error)
            self.is_busy = self._wake.is_set()
            self._wake.wait()
            self._wake.clear()

    def _examine(self, photos: Iterator[Photo]) -> None:
        by_path: dict[str, Photo] = {}

        def task_for(photo: Photo) -> Task:
            by_path[photo.path] = photo
            return self.task_for(photo)

        for done in spread(photos, task_for, examine, self.plans.running):
            if self._stopping.is_set():
                return
            photo = by_path.pop(done.task.path if isinstance(done, Finished) else done.path, None)
            result = done.result if isinstance(done, Finished) else done
            if photo:
                result = record_of(photo.path, result) if isinstance(result, CcwbError) else result
                entry = (
                    result
                    if isinstance(result, Entry)
                    else with_record(Entry(photo.entry.name), result, "")
                )
                self._catalog.put(photo.path, entry, is_written=False)

    def _walk(self) -> Iterator[Photo]:
        """Bring the catalog in line with the files, and give those that need an estimate."""
        catalog, seen, waiting = self._catalog, set(), []
        inputs = find_inputs(self._paths, self._plan.options.files, self._folder.path)
        recipes = {raw: recipe_of(self._plan, of_raw=raw) for raw in (False, True)}
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            for count, item in enumerate(self.plans.study(inputs)):
                name = os.fsencode(item.relative)
                name += b"\0" + os.fsencode(item.path) if name in seen else b""  # two of one name
                seen.add(name)
                known, photo = ledger.get(name), catalog.get(name)
                try:
                    why = self._why_stale(item, known, recipes)
                except (CcwbError, OSError) as error:
                    cause = (
                        error
                        if isinstance(error, CcwbError)
                        else PhotoError(f"cannot read it: {error.strerror}")
                    )
                    catalog.put(
                        item.path,
                        with_record(Entry(name), record_of(item.path, cause), ""),
                        is_written=False,
                    )
                    continue
                if known and why in _STILL_TRUE:
                    is_written = why in _STILL_TRUE[:2]
                    if not photo or (photo.entry, photo.is_written) != (known, is_written):
                        photo = catalog.put(item.path, known, is_written=is_written)
                elif (
                    not photo
                    or photo.is_written
                    or photo.entry.stamp != stamp_at(item.path, follow_links=True)
                ):
                    photo = catalog.put(item.path, Entry(name), is_written=False)
                if photo.is_pending or (photo.entry.pin and not photo.pinned):
                    waiting.append(photo)
                if count % 200 == 0 and self._stopping.wait(0.002):  # the server needs its turn
                    return
        for photo in catalog.photos():
            if photo.entry.name not in seen:
                catalog.remove(photo)
        yield from waiting

    def _why_stale(
        self, item: Input, known: Entry | None, recipes: dict[bool, str]
    ) -> Stale | None:
        if item.problem:
            raise PhotoError(item.problem)
        plan, of_raw = self.plans.of(item), bool(known and known.suffixes.partition("/")[0])
        recipe = recipes[of_raw] if plan is self._plan else recipe_of(plan, of_raw=of_raw)
        mirrored = self._folder.prefix + item.relative
        return why_stale(
            known, item.path, os.stat(item.path), mirrored, recipe, known.pin if known else "", plan
        )
