"""Record decisions about photographs, for every later `correct` into a folder."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Literal, NamedTuple

from ccwb.archive.entry import inode_of
from ccwb.archive.folder import OutputFolder, is_within
from ccwb.archive.job import job_if_readable
from ccwb.archive.ledger import Ledger
from ccwb.archive.naming import Naming
from ccwb.archive.pin_file import SavedPin
from ccwb.archive.pins import SavedPinIndex, change_pins, load_pins
from ccwb.archive.reconciling.reconciler import Finding, Reconciler, Resolution, Unreadable
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Records, spread
from ccwb.digests import digest_of, stamp_of
from ccwb.errors import CcwbError
from ccwb.operations.setups import Setups
from ccwb.pipeline.photograph import decide_file, pin_of_file
from ccwb.pipeline.pin import AS_IS, Pin
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of

Request = Literal["as-is", "light", "clear"]
_SAVE_EVERY = 500


class _Task(NamedTuple):
    path: str
    name: str
    setup: Setup
    as_is: bool
    replaces: list[SavedPin]


class _Edit(NamedTuple):
    """A change to the stored pins for one file, and the record that reports the change."""

    record: Record
    removed: Sequence[SavedPin] = ()
    added: SavedPin | None = None


def pin_files(
    paths: Sequence[str], listed: Iterable[str], output: str, setup: Setup, request: Request
) -> Records:
    """Pin photographs or clear their pins, and yield each record once the change is saved."""
    folder, setups = OutputFolder(output), Setups(setup)
    pins = load_pins(folder.pins)
    with closing(Ledger(folder.ledger, as_copy=True)) as ledger:
        naming = Naming(folder, ledger, job_if_readable(folder))
        meant = [each for path in chain(paths, listed) for each in naming.inputs_meant(path)]
        found = find_inputs(meant, setup.options.files, output)
        inputs = (item._replace(relative=naming.name_of(item.path)) for item in found)
        stored = _StoredPins(Reconciler(ledger, pins, (), setup), pins)
        if request == "clear":
            inputs = (
                item._replace(relative=item.relative or naming.name_among(pins, item.path))
                for item in inputs
            )
            edits = _cleared(stored, inputs, [path for path in meant if not os.path.isfile(path)])
        else:
            edits = _made(stored, inputs, setups, as_is=request == "as-is")
        batch = []
        for edit in edits:
            batch.append(edit)
            if len(batch) >= _SAVE_EVERY:
                yield from _saved(folder, batch)
                batch = []
        yield from _saved(folder, batch)
    setups.check_used()


def note_on(pin: Pin, light: tuple[float, float] | None) -> str:
    """Return a pin in words. `light` holds the kelvin and tint of its light, if they are known."""
    if pin.as_is:
        return "as it is"
    words = f"{light[0]:.0f} K, tint {light[1]:+z.0f}" if light else "a light of its own"
    words = "restored" if pin.mode == "restore" else words
    strength, warmth = pin.mood.strength, pin.mood.warmth
    return (
        words
        + f", strength {strength:g}" * (strength != 1)
        + f", warmth {warmth:+g}" * (warmth != 0)
    )


class _StoredPins:
    """Finds the stored pins that the named files have now, and changes nothing."""

    def __init__(self, reconciler: Reconciler, pins: SavedPinIndex) -> None:
        self._reconciler, self.pins = reconciler, pins
        self._as_stored: dict[SavedPin, SavedPin] = {}

    def findings(self, inputs: Iterable[Input]) -> Iterator[Finding | Unreadable]:
        return self._reconciler.findings(inputs, self._note)

    def pin_on(self, found: Finding | Unreadable) -> SavedPin | None:
        """Return a photograph's pin as it is stored, which may be under an old name."""
        pinned = found.pinned if isinstance(found, Finding) else None
        return pinned and self._as_stored.get(pinned, pinned)

    def others_at(self, found: Finding | Unreadable) -> list[SavedPin]:
        """Return the pins at a file's name that are not on the photograph that it holds."""
        taken = {self.pin_on(found), *self._as_stored.values()}
        return [p for p in self.pins.near(found.item.relative, found.path) if p not in taken]

    def _note(self, resolution: Resolution) -> set[bytes]:
        """Remember the stored form of each pin that the reconciler has followed elsewhere."""
        self._as_stored |= {new: old for old, new in resolution.rewritten_pins.items() if new}
        return set()


