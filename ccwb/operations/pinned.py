"""Apply an output folder's pins in a run that does not write to that folder."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

from ccwb.archive.changes import Change
from ccwb.archive.folder import OutputFolder
from ccwb.archive.job import job_if_readable
from ccwb.archive.ledger import Ledger
from ccwb.archive.naming import Naming
from ccwb.archive.pins import load_pins
from ccwb.archive.reconciling.reconciler import Finding, Reconciler
from ccwb.archive.records import lost_pin_note
from ccwb.batch.discovery import Input
from ccwb.errors import UsageError
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, with_notes

_log = logging.getLogger(__name__)


class BorrowedPins:
    """The pins of the output folder that `--pins` names.

    Each input gets the pin that `correct` would give it, and nothing in the folder is changed.
    """

    def __init__(self, output: str, paths: Sequence[str], setup: Setup) -> None:
        self._folder, self._paths, self._setup = OutputFolder(output), paths, setup
        if not os.path.isdir(self._folder.state):
            raise UsageError(f"{output} holds no pins, and is no output folder; is it mounted?")
        self._pins = load_pins(self._folder.pins)
        self._found: dict[str, Decision] = {}
        self._lost: dict[str, list[str]] = {}

    def follow(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """Yield the same inputs, once `pin_on` can answer for all of them."""
        if not self._pins:
            yield from inputs
            return
        with closing(Ledger(self._folder.ledger, as_copy=True)) as ledger:
            naming = Naming(self._folder, ledger, job_if_readable(self._folder))
            given = list(inputs)
            named = (i._replace(relative=naming.name_of(i.path) or i.relative) for i in given)
            reconciler = Reconciler(ledger, self._pins, self._paths, self._setup)
            for found in reconciler.findings(named):
                if isinstance(found, Finding) and found.pinned:
                    self._found[found.path] = found.pinned.decision
                elif isinstance(found, Finding) and found.lost:
                    self._lost[found.path] = [lost_pin_note(p, Change.REPLACED) for p in found.lost]
            for pinned, change in reconciler.missing_pins():
                if change is not Change.OUT_OF_REACH:
                    _log.info("%s: %s", pinned.path, lost_pin_note(pinned, change))
        yield from given

    def pin_on(self, item: Input) -> Decision | None:
        return self._found.get(item.path)

    def with_warning(self, record: Record) -> Record:
        """Return the record, with a warning if its file has replaced a pinned photograph."""
        notes = self._lost.get(record.path)
        return replace(with_notes(record, notes), is_warning=True) if notes else record
