"""Whether an input has to be worked on again, and why."""

import os
from enum import Enum

from ccwb import digests
from ccwb.archive.entry import PLACING, Entry
from ccwb.archive.pins import PinSet
from ccwb.archive.records import BLOCKED
from ccwb.digests import stamp_at, stamp_of
from ccwb.pipeline.plan import Plan
from ccwb.sidecars.reading import xmp_beside


class Stale(Enum):
    NEW = "new"
    FORCED = "forced"
    INTERRUPTED = "a run was interrupted at it"
    FAILED = "it failed before"
    OPTIONS = "the options have changed"
    PIN = "its pin has changed"
    SIDECAR = "its sidecar has changed"
    UPGRADED = "ccwb has changed"
    WANTS_COPY = "it has no copy yet"
    # With these, reading the files may show that there is nothing to do.
    INPUT = "it has changed"
    OUTPUT = "its output is missing or has changed"
    UNVERIFIED = "its content is to be checked"


def why_stale(
    known: Entry | None,
    path: str,
    status: os.stat_result,
    mirrored: str,
    recipe: str,
    pin: str,
    plan: Plan,
) -> Stale | None:
    """This is the path of a rerun, and must cost little more than its `stat` calls."""
    options = plan.options.archive
    if known is None:
        return Stale.NEW
    if plan.options.output.force:
        return Stale.FORCED
    if known.state == PLACING:
        return Stale.INTERRUPTED
    if known.recipe != recipe:
        return Stale.OPTIONS
    if known.pin != pin:
        return Stale.PIN
    if options.refresh and known.version != digests.version_with_models():
        return Stale.UPGRADED
    if known.state == "failed":
        if options.retry_failed or known.stamp != failure_stamp(status, plan):
            return Stale.FAILED
    elif known.sidecars is not None and known.sidecars != sidecar_stamps(path):
        return Stale.SIDECAR
    elif wants_copy(known, plan):
        return Stale.WANTS_COPY
    elif known.stamp != stamp_of(status):
        return Stale.INPUT
    elif known.stamps != stamps_at(mirrored, known.suffixes):
        return Stale.OUTPUT
    return Stale.UNVERIFIED if options.checksum else None


def pin_on(known: Entry | None, path: str, pins: PinSet, *, has_moved: bool = False) -> str:
    """The fingerprint of the pin on the photograph that the ledger knows at `path`."""
    if not (known and pins.all) or known.state == "failed":
        return ""
    pinned = pins.find(path, known.digest, known.identity, None if has_moved else known)
    return pinned.pin.fingerprint if pinned else ""


def sidecar_stamps(path: str) -> str:
    """A developed raw takes its rating from them."""
    return "/".join(xmp_beside(path).values())


def wants_copy(known: Entry, plan: Plan) -> bool:
    """Whether an earlier run left out a file that this one would copy."""
    if known.action == "unchanged":
        return not known.stamps.partition("/")[0] and not plan.options.archive.only_changed
    return not known.action and known.reason not in BLOCKED and plan.copies_skipped


def failure_stamp(status: os.stat_result, plan: Plan) -> str:
    """A change of permissions, or of --max-pixels, may cure a failure too."""
    access = f"{status.st_mode}:{status.st_uid}:{status.st_gid}"
    return f"{stamp_of(status)}:{access}:{plan.options.running.pixel_limit:g}"


def stamps_at(mirrored: str, suffixes: str) -> str:
    if "/" not in suffixes:
        return stamp_at(mirrored + suffixes)
    return "/".join([stamp_at(mirrored + suffix) for suffix in suffixes.split("/")])
