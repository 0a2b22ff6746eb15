"""Records that come from the ledger and not from a photograph: a rerun's, and a dry run's."""

import json

from ccwb.batch.discovery import Input
from ccwb.batch.fingerprints import stamp_at
from ccwb.batch.ledger import Entry
from ccwb.errors import Skipped
from ccwb.record import Record

_REMEMBERED = ("method", "source", "r", "g", "b", "x", "y", "cct", "tint", "radius")


def packed(record: Record, mirrored: str) -> str:
    suffix = record.output and record.output.removeprefix(mirrored)
    light = (getattr(record, name) for name in _REMEMBERED)
    return json.dumps(
        [suffix, record.message, *(round(v, 9) if isinstance(v, float) else v for v in light)]
    )


def remembered(entry: Entry, path: str, mirrored: str) -> Record:
    suffix, message, *light = json.loads(entry.record)
    if entry.state == "failed":
        message = f"failed before: {message}; --retry-failed tries again"
    elif entry.state == "ok":
        message = f"up to date ({message})" if message and "fell back" in message else "up to date"
    return Record(
        path=path,
        status="skipped",
        output=None if suffix is None else mirrored + suffix,
        message=message,
        **dict(zip(_REMEMBERED, light, strict=True)),
    )


def planned(item: Input, known: Entry | None, entry: Entry, target: str, force: bool) -> Record:
    """What a run would do, as far as can be told without doing it."""
    reasons = {
        "new": known is None,
        "forced": force,
        "it failed before": known and known.state == "failed",
        "it has changed": known and known.stamp != entry.stamp,
        "the options have changed": known and known.recipe != entry.recipe,
        "its output is missing": not stamp_at(target),
        "ccwb has changed": known and known.version != entry.version,
    }
    reason = next((text for text, holds in reasons.items() if holds), None)
    if reason is None or (known is None and stamp_at(target) and not force):
        raise Skipped(f"dry run: {target} is not known to be ccwb's, and would only be compared")
    return Record(path=item.path, output=target, message=f"dry run: would be corrected; {reason}")
