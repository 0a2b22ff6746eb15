"""Decide whether an input has to be worked on again, and why."""

import os
from enum import Enum

from ccwb import digests
from ccwb.archive.changes import Change
from ccwb.archive.entry import PLACING, Entry
from ccwb.archive.recipes import Recipes
from ccwb.archive.reconciling.reconciler import Finding
from ccwb.archive.records import BLOCKED
from ccwb.digests import stamp_at, stamp_of
from ccwb.formats.base import MAP_SUFFIX
from ccwb.pipeline.outputs import DEVELOPED_SUFFIXES
from ccwb.pipeline.setup import Setup
from ccwb.sidecars.reading import xmp_beside


class Stale(Enum):
    """The reason why an input needs work. A dry run prints the value."""

    NEW = "new"
    FORCED = "forced"
    INTERRUPTED = "a run was interrupted at it"
    INPUT = "it has changed"
    FAILED = "it failed before"
    OPTIONS = "the options have changed"
    PIN = "its pin has changed"
    SIDECAR = "its sidecar has changed"
    UPGRADED = "ccwb has changed"
    WANTS_COPY = "it has no copy yet"
    OUTPUT = "its output is missing or has changed"  # a worker may find only its time changed


def why_stale(
    finding: Finding, mirrored: str, recipes: Recipes, pin: str, setup: Setup
) -> Stale | None:
    """Return why an input needs work, or None if the input is up to date.

    `pin` is the fingerprint of the pin to apply. A rerun calls this for every file, so it must cost
    little more than its `stat` calls.
    """
    known, options = finding.known, setup.options.archive
    if known is None or not known.stamp:
        return Stale.NEW
    if setup.options.output.force:
        return Stale.FORCED
    if known.state == PLACING:
        return Stale.INTERRUPTED
    if finding.change is not Change.SAME:
        return Stale.INPUT
    if not recipes.is_current(known, finding.item, setup):
        return Stale.OPTIONS
    if known.pin != pin:
        return Stale.PIN
    if options.refresh and known.version != digests.version_with_models():
        return Stale.UPGRADED
    if known.state == "failed":
        is_retried = options.retry_failed or known.stamp != failure_stamp(finding.info, setup)
        return Stale.FAILED if is_retried else None
    if known.sidecars is not None and known.sidecars != sidecar_stamps(finding.item.path):
        return Stale.SIDECAR
    if known.action != "corrected" and _wants_copy(known, setup):
        return Stale.WANTS_COPY
    return None if known.stamps == stamps_at(mirrored, known.suffixes) else Stale.OUTPUT


def spare_outputs(entry: Entry, setup: Setup) -> list[str]:
    """Return the suffixes of an entry's outputs that a run with this setup would not write."""
    if entry.state not in ("ok", "skipped") or entry.reason in BLOCKED:
        return []
    suffixes, wanted = entry.suffixes.split("/"), set()
    if entry.action == "copied":
        wanted = {""} if setup.copies_skipped or entry.reason == "not-a-photo" else set()
    elif entry.action == "corrected" or (entry.action and not setup.options.archive.only_changed):
        wanted = {suffixes[0]} | {MAP_SUFFIX}.intersection(suffixes)
        if entry.is_raw:  # the entry is of an earlier run, if this one has put the raw off
            wanted.add(DEVELOPED_SUFFIXES[setup.options.raws.output_format])
    return [suffix for suffix in entry.outputs if suffix not in wanted]


def sidecar_stamps(path: str) -> str:
    """Return the stamps of a raw's XMP sidecars, which give the developed picture its rating."""
    return "/".join(xmp_beside(path).values())


def failure_stamp(info: os.stat_result, setup: Setup) -> str:
    """Return the stamp for an input that failed, which includes permissions and --max-pixels.

    A change in either may cure the failure, and so makes the next run try the input again.
    """
    access = f"{info.st_mode}:{info.st_uid}:{info.st_gid}"
    return f"{stamp_of(info)}:{access}:{setup.options.running.pixel_limit:g}"


def stamps_at(mirrored: str, suffixes: str) -> str:
    """Return the present stamps of the outputs with these suffixes. Both lists are joined by /."""
    if "/" not in suffixes:
        return stamp_at(mirrored + suffixes)
    return "/".join([stamp_at(mirrored + suffix) for suffix in suffixes.split("/")])


def _wants_copy(known: Entry, setup: Setup) -> bool:
    """Return whether an earlier run left out a file that this one would copy."""
    if known.action == "unchanged":
        return not known.stamps.partition("/")[0] and not setup.options.archive.only_changed
    return not known.action and known.reason not in BLOCKED and setup.copies_skipped
