"""Repeat an output folder's job, in a run or in a review."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from ccwb.archive.folder import OutputFolder, is_within
from ccwb.archive.job import Job, read_job, remembered
from ccwb.archive.ledger import Ledger
from ccwb.archive.sources import Coverage
from ccwb.batch.discovery import find_inputs
from ccwb.errors import UsageError
from ccwb.modes.registry import get_mode
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Shapes, Verb, declaration_of
from ccwb.options.groups import FileOptions
from ccwb.options.presets import Preset, load_preset
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.settings import field_name

_log = logging.getLogger(__name__)


def job_to_repeat(
    output: str, given: Mapping[str, Any], variables: Mapping[str, Any] | None = None
) -> tuple[tuple[str, ...], Setup]:
    """Return the paths of a folder's job, and its setup with `given` and `variables` laid over it.

    Raises `UsageError` if there is no job, or if one of its disks seems not to be mounted.
    """
    folder = OutputFolder(output)
    if (job := read_job(folder)) is None:
        why = " yet." if os.path.isdir(folder.state) else "; is it mounted?"
        raise UsageError(f"{output} has no job{why} Give a file or a folder.")
    setup = _setup_over(layers := _layers_of(job, folder), given, variables)
    archive = setup.options.archive
    is_told = any("prune" in layer.options for layer in setup.layers[len(layers) :])
    if archive.prune and not (is_told or archive.remember) and _overrides(setup, layers):
        _log.info("--prune is off in this run, since an option overrides the job")
        setup = setup.with_options(prune=False)
    for path in job.paths:
        if (fault := sign_of_missing_disk(path, output)) and (
            not os.path.exists(path) or _has_entries_in(folder, path)
        ):
            raise UsageError(f"{path}, of {output}'s job, is {fault}; is it mounted?")
    return job.paths, replace(setup, start=job.start)


def job_to_review(
    paths: Sequence[str] | None, output: str, given: Mapping[str, Any], variables: Mapping[str, Any]
) -> tuple[Sequence[str], Setup]:
    """Return the paths and the setup of a review, which never prunes.

    Without `paths` they are the job's. With `paths` the options are still the job's, unless
    `given` holds one that shapes outputs.
    """
    folder = OutputFolder(output)
    if paths is None:
        paths, setup = job_to_repeat(output, {**given, "prune": False}, variables)
    elif _shapes_outputs(given) or (job := read_job(folder)) is None:
        setup = make_setup(given, Verb.CORRECT, variables)
    else:
        setup = replace(_setup_over(_layers_of(job, folder), given, variables), start=job.start)
        if "relative_to" not in given:
            paths, setup = _named_as_in(job, paths, setup)
    return paths, setup.with_options(prune=False)


def mode_settings_of(job: Job | None, folder: OutputFolder, mode: str) -> Any:
    """Return the settings that a folder's job gives a mode, or else the mode's defaults."""
    with suppress(UsageError):
        if job:
            return _setup_over(_layers_of(job, folder), {"mode": mode}, None).decision.settings
    return get_mode(mode).settings()


def sign_of_missing_disk(path: str, output: str, *, others: bool = True) -> str | None:
    """Return "missing" or "empty" if `path` looks like a disk that is not mounted, or None.

    Without `others`, a folder that holds no photograph counts as empty.
    """
    if not os.path.exists(path):
        return "missing"
    found = find_inputs([path], FileOptions(), output, others=others)
    return "empty" if os.path.isdir(path) and all(item.problem for item in found) else None


def _shapes_outputs(given: Mapping[str, Any]) -> bool:
    return bool(given.get("preset") or given.get("settings")) or any(
        declaration_of(FIELDS[name]).shapes is not Shapes.NOTHING for name in given.keys() & FIELDS
    )


def _named_as_in(job: Job, paths: Sequence[str], setup: Setup) -> tuple[Sequence[str], Setup]:
    """Return the paths and the setup with which inputs get the names that the job gives them.

    This lets a review of a subfolder find the outputs of the whole job.
    """
    own, real = setup.options.files.relative_to, list(map(os.path.realpath, paths))
    root = None
    for top in [own] if own else filter(os.path.isdir, job.paths):
        if all(is_within(path, os.path.realpath(top)) for path in real):
            parts = (os.path.relpath(path, os.path.realpath(top)) for path in real)
            paths = [os.path.normpath(os.path.join(top, part)) for part in parts]
            root = top if own or paths != [top] else None
            break
    return paths, setup.with_options(relative_to=root)


def _setup_over(
    layers: list[Preset], given: Mapping[str, Any], variables: Mapping[str, Any] | None
) -> Setup:
    """Return the setup that `given` and `variables` make when laid over a job's `layers`."""
    more = given.get("preset") or []
    presets = [*layers, *(more if isinstance(more, list | tuple) else [more])]
    return make_setup({**given, "preset": presets}, Verb.CORRECT, variables)


def _layers_of(job: Job, folder: OutputFolder) -> list[Preset]:
    """Return a job's presets, without their one-time switches, and then its own options."""
    try:
        presets = list(map(load_preset, job.presets))
    except UsageError as error:
        raise UsageError(f"a preset of {folder.path}'s job: {error}") from error
    tables = {field_name(name): table for name, table in job.settings.items()}
    return [
        *(replace(preset, options=remembered(preset.options)) for preset in presets),
        Preset(folder.job, options=job.options, tables=tables),
    ]


def _overrides(setup: Setup, layers: list[Preset]) -> bool:
    """Return whether a setup differs from the one that the job's own layers give."""

    def essence(setup: Setup) -> object:
        options = replace(setup.options, running=Options().running)
        return remembered(options.by_name()), setup.choices, setup.decision.settings

    with suppress(UsageError):
        return essence(setup) != essence(make_setup({"preset": layers}, Verb.CORRECT))
    return True


def _has_entries_in(folder: OutputFolder, path: str) -> bool:
    coverage = Coverage([path], FileOptions())
    with closing(Ledger(folder.ledger, as_copy=True)) as ledger:
        return any(coverage.holds(os.fsdecode(s), os.fsdecode(n)) for n, s in ledger.sources())
