"""The one judge of whether an input has to be worked on again, and why."""

import os
from enum import Enum

from ccwb import digests
from ccwb.archive.changes import Change, Content
from ccwb.archive.entry import MISSING, PLACING, Entry, ctime_of
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import PinIndex
from ccwb.archive.recipes import Recipes
from ccwb.archive.reconciling.reconciler import Finding
from ccwb.archive.records import BLOCKED, stored_record
from ccwb.archive.sources import Sources
from ccwb.batch.discovery import Input
from ccwb.digests import stamp_at, stamp_of
from ccwb.formats.base import MAP_SUFFIX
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


class Judge:
    """Says of each input whether its outputs are stale, by the reconciler's finding and the setup.

    An input is up to date if its files are as the ledger saw them, and `_by_options` asks nothing.
    """

    def __init__(self, folder: OutputFolder, ledger: Ledger, pins: PinIndex, setup: Setup) -> None:
        self._prefix, self._ledger, self._setup = folder.prefix, ledger, setup
        self._pins = pins or None
        self.recipes, self._sources, known = Recipes(setup), Sources(), setup.options.known
        self._reads_all = bool(setup.options.archive.checksum or known.lights or known.series)
        self._is_current: dict[tuple[str, str], bool] = {}

    def why_stale(self, finding: Finding, setup: Setup, *, heeds_pin: bool = True) -> Stale | None:
        """Return why an input needs work under its own setup, or None if it is up to date."""
        known, options, pinned = finding.known, setup.options.archive, finding.pinned
        if known is None or not known.stamp:
            return Stale.NEW
        if finding.change is not Change.SAME:
            return Stale.INPUT
        if why := self._by_options(known, finding.item, setup):
            return why
        if heeds_pin and known.pin != (pinned.decision.fingerprint if pinned else ""):
            return Stale.PIN
        if known.state == "failed":
            if options.retry_failed or known.stamp != failure_stamp(finding.info, setup):
                return Stale.FAILED
            if not (options.mirror and known.has_outputs) or known.has_good_outputs:
                return None
        elif known.is_raw and known.sidecars not in (None, sidecar_stamps(finding.item.path)):
            return Stale.SIDECAR
        if finding.moved_from:  # the plan for the move has just checked its outputs
            return Stale.OUTPUT if MISSING in known.stamps else None
        mirrored, stamps = self._prefix + finding.item.relative, known.output_stamps
        is_as_seen = all(stamp_at(mirrored + s) == stamps.get(s) for s in known.suffixes.split("/"))
        return None if is_as_seen else Stale.OUTPUT

    def untouched(self, item: Input, name: bytes) -> os.stat_result | None:
        """Return an input's `stat` if it is plainly up to date. None asks for a full finding.

        This is `why_stale` for the usual file of a quiet rerun, at little more than the cost of
        two `stat` calls. The options are judged once for each kind of entry.
        """
        ledger, pins, (path, relative, problem, kind, _) = self._ledger, self._pins, item
        if self._reads_all or problem or (row := ledger.plain_row(name)) is None:
            return None
        _, source, stamp, ctime, output_stamp, digest, identity, terms = row
        if source != self._sources.of(item, name) or source in ledger.problems:
            return None
        if (is_current := self._is_current.get((kind, terms))) is None:
            known = ledger.look_up(name)
            is_current = known is not None and not self._by_options(known, item, self._setup)
            self._is_current[kind, terms] = is_current
        if not is_current or stamp_at(self._prefix + relative) != output_stamp:
            return None
        if pins and (pins.named(relative) or pins.has_content(Content(digest, identity))):
            return None
        try:
            info = os.stat(path)
        except OSError:
            return None
        return info if ctime_of(info) == ctime and stamp_of(info) == stamp else None

    def _by_options(self, known: Entry, item: Input, setup: Setup) -> Stale | None:
        """Return why a setup asks for work on an entry, whatever is on the disk.

        For an entry with an action, it may go only by the terms that `Ledger.plain_row` joins.
        """
        options = setup.options.archive
        if setup.options.output.force:
            return Stale.FORCED
        if known.state == PLACING:
            return Stale.INTERRUPTED
        if not self.recipes.is_current(known, item, setup):
            return Stale.OPTIONS
        if options.refresh and known.version != digests.version_with_models():
            return Stale.UPGRADED
        if known.state == "failed":
            wants_copy = options.mirror and known.awaits_mirror and not known.has_outputs
        elif known.action == "unchanged":
            wants_copy = not known.stamps.partition("/")[0] and not options.only_changed
        else:
            wants_copy = not known.action and known.reason not in BLOCKED and setup.copies_skipped
        return Stale.WANTS_COPY if wants_copy else None


def spare_outputs(entry: Entry, setup: Setup) -> list[str]:
    """Return the suffixes of an entry's outputs that a run with this setup would not write."""
    if entry.state not in ("ok", "skipped") or entry.reason in BLOCKED:
        return []
    suffixes, wanted = entry.suffixes.split("/"), set()
    if entry.action == "copied":
        copy = stored_record(entry, "", "").output or ""  # it may have been converted
        wanted = {copy} if setup.copies_skipped or entry.reason == "not-a-photo" else set()
    elif entry.action == "corrected" or (entry.action and not setup.options.archive.only_changed):
        wanted = {suffixes[0]} | {MAP_SUFFIX}.intersection(suffixes)
        if entry.is_raw:  # the entry is of an earlier run, if this one has put the raw off
            wanted.add(setup.raw_format.suffixes[0])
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
