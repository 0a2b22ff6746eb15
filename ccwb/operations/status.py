"""The state of an output folder: its job, its last run, and what in it needs a person."""

import os
from contextlib import closing
from dataclasses import dataclass, field

from ccwb.archive.changes import Change
from ccwb.archive.folder import OutputFolder
from ccwb.archive.job import read_job
from ccwb.archive.last_copies import LastCopies
from ccwb.archive.ledger import Ledger, Run
from ccwb.archive.pins import Pin, load_pins
from ccwb.archive.records import stored_record
from ccwb.archive.sources import absence_of
from ccwb.errors import UsageError
from ccwb.record import Record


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
