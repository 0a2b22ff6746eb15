"""Options that take a file's light from elsewhere: a reference frame, a table, or its series."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace

from ccwb.batch.discovery import Input
from ccwb.errors import CcwbError, Skipped, UsageError
from ccwb.pipeline.files import open_scene
from ccwb.pipeline.lighting import planned_light
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.stated import StatedLight, checked_temperature
from ccwb.text.file_lists import as_typed
from ccwb.text.tables import POSITIVE, NamedRow, find_columns, read_number

Planner = Callable[[str], Plan]
"""Gives the plan for the file at a path."""

_FORMS = (("r", "g", "b"), ("x", "y"), ("cct",))


def planner(inputs: Iterable[Input], plan: Plan) -> tuple[Iterable[Input], Planner]:
    """The inputs again, since a series must see them all first, and each one's plan."""
    options = plan.options
    if options.series:
        from ccwb.batch.series import series_lights

        inputs = list(inputs)
        pooled = series_lights(inputs, plan)
        return inputs, lambda path: _with(plan, pooled[path]) if path in pooled else plan
    if options.lights:
        listed = _read_lights(options.lights)

        def plan_for(path: str) -> Plan:
            if (light := listed.get(_key(path))) is None:
                raise Skipped(f"{options.lights} has no light for it")
            return _with(plan, light)

        return inputs, plan_for
    if options.reference:
        plan = _with(plan, _reference_light(options.reference, plan))
    return inputs, lambda path: plan


def _with(plan: Plan, light: StatedLight) -> Plan:
    return replace(plan, light=light, patch=None)


def _reference_light(path: str, plan: Plan) -> StatedLight:
    try:
        with open_scene(path, plan, full=False) as (_, scene):
            finding = planned_light(scene, plan)
    except CcwbError as error:
        raise UsageError(f"the reference {path}: {error}") from error
    record = finding.record(path, scene)
    xy = None if record.x is None or record.y is None else (record.x, record.y)
    rgb = None if xy else record.rgb
    return StatedLight(
        rgb, xy, None, finding.method, finding.under_tone_curve, scene.sample.rendered
    )


def _read_lights(path: str) -> dict[str, StatedLight]:
    lights = {}
    optional = [*(name for form in _FORMS for name in form), "tint", "method"]
    for row in find_columns(path, [("path", *form) for form in _FORMS], optional):
        name = as_typed(row.cells["path"])
        if not os.path.lexists(name):  # then it is not as printed, but relative to the table
            beside = os.path.join(os.path.dirname(path), as_typed(name, os.path.dirname(path)))
            name = beside if os.path.lexists(beside) else name
        if light := _light_of(path, row):
            lights[_key(name)] = light
    return lights


def _key(path: str) -> str:
    """A table's cells lose their outer spaces and their carriage returns."""
    return os.path.realpath(path).strip().replace("\r\n", "\n").replace("\r", "\n")


def _light_of(path: str, row: NamedRow) -> StatedLight | None:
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
    by_auto = row.cells.get("method", "").lower() == "auto"
    return StatedLight(rgb, (xy[0], xy[1]) if xy else None, temperature, under_tone_curve=by_auto)
