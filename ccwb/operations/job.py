"""A folder's job: which runs become it, and how a run or a review repeats it."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from ccwb.archive.folder import OutputFolder, is_within
from ccwb.archive.job import Job, read_job, remembered, write_job
from ccwb.archive.ledger import Ledger
from ccwb.archive.reconciling.relocation import Relocations
from ccwb.archive.sources import Coverage, absolute
from ccwb.batch.discovery import find_inputs
from ccwb.errors import UsageError
from ccwb.matrices.matrix import Matrix
from ccwb.modes.registry import get_mode
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import Shapes, Verb, declaration_of
from ccwb.options.groups import FileOptions
from ccwb.options.presets import Preset, built_in_presets, load_preset
from ccwb.pipeline.setup import Setup, make_setup, merged
from ccwb.settings import field_name
from ccwb.text.quoting import shell_words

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


class JobKeeper:
    """Decides whether a run becomes its output folder's job, and saves the job if so.

    A run becomes the job if it has `--remember`, if it covers just the job's folders, or if there
    is no job yet and it covers folders that hold most of the ledger's entries.
    """

    def __init__(
        self, folder: OutputFolder, ledger: Ledger, paths: Sequence[str], setup: Setup
    ) -> None:
        self._folder, self._ledger, self._is_told = folder, ledger, setup.options.archive.remember
        self._coverage, self._new = Coverage(paths, FileOptions()), _job_of(paths, setup, folder)
        self._is_of_folders = bool(paths) and len(self._coverage.folders) == len(paths)
        self._had_entries, self._old, self._is_settled = ledger.has_entries(), None, False
        if self._is_told and (self._new is None or not all(map(os.path.exists, paths))):
            raise UsageError(
                "--remember needs paths that exist, a matrix only as a file, and a light as text"
            )
        try:
            self._old = read_job(folder)
        except UsageError as error:
            if not self._is_told:
                _log.warning("%s; --remember replaces it with this run", error)
                self._is_settled = True

    def begin(self) -> None:
        """Save the job at once where that is certain, so that an interruption does not lose it."""
        is_first = not (self._old or self._had_entries)
        is_same = self._old and self._is_over(self._old.paths)
        if self._is_told or (self._is_of_folders and (is_first or is_same)):
            self._save()

    def end(self, relocations: Relocations) -> None:
        """Decide the cases that `begin` left open, now that `relocations` tells what has moved."""
        if self._is_settled or self._new is None:
            return
        if self._old is None:
            if self._is_of_folders and self._holds_most_entries():
                self._save()
            return
        paths = [relocations.follow(path) for path in self._old.paths]
        if self._is_of_folders and (self._is_over(paths) or self._takes_over_from(paths)):
            self._save()
        elif not all(_is_among(path, paths) for path in self._new.paths):
            _log.info(
                "the job of %s still covers %s; --remember makes this run its job instead",
                self._folder.path,
                shell_words(self._old.paths),
            )

    def _is_over(self, paths: Sequence[str]) -> bool:
        """Return whether this run's paths name the same files and folders as `paths`."""
        own = self._new.paths if self._new else ()
        return set(map(os.path.realpath, own)) == set(map(os.path.realpath, paths))

    def _takes_over_from(self, paths: Sequence[str]) -> bool:
        """Return whether `paths` are all gone, and this run's folders hold every ledger entry."""
        return (
            self._had_entries
            and not any(map(os.path.exists, paths))
            and all(self._holds(*row) for row in self._ledger.sources())
        )

    def _holds_most_entries(self) -> bool:
        return sum(1 if self._holds(*row) else -1 for row in self._ledger.sources()) >= 0

    def _holds(self, name: bytes, source: bytes) -> bool:
        return self._coverage.holds(os.fsdecode(source), os.fsdecode(name))

    def _save(self) -> None:
        old, new, is_settled = self._old, self._new, self._is_settled
        self._is_settled = True
        if is_settled or new is None or new == old:
            return
        write_job(self._folder, new)
        if old and (differences := _differences(old, new)):
            _log.info("the job of %s has changed: %s", self._folder.path, differences)


def _job_of(paths: Sequence[str], setup: Setup, folder: OutputFolder) -> Job | None:
    """Return the job that would repeat a run, or None if no file could hold it."""
    origins = [layer.origin for layer in setup.layers]
    own = origins.index(folder.job) if folder.job in origins else len(origins) - 1
    options = remembered(merged(layer.options for layer in setup.layers[own:]))
    if isinstance(options.get("matrix"), Matrix) or setup.has_light_of_record:
        return None
    if not own:  # a default is worth storing only where it overrides a preset
        options = {name: value for name, value in options.items() if value != FIELDS[name].default}
    settings: dict[str, dict[str, Any]] = {}
    for layer in setup.layers[own:]:
        for name, table in layer.tables.items():
            settings[name] = settings.get(name, {}) | {k: _located(v) for k, v in table.items()}
    for name, value in options.items():
        if declaration_of(FIELDS[name]).names_file:
            options[name] = _located(value)
    if "relative_to" in options:
        options["relative_to"] = absolute(options["relative_to"])
    return Job(
        paths=tuple(dict.fromkeys(map(absolute, paths))),
        presets=tuple(
            name.lower() if name.lower() in built_in_presets() else absolute(name)
            for name in origins[:own]
        ),
        options=options,
        settings=settings,
        start=(setup.start or os.getcwd()) if setup.options.known.lights else "",
    )


def _located(value: Any) -> Any:
    """Return an option's value with the path made absolute, if the value names a file."""
    if isinstance(value, tuple | list):
        return list(map(_located, value))
    if isinstance(value, str):
        for name in (value, value.partition("#")[0]):
            if os.path.isfile(name):
                return absolute(name) + value[len(name) :]
    return value


def _differences(old: Job, new: Job) -> str:
    """Return how a job has changed, in words for the log."""
    before, after = old.flags(), new.flags()
    parts = {
        "it now covers": [] if old.paths == new.paths else [shell_words(new.paths)],
        "it now has": [flag for flag in after if flag not in before],
        "it no longer has": [flag for flag in before if flag not in after],
    }
    return "; ".join(f"{words} {' '.join(items)}" for words, items in parts.items() if items)


def _is_among(path: str, folders: Sequence[str]) -> bool:
    spellings = (absolute, os.path.realpath)
    return any(is_within(spell(path), spell(folder)) for folder in folders for spell in spellings)
