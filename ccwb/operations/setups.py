"""Give each file its own setup, with any light that a reference, a table or a series gives it."""

from collections.abc import Iterable
from dataclasses import replace

from ccwb.batch.discovery import Input
from ccwb.operations.light_table import LightTable
from ccwb.operations.reference import reference_light
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.stated import StatedLight


class Setups:
    """The source of each file's setup in one run.

    `usual` is the setup of a file with no light of its own. A bad reference or table raises
    `UsageError` before any work.
    """

    def __init__(self, setup: Setup) -> None:
        known, self.has_sheet = setup.options.known, bool(setup.options.reports.report)
        if known.reference:
            setup = setup.with_light(reference_light(known.reference, setup))
        self.usual = setup
        self._table = LightTable(known.lights, setup.start) if known.lights else None
        self._pooled: dict[str, StatedLight] = {}
        self.running = setup.options.running
        if setup.options.output.dry_run:
            self.running = replace(self.running, scheduler=None)

    def study(self, inputs: Iterable[Input], cache: str | None = None) -> Iterable[Input]:
        """Return the same inputs, after pooling their lights if the run is a `--series`.

        `cache` is the file that keeps the photos' studies between runs.
        """
        if self.usual.options.known.series:
            from ccwb.operations.series import series_lights

            inputs = list(inputs)
            self._pooled = series_lights(inputs, self.usual, self.running, cache)
        return inputs

    def of(self, item: Input, is_pinned: bool = False) -> Setup:
        """Return a file's setup, without its pin. A table need not list a file that is pinned."""
        light = self._pooled.get(item.path)
        if self._table and item.kind == "photo" and not item.problem:
            light = self._table.light_for(item.path, is_required=not is_pinned)
        return self.usual.with_light(light) if light else self.usual

    def check_used(self) -> None:
        """Raise `UsageError` if a table of lights matched none of the files."""
        if self._table:
            self._table.check_used()
