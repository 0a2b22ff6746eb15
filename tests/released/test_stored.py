"""What the first release stored still opens. Commit c4434cf wrote all that is in `stored`:

ccwb correct in -o out --preset preset.toml
ccwb build-matrix --camera nikon-5100 --illuminants daylight --set bins=16 -o matrix.npz
ccwb calibrate RAWS -o calibration.npz
"""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import ccwb
from tests import scenes
from tests.processes import contents

CORRECT = ("correct", "in", "-o", "out", "--preset", "preset.toml")


@pytest.fixture(autouse=True)
def stored(in_empty_folder):
    shutil.copytree(Path(__file__).parent / "stored", ".", dirs_exist_ok=True)
    for path in filter(Path.is_file, [*Path("in").rglob("*"), *Path("out").rglob("*")]):
        os.utime(path, (1700000000, 1700000000))


@pytest.mark.parametrize(
    ("name", "light"),
    [("matrix.npz", (0.53653, 1, 0.66494)), ("calibration.npz", (0.69619, 1, 0.47856))],
)
def test_a_matrix_gives_the_light_that_it_gave(name, light):
    assert ccwb.estimate("in/sub/raw.dng", matrix=name).rgb == pytest.approx(light, abs=1e-3)


def test_the_ledger_migrates_whole_and_nothing_is_redone(run):
    Path("in/bad.jpg").unlink()  # its failure is remembered with an owner that is not ours
    before = contents("out")
    assert "link.jpg" in run("status", "-o", "out").out
    for options in (["--dry-run"], [], ["--checksum"]):
        records = {Path(r["path"]).name: r for r in run(*CORRECT, *options).records}
        assert {r["action"] for r in records.values()} == {"up-to-date"}
        assert (records["warm.png"]["cct"], records["gray.png"]["reason"]) == (3443, "monochrome")
    assert contents("out") == before
    with closing(sqlite3.connect("out/.ccwb/ledger.sqlite")) as ledger:
        assert ledger.execute("PRAGMA user_version").fetchone() == (4,)
        assert ledger.execute("SELECT count(*) FROM files").fetchone() == (6,)


def test_its_outputs_are_still_ccwbs_own(run):
    assert "exists" not in run(*CORRECT, "--light", "3000K").out
    assert len(scenes.files_in("out")) == 6  # and the copy, which may have been an original
    (kept,) = Path("out").glob("fine.earlier-*.png")
    assert kept.read_bytes() == Path("in/fine.png").read_bytes()


def test_a_photograph_that_it_does_not_know_is_kept(run):
    before = Path("out/warm.jpg").read_bytes()
    scenes.write("in/warm.jpg", patch=10)
    run(*CORRECT)
    assert [path.read_bytes() for path in Path("out").glob("warm.earlier-*")] == [before]
