"""The state of an output folder, from its ledger and the files' sizes and times."""

import os
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger, Run
from ccwb.archive.pins import load_pins
from ccwb.archive.records import stored_record
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import UsageError
from ccwb.record import Record


@dataclass
class Status:
    """Each record's `reason` says what is the matter with it."""

    last_run: Run | None
    files: int = 0
    binned: int = 0
    findings: list[Record] = field(default_factory=list)


def status_of(output: str) -> Status:
    folder = OutputFolder(output)
    if not (os.path.isfile(folder.ledger) or os.path.isfile(folder.pins)):
        raise UsageError(f"{output} has no ledger: ccwb has not corrected anything into it")
    with closing(Ledger(folder.ledger, as_copy=True)) as ledger:
        status = Status(
            ledger.last_run(), binned=sum(len(names) for *_, names in os.walk(folder.bin))
        )
        for source, problem in ledger.problems.items():
            status.findings.append(_failure(os.fsdecode(source), problem.message))
        for entry in ledger.entries():
            status.files += 1
            status.findings += _findings(entry, folder.prefix + os.fsdecode(entry.name))
        for name, was in ledger.kept().items():
            if os.path.lexists(path := folder.prefix + os.fsdecode(name)):
                message = f"it was {folder.prefix}{os.fsdecode(was)}"
                status.findings.append(
                    Record(path=path, output=path, reason="kept", message=message)
                )
    for pinned in load_pins(folder.pins).all:
        status.findings.append(Record(path=pinned.path, reason="pinned", message=pinned.note))
    return status


def _findings(entry: Entry, mirrored: str) -> list[Record]:
    source = os.fsdecode(entry.source)
    has_input, findings = os.path.lexists(source), []
    if has_input and entry.state == "failed":
        findings.append(_failure(source, stored_record(entry, source, mirrored).message))
    if has_input and entry.reason == "in-the-way":
        findings.append(
            replace(
                stored_record(entry, source, mirrored),
                message=None,
                output=mirrored + entry.suffixes.partition("/")[0],
            )
        )
    stamps = dict(zip(entry.suffixes.split("/"), entry.stamps.split("/"), strict=False))
    for suffix, history in entry.outputs.items():
        stamp = stamp_at(path := mirrored + suffix)
        is_as_written = entry.action and stamp == stamps.get(suffix)
        with suppress(OSError):
            if stamp and not is_as_written and digest_at(path) not in (w.digest for w in history):
                findings.append(Record(path=source, status="skipped", output=path, reason="edited"))
        if stamp and not has_input:
            findings.append(Record(path=source, status="skipped", output=path, reason="no-input"))
    return findings


def _failure(path: str, message: str | None) -> Record:
    return Record(path=path, status="failed", reason="failed-before", message=message)
