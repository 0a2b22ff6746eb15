"""The records of an output folder's files: stored in its entries, and with the notes of a run."""

import json
import logging
import math
import os
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import Pin
from ccwb.archive.sources import Coverage, absolute
from ccwb.color.spaces import D65_XY
from ccwb.record import LIGHT_FIELDS, Record, with_notes

_DEGREES_PER_XY = 200
_CLOSE_CALL = "close_call"  # follows the light in a stored record, where it applies
BLOCKED = ("edited", "in-the-way")  # the reasons for which another file keeps an output's path


def with_record(entry: Entry, record: Record, mirrored: str) -> Entry:
    """Return an entry with a record stored in it. The output is stored relative to `mirrored`."""
    suffix = record.output and record.output.removeprefix(mirrored)
    light = (getattr(record, name) for name in LIGHT_FIELDS)
    packed = [suffix, record.message, *(round(v, 9) if isinstance(v, float) else v for v in light)]
    return entry._replace(
        state=record.status,
        record=json.dumps(packed + [_CLOSE_CALL] * record.is_close_call),
        action=record.action or "",
        reason=record.reason or "",
    )


def stored_record(entry: Entry, path: str, mirrored: str) -> Record:
    """Return the record that an entry stores. Bad JSON loses the light, output and message."""
    try:
        suffix, message, *values = json.loads(entry.record)
        light, marks = values[: len(LIGHT_FIELDS)], values[len(LIGHT_FIELDS) :]
        fields: dict[str, Any] = dict(zip(LIGHT_FIELDS, light, strict=True))
        fields["details"] = {_CLOSE_CALL: True} if _CLOSE_CALL in marks else {}
    except (ValueError, TypeError):
        suffix, message, fields = None, None, {}
    fields |= {"status": entry.state, "action": entry.action or None}
    output = None if suffix is None else mirrored + suffix
    return Record(path=path, output=output, message=message, reason=entry.reason or None, **fields)


def light_size(entry: Entry) -> tuple[str | None, float, float]:
    """Return the `source` of an entry's record, and two sizes of its light in degrees.

    The sizes are the light's rough distance from daylight, and its radius. Unknown sizes are zero.
    """
    try:
        _, _, _, source, _, _, _, x, y, _, _, radius, *_ = json.loads(entry.record)
        return (
            source,
            0.0 if x is None else _DEGREES_PER_XY * math.dist((x, y), D65_XY),
            radius or 0.0,
        )
    except (ValueError, TypeError):
        return None, 0.0, 0.0


def is_close_call(entry: Entry) -> bool:
    """Return whether an entry's record is a close call, without the time that parsing takes."""
    return entry.record.endswith(f'"{_CLOSE_CALL}"]')


def rerun_record(entry: Entry, path: str, mirrored: str) -> Record:
    """Return the record for an input on which this run has no work to do."""
    record = stored_record(entry, path, mirrored)
    if entry.state == "failed":
        return failed_before(path, record.message)
    message = record.message
    if entry.state == "ok":
        message = f"up to date ({message})" if entry.reason == "fallback" else "up to date"
    action = None if entry.reason in BLOCKED else "up-to-date"
    return replace(record, status="skipped", action=action, message=message, is_news=False)  # type: ignore[arg-type]


def moved_record(entry: Entry, path: str, mirrored: str, was: bytes) -> Record:
    """Return the record for an input whose outputs have followed it from the path `was`."""
    record = replace(stored_record(entry, path, mirrored), status="ok", action="moved")
    return with_notes(record, [f"it was {os.fsdecode(was)}"])


def lost_pin_note(pinned: Pin, change: Change) -> str:
    """Return the message that tells a person why a pin no longer applies."""
    why = "it is gone" if change is Change.GONE else "it is not the picture that was pinned"
    what = f"its pin ({pinned.note})" if pinned.note else "its pin"
    return f"{why}, so {what} no longer applies; `ccwb pin --clear` takes that off"


def failed_before(path: str, message: str | None) -> Record:
    """Return the record for an input that failed in an earlier run, and is not tried again."""
    message = f"failed before: {message}; --retry-failed tries again"
    return Record(
        path=path, status="skipped", reason="failed-before", message=message, is_news=False
    )


_log = logging.getLogger(__name__)


class Notes:
    """A run's notes for the records of files, and the warnings that are given only once."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._said_before = ledger, ledger.warnings()
        self._said: set[bytes] = set()
        self._notes: dict[str, list[str]] = defaultdict(list)
        self._warned: set[str] = set()

    def add(self, path: str, note: str, *, warns: bool = False) -> None:
        """Keep a note for the record of an input. If it `warns`, even a quiet run prints it."""
        self._notes[path].append(note)
        self._warned.update([path] * warns)

    def added_to(self, record: Record) -> Record:
        """Return a record with the notes that were kept for its file, and forget the notes."""
        if record.path not in self._notes:
            return record
        is_warning = record.is_warning or record.path in self._warned
        record = replace(record, is_news=True, is_warning=is_warning)
        return with_notes(record, self._notes.pop(record.path))

    def warn_once(self, folder: str, message: str) -> None:
        """Log a warning about a folder, unless the ledger still has a warning about the folder.

        An empty `folder` stands for the output's disk. That warning lasts until `withdraw` is
        called.
        """
        if (key := _key(folder)) not in self._said and key not in self._said_before:
            _log.warning("%s", message)
            self._ledger.set_warning(key, message)
        self._said.add(key)

    def withdraw(self, folder: str) -> None:
        """Forget an earlier run's warning about a folder, so that it can be given again."""
        if _key(folder) in self._said_before:
            self._ledger.set_warning(_key(folder), None)

    def withdraw_unsaid(self, coverage: Coverage) -> None:
        """Withdraw the warnings that this run did not repeat, for folders covered or gone."""
        for folder in map(os.fsdecode, self._said_before.keys() - self._said):
            is_seen = coverage.holds(folder) or not os.path.lexists(folder)
            if folder and coverage.folders and is_seen:
                self.withdraw(folder)


def _key(folder: str) -> bytes:
    return os.fsencode(folder and absolute(folder))
