"""A rerun does only what is new, changed or missing."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from ccwb import digests
from ccwb.archive import worker
from ccwb.archive.database import FORMAT_VERSION, Database
from ccwb.archive.ledger import Ledger
from ccwb.batch import spread
from ccwb.batch.workers import InProcess
from ccwb.cli import cli
from ccwb.digests import HashedFile, digest_of
from examples import casts
from tests import scenes
from tests.archive.photos import put, read, shoot, swap
from tests.processes import contents
from tests.systems import HAS_LINKS

LEDGER = Path("out/.ccwb/ledger.sqlite")


@pytest.fixture
def correct(run, monkeypatch):
    """Run over `in`, and give the names of the files that were not skipped, with the records."""
    monkeypatch.setattr(spread, "WorkerPool", lambda *arguments: InProcess())
    for name in ("in/a.jpg", "in/b.dng", "in/sub/c.png"):
        scenes.write(name)

    def again(*options, source="in", output="out"):
        again.result = run("correct", source, "-o", output, "--method", "white-patch", *options)
        again.records = {Path(record["path"]).name: record for record in again.result.records}
        return [name for name, record in again.records.items() if record["status"] != "skipped"]

    assert again() == ["a.jpg", "b.dng", "c.png"]
    return again


def test_only_new_changed_and_missing_files_are_done(correct):
    light = correct.records["a.jpg"]["cct"]
    assert correct() == []
    assert (correct.records["a.jpg"]["message"], correct.records["a.jpg"]["cct"]) == (
        "up to date",
        light,
    )
    scenes.write("in/a.jpg", casts.camera_light(4000)), scenes.write("in/d.tif")
    os.remove("out/sub/c.png")
    assert correct() == ["a.jpg", "d.tif", "c.png"]
    assert correct() == []


def test_an_option_redoes_the_files_that_it_shapes(correct):
    assert correct("--jobs", 2, "--quiet") == []
    assert correct("--exposure", 1) == ["b.dng"]
    assert correct("--exposure", 1, "--set", "percent=50") == ["a.jpg", "b.dng", "c.png"]


def test_an_upgrade_redoes_nothing_without_refresh(correct, monkeypatch):
    assert correct("--refresh") == []
    monkeypatch.setattr(digests, "version_with_models", lambda: "a later one")
    assert correct() == []
    assert len(correct("--refresh")) == 3
    assert correct("--refresh") == []


def test_a_failure_is_reported_once(correct):
    Path("in/bad.jpg").write_text("junk")
    failing = ["bad.jpg"]
    if HAS_LINKS:
        Path("in/link.jpg").symlink_to("nowhere"), failing.append("link.jpg")
    assert (correct(), correct.result.status) == (failing, 1)
    assert (correct("--quiet"), correct.result.status, correct.result.err) == ([], 0, "")
    assert "failed before: not an image" in correct.records["bad.jpg"]["message"]
    assert correct("--retry-failed") == failing
    scenes.write("in/bad.jpg")
    assert (correct(), correct.result.status) == (["bad.jpg"], 0)


@pytest.mark.parametrize(
    "move", [shutil.move, lambda a, b: shutil.copytree(a, b, copy_function=shutil.copy)]
)
def test_either_tree_may_move_with_or_without_its_times(correct, move):
    move("in", "moved in"), move("out", "moved out")
    assert correct(source="moved in", output="moved out") == []
    scenes.write("moved in/a.jpg", casts.camera_light(4000))
    assert correct(source="moved in", output="moved out") == ["a.jpg"]
    assert correct.records["a.jpg"]["status"] == "ok"


@pytest.mark.parametrize("lose", [os.remove, lambda path: path.write_bytes(b"junk" * 500)])
def test_without_the_ledger_matching_outputs_are_adopted(correct, lose):
    lose(LEDGER)
    Path("out/a.jpg").write_text("someone's work")
    inode = Path("out/b.dng.tif").stat().st_ino
    assert correct() == ["b.dng", "c.png"]
    assert "adopted" in correct.records["b.dng"]["message"]
    assert Path("out/b.dng.tif").stat().st_ino == inode
    assert correct("--set", "percent=50") == ["b.dng", "c.png"]
    assert Path("out/a.jpg").read_text() == "someone's work"


def test_an_edited_output_is_kept_even_with_its_old_size_and_time(correct):
    status, edited = os.stat("out/a.jpg"), Path("out/a.jpg").read_bytes()[::-1]
    Path("out/a.jpg").write_bytes(edited)
    os.utime("out/a.jpg", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "a.jpg" not in correct("--quality", 50)
    assert "edited" in correct.records["a.jpg"]["message"]
    assert Path("out/a.jpg").read_bytes() == edited
    assert "a.jpg" in correct("--force")


def test_a_death_between_ledger_and_rename_leaves_no_stale_output(correct, monkeypatch):
    before = Path("out/b.dng.tif").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(
            "ccwb.archive.executor.move_into_place",
            lambda *paths: (_ for _ in ()).throw(KeyboardInterrupt),
        )
        correct("--exposure", -1)
    assert correct.result.status == 130
    assert correct("--exposure", -1) == ["b.dng"]
    assert Path("out/b.dng.tif").read_bytes() != before


@pytest.mark.parametrize("change", ["options", "names"])
def test_a_death_just_after_the_rename_leaves_outputs_ccwbs_own(no_attributes, sync, change):
    """Only the entry that is saved ahead can tell, since the next run wants other bytes."""
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), sync()
    change == "names" and swap("in/a.jpg", "in/b.jpg")

    def place_and_die(finished, target):
        os.replace(finished, target)
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ccwb.archive.executor.move_into_place", place_and_die)
        patch.setattr(Database, "close", lambda database: database._connection.close())
        assert sync("--warmth", 30).status == 130
    assert sync("--warmth", -30).actions == {"a.jpg": "corrected", "b.jpg": "corrected"}


def test_dry_run_shows_the_plan_and_writes_nothing(correct):
    assert len(correct("--dry-run", output="other")) == 3
    assert not Path("other").exists()
    scenes.write("in/d.tif"), os.remove("out/a.jpg")
    before = contents("out"), LEDGER.read_bytes()
    assert correct("--dry-run") == ["a.jpg", "d.tif"]
    assert "missing" in correct.records["a.jpg"]["message"]
    assert (contents("out"), LEDGER.read_bytes()) == before


def test_dry_run_tells_an_edited_output_from_one_that_was_only_touched(sync):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), sync()
    put("out/a.jpg", b"retouched"), os.utime("out/b.jpg", (1, 1))
    for options in (["--dry-run"], []):
        a, b = sync(*options).records
        assert (a["reason"], b["action"]) == ("edited", "up-to-date")


def test_a_newer_ledger_is_left_alone(correct):
    with closing(sqlite3.connect(LEDGER)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (FORMAT_VERSION,)
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    assert (correct(), correct.result.status) == ([], 2)
    assert "newer ccwb" in correct.result.err


def test_another_tree_does_not_take_over_an_output(correct):
    before = contents("out")
    scenes.write("other/a.jpg", casts.camera_light(4000))
    assert (correct(source="other"), correct.result.status) == (["a.jpg"], 1)
    assert (correct(source="other"), correct()) == ([], [])
    assert contents("out") == before


@pytest.mark.parametrize("name", ["A.JPG", "b.dng.tif"])
def test_names_that_differ_only_by_case_or_suffix_do_not_share_an_output(correct, name):
    if Path("in", name).exists():
        pytest.skip("needs a disk that tells letter case apart")
    scenes.write(f"in/{name}")
    assert (correct(), correct.records[name]["status"]) == ([name], "failed")


def test_a_file_that_is_still_arriving_waits(correct, monkeypatch):
    scenes.write("in/d.tif")
    assert correct("--min-age", 60) == []
    real = worker.correct_file

    def interrupted(path, *arguments):
        os.utime(path, (1, 1))
        return real(path, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(worker, "correct_file", interrupted)
        assert correct() == []
    assert "changed while" in correct.records["d.tif"]["message"]
    assert not Path("out/d.tif").exists()
    assert correct("--min-age", 60) == ["d.tif"]


@pytest.mark.parametrize("way", ["in order", "going back", "past the object"])
def test_an_outputs_digest_is_that_of_its_bytes_however_they_were_written(way):
    with HashedFile("a") as file:
        file.writelines([b"first", memoryview(b"second")])
        if way == "going back":
            file.seek(2)
            file.write(b"X")
        elif way == "past the object":
            file.flush()
            os.write(file.fileno(), b"more")
    assert file.digest() == digest_of("a")


CHANGES = {
    "nothing": lambda: None,
    "input": lambda: shoot("in/z.jpg", 9),
    "output": lambda: Path("out/z.jpg").unlink(missing_ok=True),
    "stranger": lambda: put("out/z.jpg", b"mine"),
    "mode": lambda: os.chmod("in/z.jpg", 0o600),
    "folder's mode": lambda: os.chmod("in", 0o700),
    "pin": lambda: CliRunner().invoke(cli, ["pin", "in/z.jpg", "-o", "out", "--light", "A"]),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("first", "then"),
    [((), ()), (("--only-changed",), ()), (("--only-changed",),) * 2, ((), ("--warmth", 30))],
)
def test_the_shortcut_of_a_quiet_run_misses_nothing(sync, cron, change, first, then):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), shoot("in/z.jpg", 3, cast=False), cron(*first)
    CHANGES[change](), shutil.copytree("out", "slow")
    cron(*then), sync(*then, output="slow")
    results = []
    for folder in ("out", "slow"):
        with closing(Ledger(f"{folder}/.ccwb/ledger.sqlite")) as ledger:
            modes = {name: os.stat(f"{folder}/{name}").st_mode for name in read(folder)}
            results.append((read(folder), modes, ledger.last_run().counts))
    assert results[0] == results[1]
