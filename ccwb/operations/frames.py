"""Study the photos of a series, folder by folder, reading only those that are new."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

from ccwb.archive.recipes import recipe_of
from ccwb.archive.studies import Studies, open_studies
from ccwb.batch.discovery import Input
from ccwb.batch.spread import Finished, spread
from ccwb.digests import stamp_at
from ccwb.errors import Transient
from ccwb.options.groups import RunOptions
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.studying import Study, packed, study_photo, unpacked

Folder = dict[str, Study]
"""The photos of one folder that can be pooled, by path."""


class _Task(NamedTuple):
    path: str
    setup: Setup
    name: str
    key: str


def studied_folders(
    inputs: Iterable[Input], setup: Setup, running: RunOptions, cache: str | None
) -> Iterator[Folder]:
    """Yield, for each folder of the inputs, the studies of its photos by path.

    `cache` is the file that keeps studies between runs, if there is one.
    """
    options, recipe = setup.options, recipe_of(setup, of_raw=False)
    photos = sorted((i for i in inputs if i.kind == "photo" and not i.problem), key=_folder_of)
    tasks = [
        _Task(i.path, setup, i.relative, f"{stamp_at(i.path, follow_links=True)} {recipe}")
        for i in photos
    ]
    archive = options.archive
    rereads = options.output.force or archive.checksum or archive.refresh or archive.retry_failed
    kind = options.known.series or ""
    with open_studies(cache, kind, may_write=not options.output.dry_run) as studies:
        is_new = [studies.get(task.name, task.key) is None or rereads for task in tasks]
        unknown = (task for task, new in zip(tasks, is_new, strict=True) if new)
        fresh = spread(unknown, lambda task: task, _study, running)
        try:
            for _, group in groupby(zip(tasks, is_new, strict=True), lambda t: _folder_of(t[0])):
                found = {
                    task.path: _kept(next(fresh), studies) if new else _recalled(task, studies)
                    for task, new in group
                }
                yield {path: study for path, study in found.items() if study}
        finally:
            fresh.close()
        studies.forget_what_is_gone()


def _folder_of(item: Input | _Task) -> str:
    return os.path.abspath(os.path.dirname(item.path))


def _study(task: _Task) -> Study | None:
    return study_photo(task.path, task.setup)


def _kept(done: object, studies: Studies) -> Study | None:
    """Store a worker's study in the cache, and return the study.

    A file that cannot be pooled gives None. That is stored too, unless the failure may pass.
    """
    if not isinstance(done, Finished) or isinstance(done.result, Transient):
        return None
    study = done.result if isinstance(done.result, Study) else None
    studies.put(done.task.name, done.task.key, done.task.path, packed(study))
    return study


def _recalled(task: _Task, studies: Studies) -> Study | None:
    """Return a photo's study from the cache, or study it again if that copy is unusable."""
    with suppress(ValueError):
        if (data := studies.get(task.name, task.key)) is not None:
            return unpacked(data)
    (done,) = spread([task], lambda task: task, _study, task.setup.options.running)
    return _kept(done, studies)
