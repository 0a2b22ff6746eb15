from pathlib import Path

import pytest

from ccwb.batch import spread
from ccwb.batch.workers import InProcess


@pytest.fixture
def sync(run, monkeypatch):
    """Correct `in` into `out`, in this process. The result's `of` has each file's record."""
    monkeypatch.setattr(spread, "WorkerPool", lambda *arguments: InProcess())

    def correct(*options, source="in", output="out", **variables):
        result = run(
            "correct", source, "-o", output, "--method", "gray-world", *options, **variables
        )
        result.of = {Path(record["path"]).name: record for record in result.records}
        result.actions = {name: record["action"] for name, record in result.of.items()}
        return result

    return correct


@pytest.fixture
def cron(sync):
    return lambda *options, **more: sync("--quiet", *options, CCWB_FORMAT=None, **more)
