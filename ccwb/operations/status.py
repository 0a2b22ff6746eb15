"""The state of an output folder: its job, its last run, and what in it needs a person."""

import os
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field

from ccwb.archive.changes import Change, Content, change_between
from ccwb.archive.entry import Entry, size_in
from ccwb.archive.folder import EARLIER, OutputFolder, is_within
from ccwb.archive.job import read_job
from ccwb.archive.ledger import Kept, Ledger, Run
from ccwb.archive.ownership import Ownership
from ccwb.archive.pins import Pin, load_pins
from ccwb.archive.reconciling.reconciler import change_of
from ccwb.archive.records import stored_record
from ccwb.archive.sources import absence_of
from ccwb.batch.names import STATE_FOLDER, is_system_file
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import UsageError, cause
from ccwb.record import Record

_WHY_NO_INPUT = {
    Change.GONE: None,
    Change.OUT_OF_REACH: "its input's folder is empty or out of reach",
    Change.DAMAGED: "its input fails",
    Change.CHANGED: "its input has changed since",
}


@dataclass
class Overview:
    """What `ccwb status` reports about an output folder.

    `findings` has a record for everything worth a look, whose `reason` says why. `binned` counts
    the files in the bin, and `files` the ledger's entries.
    """

    last_run: Run | None
    job: str | None  # as a command, or why it cannot be read
    binned: int
    files: int = 0
    findings: list[Record] = field(default_factory=list)


def overview_of(output: str, *, reads: bool = False) -> Overview:
    """Return an output folder's overview, without changing the folder.

    With `reads`, files are compared by content, and not by size and time.
    """
    folder = OutputFolder(output)
    if not any(map(os.path.exists, (folder.ledger, folder.pins, folder.job, folder.bin))):
        raise UsageError(f"{output} has no ledger: ccwb has not corrected anything into it")
    with closing(Ledger(folder.ledger, as_copy=True)) as ledger:
        binned = sum(len(names) for *_, names in os.walk(folder.bin))
        overview = Overview(ledger.last_run(), _job_of(folder), binned)
        findings, last_copies = overview.findings, LastCopies(folder, ledger, reads=reads)
        for source, problem in ledger.problems.items():
            findings.append(_failure(os.fsdecode(source), problem.message))
        for entry in ledger.entries():
            overview.files += 1
            if entry.state == "failed" and os.path.lexists(path := os.fsdecode(entry.source)):
                findings.append(_failure(path, stored_record(entry, path, "").message))
            findings += last_copies.of_entry(entry)
        findings += last_copies.others()
        for about, message in ledger.warnings().items():
            path = os.fsdecode(about) or output
            findings.append(Record(path=path, reason="warning", message=message))
    findings += map(_of_pin, load_pins(folder.pins))
    return overview


def _job_of(folder: OutputFolder) -> str | None:
    try:
        job = read_job(folder)
    except UsageError as error:
        return f"it cannot be read: {error}"
    return job.command(folder.path) if job else None


def _of_pin(pinned: Pin) -> Record:
    if pinned.is_lost:
        return Record(path=pinned.path, status="skipped", reason="pin-lost", message=pinned.note)
    is_gone = absence_of(pinned.path) is Change.GONE
    more = "; its file has gone, and the next run will look for it" * is_gone
    return Record(path=pinned.path, reason="pinned", message=pinned.note + more)


def _failure(path: str, message: str | None) -> Record:
    return Record(path=path, status="failed", reason="failed-before", message=message)


class LastCopies:
    """A search of an output folder for files that may be last copies. In doubt, a file is listed.

    Call `of_entry` with every entry, and then `others`. With `reads`, every input and output is
    read, so that rot and edits that kept a file's stamp are found too.
    """

    def __init__(self, folder: OutputFolder, ledger: Ledger, *, reads: bool) -> None:
        self._folder, self._ledger, self._reads = folder, ledger, reads
        self._ownership, self._absolute = Ownership(folder, ledger), os.path.abspath(folder.path)
        self._accounted: set[bytes] = set()
        self._safe: set[str] = set()  # the digests and pixel hashes of the intact inputs
        self._safe_sizes: set[str] = set()

    def of_entry(self, entry: Entry) -> Iterator[Record]:
        """Yield a record for each of an entry's outputs that its input could not give again."""
        source, change = os.fsdecode(entry.source), change_of(entry, reads=self._reads)
        # An input inside the output folder is no safe copy: it would be deleted with the folder.
        is_inside = is_within(os.path.abspath(source), self._absolute)
        if change is Change.SAME and not is_inside:
            self._safe.update(filter(None, (entry.digest, entry.content.pixels)))
            self._safe_sizes.add(size_in(entry.stamp))
        for suffix in entry.outputs:
            if not stamp_at(path := self._folder.path_of(entry.name) + suffix):
                continue
            self._accounted.add(self._folder.name_of(path))
            own = self._ownership.own_file(entry, suffix, reads=self._reads)
            if own is None:
                yield Record(path=source, status="skipped", output=path, reason="edited")
            is_anothers = own and not change_between(own.origin, entry.content).keeps_pixels
            if change is not Change.SAME or is_anothers:
                why = _WHY_NO_INPUT.get(change, _WHY_NO_INPUT[Change.CHANGED])
                yield Record(
                    path=source, status="skipped", output=path, reason="no-input", message=why
                )
        if entry.reason == "in-the-way":
            path = self._folder.path_of(entry.name) + entry.picture_suffix
            if stamp_at(path) and self._folder.name_of(path) not in self._accounted:
                self._accounted.add(self._folder.name_of(path))
                yield Record(path=source, status="skipped", output=path, reason="in-the-way")

    def others(self) -> Iterator[Record]:
        """Yield a record for each possible last copy that belongs to no entry.

        Such a file was set aside, is in the bin, was put back from the bin, or was never ccwb's.
        """
        kept = {each.name: each for each in self._ledger.kept()}
        errors: list[OSError] = []
        for top in (self._folder.path, self._folder.bin):
            for folder, inner, names in os.walk(top, onerror=errors.append):
                inner[:] = sorted(set(inner) - {STATE_FOLDER} if folder == top else inner)
                for name in sorted(names):
                    key = self._folder.name_of(path := os.path.join(folder, name))
                    if key not in self._accounted and not is_system_file(name):
                        yield from self._of_other(path, kept.get(key))
        for error in errors:
            if os.path.lexists(error.filename):
                message = f"cannot look into it: {cause(error)}"
                yield Record(path=error.filename, reason="unknown", message=message)

    def _of_other(self, path: str, kept: Kept | None) -> Iterator[Record]:
        was = kept and f"it was {self._folder.path_of(kept.was)}"
        if is_within(path, self._folder.bin):
            origin = kept.origin if kept and not kept.is_in_doubt else Content()
            if not (self._safe & {origin.digest, origin.pixels} or self._is_copy_of_input(path)):
                yield Record(path=path, output=path, reason="binned", message=was)
        elif kept or EARLIER in path.removeprefix(self._folder.prefix):
            yield Record(path=path, output=path, reason="kept", message=was)
        elif not self._is_copy_of_input(path):
            yield Record(path=path, output=path, reason="unknown")

    def _is_copy_of_input(self, path: str) -> bool:
        """Return whether an input outside the output folder has the bytes of the file at `path`."""
        with suppress(OSError):
            return size_in(stamp_at(path)) in self._safe_sizes and digest_at(path) in self._safe
        return False
