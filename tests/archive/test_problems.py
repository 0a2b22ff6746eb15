"""A problem is reported once, also by a quiet run."""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ccwb.archive.ledger import Ledger
from ccwb.pipeline import photograph
from tests.archive.photos import put, read, shoot
from tests.systems import IS_WINDOWS, native, needs_links

LEDGER = Path("out/.ccwb/ledger.sqlite")


def test_a_table_that_matches_nothing(cron):
    shoot("in/a.jpg", 1), put("lights.csv", b"path,cct\nelsewhere/a.jpg,3000\n")
    result = cron("--lights", "lights.csv")
    assert (result.status, result.err.count("\n"), "none of these" in result.err) == (2, 1, True)


def test_a_changed_input_whose_output_was_edited(cron):
    shoot("in/a.jpg", 1), cron(), put("out/a.jpg", b"retouched")
    assert cron().err == ""
    shoot("in/a.jpg", 1, title="new")
    assert ("edited" in cron().err, cron().err, read("out")) == (True, "", {"a.jpg": b"retouched"})


@needs_links
def test_a_link_to_a_missing_disk_each_time_that_it_goes(cron, sync):
    shoot("in/a.jpg", 1), shoot("disk/b.jpg", 2), Path("in/2019").symlink_to("../disk")
    for _ in "12":
        assert cron().status == 0
        os.rename("disk", "unmounted")
        assert ("2019" in cron().err, cron().err) == (True, "")
        assert "1 up to date, 1 failed before, 0 failed" in sync().err
        os.rename("unmounted", "disk")


def test_a_fault_in_ccwb_is_not_remembered(sync, run, monkeypatch):
    shoot("in/a.jpg", 1)
    with monkeypatch.context() as patch:
        patch.setattr(photograph, "assess", lambda *arguments: 1 / 0)
        assert sync().record["reason"] == "internal-error"
    assert "ZeroDivisionError" in run("status", "-o", "out").record["message"]
    assert sync().actions == {"a.jpg": "corrected"}
    assert run("status", "-o", "out").records == []


@pytest.mark.parametrize("part", ["header", "files", "claims", "a leaf"])
def test_a_damaged_ledger_is_set_aside_and_rebuilt(cron, sync, part):
    for number in range(40):
        shoot(f"in/{number}.jpg", number)
    cron()
    before, data = read("out"), bytearray(LEDGER.read_bytes())
    with closing(sqlite3.connect(LEDGER)) as database:
        pages = dict(database.execute("SELECT name, rootpage - 1 FROM sqlite_master"))
    start = 4096 * (pages | {"header": 0, "a leaf": data.rindex(b"corrected") // 4096})[part]
    data[start : start + 4096] = b"\xa5" * 4096
    LEDGER.write_bytes(data)
    first, second = cron("--force"), cron()
    assert (first.status, first.err.count("\n"), "ledger" in first.err) == (0, 1, True)
    assert (second.err, read("out")) == ("", before)
    assert set(sync().actions.values()) == {"up-to-date"}


def test_readers_and_runs_do_not_stand_in_each_others_way(sync, run):
    shoot("in/a.jpg", 1), sync(), shoot("in/b.jpg", 2)
    with closing(Ledger(str(LEDGER), as_copy=True)):
        assert sync().status == 0
    with closing(sqlite3.connect(LEDGER)) as running:
        running.execute("DELETE FROM files")
        assert set(sync("--dry-run").actions.values()) == {"up-to-date"}
        assert run("status", "-o", "out").status == 0


@pytest.mark.skipif(
    IS_WINDOWS or not os.path.exists("/dev/full"), reason="needs a device that is always full"
)
def test_a_full_log_is_named_and_the_work_goes_on(cron):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2)
    result = cron("--log", "/dev/full")
    assert (result.status, result.err.count("/dev/full"), len(read("out"))) == (1, 1, 2)


def test_log_lines_have_a_time_and_an_idle_run_adds_none(cron):
    shoot("in/a.jpg", 1), put("in/bad.jpg", b"junk"), put("old.csv", b"path,status\n")
    cron("--log", "log.jsonl"), cron("--log", "log.jsonl"), cron("--log", "old.csv", "--force")
    lines = list(map(json.loads, Path("log.jsonl").read_text().splitlines()))
    assert [line["time"][:2] for line in lines] == ["20"] * 2
    assert Path("old.csv").read_text() == native("path,status\nin/a.jpg,ok\nin/bad.jpg,failed\n")


def test_a_dry_run_writes_its_sheet(sync):
    shoot("in/a.jpg", 1), sync("--dry-run", "--report", "sheet.html")
    assert ("<img" in Path("sheet.html").read_text(), Path("out").exists()) == (True, False)


def test_status_tells_what_needs_a_person(sync, run):
    assert run("status", "-o", "out").status == 2
    for number, name in enumerate(("edited", "gone", "swapped", "fine")):
        shoot(f"in/{name}.jpg", number)
    mark, shown = ("\x9b", "\\x9b") if IS_WINDOWS else ("\x1b", "\\x1b")  # it forbids the second
    put(f"in/bad{mark}.jpg", b"junk"), sync(), shoot("in/swapped.jpg", 9), sync()
    put("out/edited.jpg", b"retouched"), os.remove("in/gone.jpg"), os.utime("out/fine.jpg")
    found = {r["reason"]: Path(r["path"]).name[:4] for r in run("status", "-o", "out").records}
    assert found == {
        "failed-before": f"bad{mark}",
        "edited": "edit",
        "no-input": "gone",
        "kept": "swap",
    }
    text = run("status", "-o", "out", CCWB_FORMAT=None).out
    assert "1 corrected, 0 left alone, 3 up to date, 1 failed before" in text
    assert f"bad{shown}.jpg: not an image" in text
