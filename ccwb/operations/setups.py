"""Give each file its own setup, with any light that a reference, a table or a series gives it."""

import os
from collections.abc import Iterable
from dataclasses import replace

from ccwb.batch.discovery import Input
from ccwb.corrections.camera_look import Look
from ccwb.errors import CcwbError, Skipped, UsageError
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.lights import Light, checked_temperature, under_tone_curve_by
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import Setup
from ccwb.text.file_lists import as_typed
from ccwb.text.tables import POSITIVE, NamedRow, find_columns, read_number

_FORMS = (("r", "g", "b"), ("x", "y"), ("cct",))


class Setups:
    """The source of each file's setup in one run.

    `usual` is the setup of a file with no light of its own. A bad reference or table raises
    `UsageError` before any work.
    """

    def __init__(self, setup: Setup) -> None:
        known, self.has_sheet = setup.options.known, bool(setup.options.reports.report)
        if known.reference:
            setup = setup.with_light(_reference_light(known.reference, setup))
        self.usual = setup
        self._table = LightTable(known.lights, setup.start) if known.lights else None
        self._pooled: dict[str, Light] = {}
        self._looks: dict[str, Look] = {}
        self._stops: dict[str, float] = {}
        self.running = setup.options.running

    def study(
        self, inputs: Iterable[Input], cache: str | None = None, *, keeps: bool = True
    ) -> Iterable[Input]:
        """Return the same inputs, after pooling their lights if the run is a `--series`.

        `cache` is the file of earlier studies. With `keeps`, it gets the new ones.
        """
        if self.usual.options.known.series:
            from ccwb.operations.series import pool_series

            inputs = list(inputs)
            pooled = pool_series(inputs, self.usual, cache, keeps=keeps)
            self._pooled, self._looks, self._stops = pooled
        return inputs

    def of(self, item: Input, is_pinned: bool = False) -> Setup:
        """Return a file's setup, without its pin. A table need not list a file that is pinned."""
        light = self._pooled.get(item.path)
        if self._table and item.kind == "photo" and not item.problem:
            light = self._table.light_for(item.path, is_required=not is_pinned)
        setup = self.usual.with_light(light) if light else self.usual
        if (stops := self._stops.get(item.path)) is not None:
            setup = replace(setup, decision=replace(setup.decision, brighten=stops))
        return replace(setup, shared_look=look) if (look := self._looks.get(item.path)) else setup

    def check_used(self) -> None:
        """Raise `UsageError` if a table of lights matched none of the files."""
        if self._table:
            self._table.check_used()


def _reference_light(path: str, setup: Setup) -> Light:
    """Return the light of the photograph at `path`. A bad file raises `UsageError`."""
    try:
        with open_sampled(path, setup) as (_, sampled):
            found = single_light(sampled, setup)
    except CcwbError as error:
        raise UsageError(f"the reference {path}: {error}") from error
    xy = found.chromaticity(sampled)
    return Light(
        rgb=None if xy else tuple((found.light / found.light[1]).tolist()),
        xy=xy,
        method=found.method,
        under_tone_curve=found.under_tone_curve,
        of_rendering=sampled.sample.rendered,
        gray_luminance=None if found.gray is None else sampled.luminance_of(found.gray),
    )


class LightTable:
    """The lights in the table at `path`. A table that cannot be read raises `UsageError`.

    `start` is the folder from which the table's relative paths count.
    """

    def __init__(self, path: str, start: str) -> None:
        self._path, self._lights = path, dict[str, Light]()
        self._was_asked = self._has_answered = False
        optional = [*(name for form in _FORMS for name in form), "tint", "method"]
        for row in find_columns(path, [("path", *form) for form in _FORMS], optional):
            if light := _light_of(path, row):
                file = _file_meant(row.cells["path"], start, os.path.dirname(path))
                self._lights[_key(file)] = light

    def light_for(self, file: str, *, is_required: bool) -> Light | None:
        """Return the light that the table gives a file.

        For an unlisted file, return None, or raise `Skipped` if a light `is_required`.
        """
        light = self._lights.get(_key(file))
        self._was_asked, self._has_answered = True, self._has_answered or light is not None
        if light is None and is_required:
            raise Skipped(f"{self._path} has no light for it", "unlisted")
        return light

    def check_used(self) -> None:
        """Raise `UsageError` if files were looked up, and the table listed none of them."""
        if self._was_asked and not self._has_answered:
            raise UsageError(f"{self._path} has a light for none of these files; check its paths")


def _file_meant(cell: str, start: str, table_folder: str) -> str:
    """Return the path in a cell, which counts from `start`, or else from the table's folder."""
    if os.path.lexists(path := os.path.join(start, as_typed(cell, start))) or not table_folder:
        return path
    beside = os.path.join(table_folder, as_typed(cell, table_folder))
    return beside if os.path.lexists(beside) else path


def _key(path: str) -> str:
    """Return a real path as a table's cell would have it: trimmed, and with plain line ends."""
    return os.path.realpath(path).strip().replace("\r\n", "\n").replace("\r", "\n")


def _light_of(path: str, row: NamedRow) -> Light | None:
    rgb, xy, kelvin = (
        tuple(read_number(path, row, name, low=POSITIVE) for name in form)
        if all(name in row.cells for name in form) and any(row.cells[name] for name in form)
        else None
        for form in _FORMS
    )
    tint = read_number(path, row, "tint") if row.cells.get("tint") else 0.0
    try:
        temperature = checked_temperature(kelvin[0], tint) if kelvin else None
    except UsageError as error:
        raise UsageError(f"{path}, line {row.line}: {error}") from error
    if not (rgb or xy or temperature):
        return None
    under_tone_curve = under_tone_curve_by(row.cells.get("method", ""))
    return Light(
        rgb, (xy[0], xy[1]) if xy else None, temperature, under_tone_curve=under_tone_curve
    )
