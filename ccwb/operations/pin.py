"""Record decisions about photographs, and lend them to a run that writes elsewhere."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Any, Literal, NamedTuple

from ccwb.archive.changes import Change
from ccwb.archive.entry import inode_of
from ccwb.archive.folder import OutputFolder, is_within
from ccwb.archive.job import job_if_readable
from ccwb.archive.ledger import Ledger
from ccwb.archive.naming import Naming
from ccwb.archive.pins import Pin, PinIndex, change_pins, load_pins
from ccwb.archive.reconciling.reconciler import Finding, Reconciler, Resolution, Unreadable
from ccwb.archive.records import lost_pin_note
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.spread import Records, spread
from ccwb.digests import digest_of, stamp_of
from ccwb.errors import CcwbError, UsageError
from ccwb.modes.registry import get_mode
from ccwb.operations.job import mode_settings_of
from ccwb.operations.setups import Setups
from ccwb.pipeline.deciding import decision_to_remove, with_stops_settled
from ccwb.pipeline.decision import AS_IS, Decision, unpacked
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.photograph import decide_file, open_sampled
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of, with_notes
from ccwb.settings import updated

Request = Literal["as-is", "light", "clear"]
_SAVE_EVERY = 500
_log = logging.getLogger(__name__)


class _Task(NamedTuple):
    path: str
    name: str
    setup: Setup
    as_is: bool
    replaces: list[Pin]


class _Edit(NamedTuple):
    """A change to the stored pins for one file, and the record that reports the change."""

    record: Record
    removed: Sequence[Pin] = ()
    added: Pin | None = None


def pin_files(
    paths: Sequence[str], listed: Iterable[str], output: str, setup: Setup, request: Request
) -> Records:
    """Pin photographs or clear their pins, and yield each record once the change is saved."""
    folder, setups = OutputFolder(output), Setups(setup)
    pins = load_pins(folder.pins)
    with closing(Ledger(folder.ledger, as_copy=True)) as ledger:
        naming = Naming(folder, ledger, job := job_if_readable(folder))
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
            settings = mode_settings_of(job, folder, setup.decision.mode)
            edits = _made(stored, inputs, setups, settings, as_is=request == "as-is")
        batch = []
        for edit in edits:
            batch.append(edit)
            if len(batch) >= _SAVE_EVERY:
                yield from _saved(folder, batch)
                batch = []
        yield from _saved(folder, batch)
    setups.check_used()


def note_on(decision: Decision, light: tuple[float, float] | None) -> str:
    """Return a decision in words. `light` holds its light's kelvin and tint, if they are known."""
    lift = f", brightness {decision.brighten:+g}" * bool(decision.brighten)
    if decision.as_is:
        return f"as it is{lift}"
    words = f"{light[0]:.0f} K, tint {light[1]:+z.0f}" if light else "a light of its own"
    if not (mode := get_mode(decision.mode)).takes_light:
        words = mode.instead_of_light or f"{decision.mode} mode"
    strength, warmth = decision.mood.strength, decision.mood.warmth
    return (
        words
        + f", strength {strength:g}" * (strength != 1)
        + f", warmth {warmth:+g}" * (warmth != 0)
        + ", as a room" * bool(getattr(decision.settings, "room", False))
        + lift
    )


class _StoredPins:
    """Finds the stored pins that the named files have now, and changes nothing."""

    def __init__(self, reconciler: Reconciler, pins: PinIndex) -> None:
        self._reconciler, self.pins = reconciler, pins
        self._as_stored: dict[Pin, Pin] = {}

    def findings(self, inputs: Iterable[Input]) -> Iterator[Finding | Unreadable]:
        return self._reconciler.findings(inputs, self._note)

    def pin_on(self, found: Finding | Unreadable) -> Pin | None:
        """Return a photograph's pin as it is stored, which may be under an old name."""
        pinned = found.pinned if isinstance(found, Finding) else None
        return pinned and self._as_stored.get(pinned, pinned)

    def others_at(self, found: Finding | Unreadable) -> list[Pin]:
        """Return the pins at a file's name that are not on the photograph that it holds."""
        taken = {self.pin_on(found), *self._as_stored.values()}
        return [p for p in self.pins.near(found.item.relative, found.path) if p not in taken]

    def _note(self, resolution: Resolution) -> set[bytes]:
        """Remember the stored form of each pin that the reconciler has followed elsewhere."""
        self._as_stored |= {new: old for old, new in resolution.rewritten_pins.items() if new}
        return set()


