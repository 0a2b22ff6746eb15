"""Move outputs whose input has gone into the bin. When in any doubt, they stay."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ccwb.archive.aside import Bin
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder, is_within
from ccwb.archive.ledger import Ledger
from ccwb.archive.moves import has_moved
from ccwb.batch.discovery import find_inputs
from ccwb.batch.names import Selection
from ccwb.digests import digest_at
from ccwb.errors import UsageError, as_ccwb_error
from ccwb.options import Options
from ccwb.options.groups import FileOptions
from ccwb.record import Record, record_of


class _Orphan(NamedTuple):
    entry: Entry
    outputs: list[str]  # those that ccwb wrote, and nobody edited
    has_moved: bool


class Scope:
    """The part of the inputs that a run walks. Raises `UsageError` if it may not be mounted."""

    def __init__(self, paths: Sequence[str], output: str, options: Options) -> None:
        for path in paths:
            if not os.path.exists(path):
                raise UsageError(f"{path} is missing, so --prune does nothing")
            found = find_inputs([path], FileOptions(), output, others=options.archive.mirror)
            if os.path.isdir(path) and all(item.problem for item in found):
                raise UsageError(f"{path} is empty, so --prune does nothing; is it mounted?")
        folders = list(filter(os.path.isdir, paths))
        if not folders:
            raise UsageError("--prune needs a folder as its input")
        self._roots = {spell(f) for f in folders for spell in (os.path.abspath, os.path.realpath)}
        self._selection = Selection(options.files)

    def covers(self, entry: Entry) -> bool:
        source = os.fsdecode(entry.source)
        return self._selection.reaches(os.fsdecode(entry.name)) and any(
            is_within(spell(source), root)
            for spell in (os.path.normpath, os.path.realpath)
            for root in self._roots
        )


def prune(
    folder: OutputFolder, ledger: Ledger, bin: Bin, scope: Scope, seen: set[bytes], dry_run: bool
) -> Iterator[Record]:
    unseen = filter(None, (ledger.get(name) for name in sorted(set(ledger.names()) - seen)))
    gone = [entry for entry in unseen if scope.covers(entry) and is_gone(os.fsdecode(entry.source))]
    orphans = [_Orphan(e, _own_outputs(folder, e), has_moved(ledger, e)) for e in gone]
    if deleted := sum(bool(orphan.outputs) for orphan in orphans if not orphan.has_moved):
        total = deleted + len(seen.intersection(ledger.names(with_outputs=True)))
        if 2 * deleted > total:
            raise UsageError(
                f"--prune would take {deleted} of {total} outputs, which is more than half, "
                "so it took none; if that is meant, remove them yourself"
            )
    for orphan in orphans:
        source = os.fsdecode(orphan.entry.source)
        for path in orphan.outputs:
            reason, said = (
                "moved" if orphan.has_moved else "deleted",
                "dry run: would be " * dry_run,
            )
            try:
                place = bin.place_for(path) if dry_run else bin.take(path)
            except OSError as error:
                yield record_of(path, as_ccwb_error(error))
                continue
            message = f"{said}moved to the bin, as {place}"
            yield Record(path=source, output=path, message=message, action="pruned", reason=reason)
            if not dry_run:
                _remove_empty_folders(path, folder)
        mirrored = folder.prefix + os.fsdecode(orphan.entry.name)
        if not any(os.path.lexists(mirrored + suffix) for suffix in orphan.entry.outputs):
            ledger.remove(orphan.entry.name)


def is_gone(path: str) -> bool:
    """Not if it is only out of reach: unreadable, or behind a link to a disk that is missing."""
    try:
        os.lstat(path)
    except (FileNotFoundError, NotADirectoryError):
        while not os.path.lexists(path) and path != os.path.dirname(path):
            path = os.path.dirname(path)
        with suppress(OSError):
            return not os.path.islink(path) or bool(os.listdir(path))
    except OSError:
        pass
    return False


def _own_outputs(folder: OutputFolder, entry: Entry) -> list[str]:
    mirrored, paths = folder.prefix + os.fsdecode(entry.name), []
    for suffix, history in entry.outputs.items():
        with suppress(OSError):
            digest = digest_at(path := mirrored + suffix)
            if folder.holds(path) and any(
                w.digest == digest and not w.may_be_original for w in history
            ):
                paths.append(path)
    return paths


def _remove_empty_folders(path: str, folder: OutputFolder) -> None:
    relative = path.removeprefix(folder.prefix)
    with suppress(OSError):
        while relative := os.path.dirname(relative):
            os.rmdir(folder.prefix + relative)
