"""Outputs reach the disk, and the ledger, before they get their names."""

import errno
import os

import pytest

from ccwb.archive import executor
from ccwb.archive.ledger import Ledger
from ccwb.batch import spread
from tests import scenes
from tests.archive.photos import read, shoot

NAMES = [f"{number}.jpg" for number in range(6)]


@pytest.fixture
def together(run, monkeypatch):
    """Correct six files with real workers, and wait long enough that they are one batch."""
    monkeypatch.setattr(spread, "_PATIENCE", 60)
    for number, name in enumerate(NAMES):
        shoot(f"in/{name}", number)
    return lambda output="out": run("correct", "in", "-o", output, "--method", "gray-world")


def test_a_batch_is_synced_and_saved_once_before_any_of_it_is_named(together, monkeypatch):
    synced, saved, put_ahead = set(), [], Ledger.put_ahead

    def move(staged, target):
        assert os.stat(staged).st_ino in synced
        assert os.fsencode(os.path.basename(target)) in saved[0]
        os.replace(staged, target)

    def save(ledger, entries):
        put_ahead(ledger, entries)
        saved.append([entry.name for entry in entries])

    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(Ledger, "put_ahead", save)
    monkeypatch.setattr(executor, "move_into_place", move)
    assert together().status == 0
    assert (scenes.files_in("out"), len(saved)) == (NAMES, 1)


def test_a_file_that_cannot_be_synced_costs_one_record_and_is_tried_again(together, monkeypatch):
    errors = [OSError(errno.EIO, "Input/output error")]

    def fsync(descriptor):
        if errors and os.fstat(descriptor).st_mtime_ns == os.stat("in/0.jpg").st_mtime_ns:
            raise errors.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    first = together().records[0]
    assert (first["status"], "cannot write" in first["message"]) == ("failed", True)
    assert scenes.files_in("out") == NAMES[1:]
    assert together().records[0]["status"] == "ok"


def test_a_run_that_dies_within_a_batch_is_finished_by_the_next(
    together, no_attributes, monkeypatch
):
    def move(staged, target):
        os.replace(staged, target)
        if target.endswith(NAMES[2]):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(executor, "move_into_place", move)
        assert together().status == 130
    assert (together().status, together("usual").status) == (0, 0)
    assert read("out") == read("usual")
