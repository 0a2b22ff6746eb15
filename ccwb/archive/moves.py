"""Recognize an input that the ledger knows under another name."""

from contextlib import suppress

from ccwb import digests
from ccwb.archive.entry import Entry
from ccwb.archive.ledger import Ledger
from ccwb.archive.staleness import wants_copy
from ccwb.digests import digest_of, stamp_at
from ccwb.pipeline.plan import Plan


def earlier_self(ledger: Ledger, entry: Entry, path: str, plan: Plan) -> Entry | None:
    """The entry whose outputs are those that `entry` is to have."""
    same_size = entry.stamp.partition(":")[0] + ":"
    # Reading the file is worth while only if one like it has gone.
    if not any(
        e.name != entry.name and e.run != entry.run for e in ledger.with_stamp(entry.stamp)
    ) and not any(_has_left(other, entry) for other in ledger.with_stamp(same_size)):
        return None
    with suppress(OSError):
        for other in ledger.with_digest(digest_of(path)):
            is_old = plan.options.archive.refresh and other.version != digests.version_with_models()
            is_alike = (other.recipe, other.suffixes, other.sidecars or "") == (
                entry.recipe,
                entry.suffixes,
                entry.sidecars or "",
            )
            is_done = other.action and not wants_copy(other, plan)
            if is_alike and is_done and not is_old and _has_left(other, entry):
                return other
    return None


def has_moved(ledger: Ledger, gone: Entry) -> bool:
    return any(stamp_at(other.source) for other in ledger.with_digest(gone.digest))


def _has_left(other: Entry, entry: Entry) -> bool:
    return other.name != entry.name and stamp_at(other.source, follow_links=True) != other.stamp
