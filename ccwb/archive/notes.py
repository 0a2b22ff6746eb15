"""Collect the notes on files and the warnings about folders that a run has for a person."""

import logging
import os
from collections import defaultdict
from dataclasses import replace

from ccwb.archive.ledger import Ledger
from ccwb.archive.sources import Coverage, absolute
from ccwb.record import Record, with_notes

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
            if (
                folder
                and coverage.folders
                and (coverage.holds(folder) or not os.path.lexists(folder))
            ):
                self.withdraw(folder)


def _key(folder: str) -> bytes:
    return os.fsencode(folder and absolute(folder))
