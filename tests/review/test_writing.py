"""What the page says of the disk, and its undo, in a real browser."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from playwright.sync_api import expect

from tests import scenes
from tests.archive.photos import put, read, rot
from tests.processes import wait_until
from tests.review.driving import METHOD, pins
from tests.review.test_page import shoot_some


def test_each_file_that_write_cannot_do_is_named_until_it_is_remedied(review, run, visit):
    shoot_some(["a", "b", "disk/c"])
    run("correct", "in", "-o", "out", *METHOD)
    tab = visit(review())
    tab.counts("All written")
    for name in ("a.jpg", "c.jpg"):
        tab.open(name), tab.press("l", "Escape")
    tab.counts("Write 2 files")

    put("out/a.jpg", b"retouched")
    Path("in/disk").rename("unmounted"), Path("in/disk").mkdir()
    tab.button("2 cannot be written").click()
    tab.reads("#report", re.compile("a.jpg was edited since ccwb wrote it.*move that file away"))
    tab.reads("#report", "c.jpg: it cannot be found; mount its disk")
    expect(tab("#write")).to_have_text("Write")
    expect(tab.card("c.jpg")).to_have_count(0)
    tab.button("Close").click()

    Path("out/a.jpg").unlink()
    Path("in/disk").rmdir(), Path("unmounted").rename("in/disk")
    expect(tab.card("c.jpg")).to_contain_text("pinned")
    tab.button("Write 2 files").click(), tab.counts("All written")
    expect(tab("#obstacles")).to_be_hidden()
    assert [read("out")[name] == read("in")[name] for name in ("a.jpg", "disk/c.jpg")] == [True] * 2


def test_a_decision_on_a_file_that_has_rotted_is_unwritten_until_it_is_back(review, run, visit):
    shoot_some("ab"), run("correct", "in", "-o", "out", *METHOD, "--mirror")
    run("pin", "in/a.jpg", "-o", "out", "--as-is")
    good, tab = read("in")["a.jpg"], visit(review())
    rot("in/a.jpg"), tab.counts("1 cannot be written")
    expect(tab("#write")).to_have_text("Write")
    put("in/a.jpg", good), tab.counts("Write 1 file")


def test_a_pinned_file_that_has_left_its_folder_empty_is_not_waited_for(review, run, visit):
    shoot_some(["a", "old/b"]), run("pin", "in/old", "-o", "out", "--as-is")
    run("correct", "in", "-o", "out", *METHOD), Path("in/old/b.jpg").rename("in/b.jpg")
    tab = visit(review())
    tab.button("Write 1 file").click(), tab.counts("All written")


def test_what_a_sidecar_cannot_hold_is_named_with_its_remedy(review, run, visit):
    scenes.write("in/a.dng").rename("in/a.CR2"), scenes.write("in/b.dng", patch=26)
    run("pin", "in", "-o", "out", "--light", "4000K", "--brighten", "1")
    tab = visit(review(*METHOD, "--sidecar", "xmp"))
    tab.button("Write 1 sidecar").click(), tab.reads("#progress", "1 written")
    expect(tab("#write")).to_have_text("Write")
    tab.button("1 cannot be written").click()
    tab.reads("#report", "a.CR2: its sidecar holds only the white")
    tab.reads("#report", re.compile("beside a DNG. A review without --sidecar develops it"))


def test_undo_follows_a_rename_and_leaves_later_decisions(review, run, visit):
    shoot_some("abc"), run("correct", "in", "-o", "out", *METHOD)
    tab = visit(address := review() + "#sort=name")
    tab.open("a.jpg")
    for following in ("b.jpg", "c.jpg"):
        tab.press("l"), tab.sees(following)
    tab.press("l"), tab.reads("#toast", "last photograph"), tab.press("Escape")

    other = visit(address)
    other.open("c.jpg"), other.type("k", "4000"), other.reads("#words", "4000 K")
    run("pin", "in/b.jpg", "-o", "out", "--as-is")
    Path("in/a.jpg").rename("in/renamed.jpg"), tab.page.reload()
    expect(tab.card("renamed.jpg")).to_contain_text("pinned")

    for name in ("c.jpg", "b.jpg"):
        tab.press("u")
        tab.reads("#toast", f"Nothing was undone. The later decision on {name} stays.")
    tab.press("u"), tab.reads("#toast", "Undone for 1 photograph")
    expect(tab.card("renamed.jpg")).not_to_contain_text("pinned")
    assert {name: note[:6] for name, note in pins().items()} == {
        "b.jpg": "as it ",
        "c.jpg": "4000 K",
    }


def test_the_page_shows_what_a_sidecar_has_and_follows_an_undo(review, visit):
    for number, name in enumerate("ab"):
        scenes.write(f"in/{name}.dng", patch=24 + 2 * number).rename(f"in/{name}.CR2")
    tab = visit(review(*METHOD, "--sidecar", "xmp", "--warmth", "20"))

    def write_and_compare(stem):
        tab.press("Control+s"), tab.button("Write only my decisions").click()
        tab.reads("#words", "sidecar has")
        text = Path(f"in/{stem}.xmp").read_text()
        kelvin, tint = (re.search(f'{key}="(.*?)"', text)[1] for key in ("Temperature", "Tint"))
        tab.reads("#words", f"sidecar has {kelvin} K, tint {tint}")
        expect(tab("#progress")).to_contain_text("1 written")
        return int(kelvin)

    tab.open("a.CR2"), tab.type("k", "5000"), tab.reads("#words", "pinned: 5000 K")
    assert write_and_compare("a") > 5300  # the warmth is in it

    for suffix in (".CR2", ".xmp"):
        Path(f"in/a{suffix}").rename(f"in/z{suffix}")
    tab.press("Escape"), tab.open("z.CR2"), tab.press("u"), tab.reads("#words", "sidecar gets")
    assert write_and_compare("z") < 4000
    tab.press("Escape"), tab.counts("Write 1 sidecar")
    assert not Path("in/b.xmp").exists()
    Path("in/z.xmp").unlink(), tab.counts("Write 2 sidecars")


def test_a_write_that_the_servers_end_cuts_short_is_said_to_be_unfinished(review, run, visit):
    (
        shoot_some("ab"),
        run("correct", "in", "-o", "out", *METHOD),
        run("pin", "in", "-o", "out", "--as-is"),
    )
    tab = visit(review())
    with closing(sqlite3.connect("out/.ccwb/ledger.sqlite")) as ledger:
        ledger.execute("BEGIN IMMEDIATE")  # which keeps the Write waiting
        tab.button("Write 2 files").click(), tab.reads("#write", "Writing")
        wait_until(Path("out/.ccwb/writing").exists)
        review.process.kill(), review.process.wait()
    expect(tab("#unfinished")).to_be_visible()

    tab = visit(review())
    tab.reads("#progress", "The last Write has not finished")
    tab.button("Write 2 files").click(), tab.counts("All written")
    tab.reads("#progress", "Finished")