def _made(
    stored: _StoredPins, inputs: Iterable[Input], setups: Setups, settings: Any, *, as_is: bool
) -> Iterator[_Edit]:
    """Yield, for each input, the edit that pins it and removes the pins that this replaces.

    `settings` are those that the folder's job gives the mode.
    """

    def task_for(found: Finding | Unreadable) -> _Task:
        if isinstance(found, Unreadable):
            raise found.error
        name, replaces = found.item.relative, [p for p in stored.others_at(found) if p.is_lost]
        # A link to a file that has a pin under its own name gets a second pin, of its own.
        if found.pinned and (found.pinned.name in (name, "") or not os.path.islink(found.path)):
            replaces += filter(None, [stored.pin_on(found)])
        setup = _with_settings_in_use(setups.of(found.item), found, settings)
        return _Task(found.path, name, setup, as_is, replaces)

    for done in spread(stored.findings(inputs), task_for, _make_pin, setups.running):
        if isinstance(done, Record):
            yield _Edit(done)
        elif isinstance(done.result, CcwbError):
            yield _Edit(record_of(done.task.path, done.result))
        else:
            yield _Edit(done.result[0], done.task.replaces, done.result[1])


def _with_settings_in_use(setup: Setup, found: Finding, of_job: Any) -> Setup:
    """Give the mode the settings of the photograph's output, or else the job's, and then --set."""
    decision, last = setup.decision, unpacked(found.known.decision) if found.known else None
    settings = (last.settings if last and last.mode == decision.mode else None) or of_job
    asked = setup.layers[-1].tables.get(decision.mode, {})
    return replace(setup, decision=replace(decision, settings=updated(settings, asked)))


def _make_pin(task: _Task) -> tuple[Record, Pin]:
    info = os.stat(task.path)
    decision = replace(AS_IS, brighten=task.setup.decision.brighten)
    if not task.as_is or decision.brighten:
        with open_sampled(task.path, task.setup) as (_, sampled):
            if not task.as_is:
                found = single_light(sampled, task.setup)
                decision = decision_to_remove(sampled, found, task.setup)
            decision = with_stops_settled(decision, sampled, task.setup)
    record, identity, *_ = decide_file(task.path, task.setup.with_pin(decision))
    note = note_on(decision, (record.cct, record.tint or 0) if record.cct else None)
    pinned = Pin(
        name=task.name,
        path=os.path.realpath(task.path),
        stamp=stamp_of(info),
        inode=inode_of(info),
        digest=digest_of(task.path),
        identity=identity,
        decision=decision,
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


def _clearing(path: str, removed: list[Pin]) -> _Edit:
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


class BorrowedPins:
    """The pins of the output folder that `--pins` names.

    Each input gets the pin that `correct` would give it, and nothing in the folder is changed.
    """

    def __init__(self, output: str, paths: Sequence[str], setup: Setup) -> None:
        self._folder, self._paths, self._setup = OutputFolder(output), paths, setup
        if not os.path.isdir(self._folder.state):
            raise UsageError(f"{output} holds no pins, and is no output folder; is it mounted?")
        self._pins = load_pins(self._folder.pins)
        self._found: dict[str, Decision] = {}
        self._lost: dict[str, list[str]] = {}

    def follow(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """Yield the same inputs, once `pin_on` can answer for all of them."""
        if not self._pins:
            yield from inputs
            return
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            naming = Naming(self._folder, ledger, job_if_readable(self._folder))
            given = list(inputs)
            named = (i._replace(relative=naming.name_of(i.path) or i.relative) for i in given)
            reconciler = Reconciler(ledger, self._pins, self._paths, self._setup)
            for found in reconciler.findings(named):
                if isinstance(found, Finding) and found.pinned:
                    self._found[found.path] = found.pinned.decision
                elif isinstance(found, Finding) and found.lost:
                    self._lost[found.path] = [lost_pin_note(p, Change.REPLACED) for p in found.lost]
            for pinned, change in reconciler.missing_pins():
                if change is not Change.OUT_OF_REACH:
                    _log.info("%s: %s", pinned.path, lost_pin_note(pinned, change))
        yield from given

    def pin_on(self, item: Input) -> Decision | None:
        return self._found.get(item.path)

    def with_warning(self, record: Record) -> Record:
        """Return the record, with a warning if its file has replaced a pinned photograph."""
        notes = self._lost.get(record.path)
        return replace(with_notes(record, notes), is_warning=True) if notes else record
