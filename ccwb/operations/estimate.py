"""Find the lights of many photographs."""

import logging
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ccwb.archive.folder import OutputFolder
from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.names import passed_over
from ccwb.batch.spread import Records, record_of_done, spread
from ccwb.errors import PhotoError, require_extra
from ccwb.formats.base import PLOT_SUFFIX
from ccwb.operations.setups import Setups
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.photograph import estimate_file
from ccwb.pipeline.setup import Setup
from ccwb.record import Record

_log = logging.getLogger(__name__)


class _Task(NamedTuple):
    path: str
    setup: Setup
    plot: str | None = None
    record: Record | None = None  # a finished record that lacks only its thumbnail


def estimate_files(
    paths: Sequence[str], listed: Iterable[str], setup: Setup, only: Container[str] | None = None
) -> Records:
    """Estimate the photographs in `paths`, and yield a record for each.

    `listed` holds further paths, which may still be arriving. With `only`, just the photographs at
    those paths are estimated.
    """
    options, setups = setup.options.output, Setups(setup)
    plots = _Plots(OutputFolder(options.plot, paths)) if options.plot else None
    pins = None
    if options.pins is not None:
        from ccwb.operations.pin import BorrowedPins

        pins = BorrowedPins(options.pins, paths, setup)
    found = find_inputs(
        chain(paths, listed),
        setup.options.files,
        options.plot or options.pins,
        on_output_folder=lambda path: _log.info("%s", passed_over(path)),
    )
    inputs = setups.study(pins.follow(found) if pins else found)

    def task_for(item: Input) -> _Task:
        if item.problem:
            raise PhotoError(item.problem)
        pin = pins.pin_on(item) if pins else None
        own = setups.of(item, pin is not None).with_pin(pin)
        return _Task(item.path, own, plots.path_for(item) if plots else None)

    wanted = (item for item in inputs if only is None or item.path in only)
    for record in map(record_of_done, spread(wanted, task_for, _estimate, setups.running)):
        yield pins.with_warning(record) if pins else record
    setups.check_used()


def with_thumbnails(
    records: Iterable[Record], setups: Setups, pins: Mapping[str, Decision]
) -> Records:
    """Yield the same records, each with a thumbnail for the contact sheet.

    `pins` holds the pin of each pinned photograph, by its path.
    """

    def task_for(record: Record) -> _Task | Record:
        is_planned = record.status == "ok" and record.reason is None  # by a dry run
        if record.thumbnail or not (record.rgb or is_planned):
            return record
        pin = pins.get(record.path)
        setup = setups.of(Input(record.path, ""), pin is not None).with_pin(pin)
        return _Task(record.path, setup, record=record)

    for done in spread(records, task_for, _estimate, setups.running):
        if isinstance(done, Record):
            yield done
        elif record := done.task.record:
            seen = record_of_done(done)
            if record.rgb is None and seen.rgb:
                record = replace(seen, output=record.output, message=record.message)
            yield replace(record, thumbnail=seen.thumbnail, taken=seen.taken)


def _estimate(task: _Task) -> Record:
    return estimate_file(task.path, task.setup, task.plot)


class _Plots:
    """Chooses a path for each input's plot, and refuses to give two inputs the same one."""

    def __init__(self, folder: OutputFolder) -> None:
        require_extra("matplotlib", "plot", "--plot")
        self._folder = folder
        self._drawn: dict[str, str] = {}

    def path_for(self, item: Input) -> str:
        self._folder.check(plot := self._folder.prefix + item.relative + PLOT_SUFFIX)
        if (first := self._drawn.setdefault(plot.casefold(), item.path)) != item.path:
            raise PhotoError(f"{first} has the same plot, {plot}")
        return plot