def _made(
    stored: _StoredPins, inputs: Iterable[Input], setups: Setups, *, as_is: bool
) -> Iterator[_Edit]:
    """Yield, for each input, the edit that pins it and removes the pins that this replaces."""

    def task_for(found: Finding | Unreadable) -> _Task:
        if isinstance(found, Unreadable):
            raise found.error
        name, replaces = found.item.relative, [p for p in stored.others_at(found) if p.is_lost]
        # A link to a file that has a pin under its own name gets a second pin, of its own.
        if found.pinned and (found.pinned.name in (name, "") or not os.path.islink(found.path)):
            replaces += filter(None, [stored.pin_on(found)])
        return _Task(found.path, name, setups.of(found.item), as_is, replaces)

    for done in spread(stored.findings(inputs), task_for, _make_pin, setups.running):
        if isinstance(done, Record):
            yield _Edit(done)
        elif isinstance(done.result, CcwbError):
            yield _Edit(record_of(done.task.path, done.result))
        else:
            yield _Edit(done.result[0], done.task.replaces, done.result[1])


def _make_pin(task: _Task) -> tuple[Record, SavedPin]:
    info = os.stat(task.path)
    pin = AS_IS if task.as_is else pin_of_file(task.path, task.setup)
    record, identity, *_ = decide_file(task.path, task.setup.with_pin(pin))
    note = note_on(pin, (record.cct, record.tint or 0) if record.cct else None)
    pinned = SavedPin(
        name=task.name,
        path=os.path.realpath(task.path),
        stamp=stamp_of(info),
        inode=inode_of(info),
        digest=digest_of(task.path),
        identity=identity,
        pin=pin,
        note=note,
    )
    return replace(record, message=f"pinned: {note}"), pinned


def _cleared(stored: _StoredPins, inputs: Iterable[Input], folders: list[str]) -> Iterator[_Edit]:
    """Yield the edits that clear the inputs' pins, then those of files gone from `folders`."""
    left = dict.fromkeys(stored.pins)
    real = tuple(map(os.path.realpath, folders))
    gone = [p for p in left if any(is_within(p.path, f) for f in real)]
    for found in stored.findings(inputs):
        own, others = stored.pin_on(found), stored.others_at(found)
        removed = [own, *(p for p in others if p.is_lost)] if own else others
        for pinned in removed:
            left.pop(pinned, None)
        if removed or isinstance(found, Finding):
            yield _clearing(found.path, removed)
        elif not any(is_within(p.path, os.path.realpath(found.path)) for p in gone):
            yield _Edit(record_of(found.path, found.error))
    for pinned in gone:
        if pinned in left and not os.path.exists(pinned.path):
            yield _clearing(pinned.path, [pinned])


def _clearing(path: str, removed: list[SavedPin]) -> _Edit:
    if not removed:
        return _Edit(Record(path=path, message="it had no pin"))
    return _Edit(Record(path=path, message="its pin is cleared", reason="unpinned"), removed)


def _saved(folder: OutputFolder, edits: list[_Edit]) -> list[Record]:
    """Write the edits to the folder's pins, and return their records."""
    removed = [pinned for edit in edits for pinned in edit.removed]
    added = {(new.name, new.path): new for edit in edits if (new := edit.added)}
    if removed or added:
        change_pins(folder, removed, added.values())
    return [edit.record for edit in edits]
