import os
from pathlib import Path

import pytest

from ccwb.batch import spread
from ccwb.batch.workers import InProcess


@pytest.fixture
def sync(run, monkeypatch):
    """Correct `in` into `out`, in this process, or with no `source` repeat the job.

    The result's `of` has each file's record by its file name, and `named` by its whole name.
    """
    monkeypatch.setattr(spread, "WorkerPool", lambda *arguments: InProcess())

    def correct(*options, source="in", output="out", **variables):
        told = (source, "--method", "gray-world") if source else ()
        result = run("correct", *told, "-o", output, *options, **variables)
        result.of = {Path(record["path"]).name: record for record in result.records}
        result.named = {
            record["path"].partition(f"{source}/")[2]: record for record in result.records
        }
        result.actions = {name: record["action"] for name, record in result.of.items()}
        return result

    return correct


@pytest.fixture
def cron(sync):
    return lambda *options, **more: sync("--quiet", *options, CCWB_FORMAT=None, **more)


@pytest.fixture
def forbid_computing(monkeypatch):
    """Call it, and each file that would be worked on fails from then on."""
    return lambda: monkeypatch.delattr("ccwb.archive.worker.correct_file")


@pytest.fixture
def attributes():
    try:
        os.setxattr(".", "user.test", b"")
    except (OSError, AttributeError):
        pytest.skip("needs a disk with extended attributes")


@pytest.fixture
def no_attributes(monkeypatch):
    monkeypatch.delattr(os, "setxattr", raising=False)
