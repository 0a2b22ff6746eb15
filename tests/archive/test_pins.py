"""A person's decision lasts until that person changes it."""

import json
import os
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ccwb.archive.ledger import Ledger
from ccwb.color.difference import angle
from examples import casts, dng
from tests import scenes
from tests.archive.photos import (
    binned,
    copy_without_times,
    jpeg,
    pixels,
    put,
    read,
    rot,
    shoot,
    swap,
)
from tests.systems import native, needs_links

PINS = Path("out/.ccwb/pins.jsonl")


@pytest.fixture
def pin(run, sync):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), sync()
    return lambda *words, path="in/a.jpg": run("pin", path, "-o", "out", *words)


def pinned(result):
    return {name for name, record in result.named.items() if record["reason"] == "pinned"}


def listed(run):
    records = run("status", "-o", "out").records
    pins = (record for record in records if "pin" in record["reason"])
    return [(r["reason"], Path(os.path.relpath(r["path"])).as_posix()) for r in pins]


def test_the_next_run_applies_a_pin_and_treats_the_rest_as_usual(pin, sync):
    shutil.copy("in/a.jpg", "in/copy.jpg"), sync()
    before = read("out")
    assert pin("--as-is").status == 0
    assert sync().actions == {"a.jpg": "unchanged", "b.jpg": "up-to-date", "copy.jpg": "up-to-date"}
    assert read("out") == before | {"a.jpg": read("in")["a.jpg"]}
    assert set(sync().actions.values()) == {"up-to-date"}
    os.rename("in/a.jpg", "elsewhere.jpg")
    assert sync().actions["copy.jpg"] == "up-to-date"
    os.rename("elsewhere.jpg", "in/a.jpg")
    pin("--clear"), sync()
    assert read("out") == before


@pytest.mark.parametrize(
    "options",
    [
        ("--force",),
        ("--light", "9000K"),
        ("--strength", 0),
        ("--mode", "mixed"),
        ("--series", "same"),
        ("--lights", "b.csv"),
    ],
)
def test_a_pin_outranks_the_runs_options(pin, sync, run, options):
    decision = ("--light", "tungsten", "--strength", 0.6, "--warmth", 10)
    run("correct", "in/a.jpg", "-o", "expected", *decision), pin(*decision)
    put("b.csv", b"path,cct\nin/b.jpg,4000\n")
    assert sync(*options).of["a.jpg"]["reason"] == "pinned"
    assert read("out")["a.jpg"] == read("expected")["a.jpg"]


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda: os.renames("in/a.jpg", "in/2024/c.jpg"), "c.jpg"),
        (lambda: shoot("in/a.jpg", 1, title="Holiday"), "a.jpg"),
        (lambda: put("in/a.jpg", jpeg(np.rot90(pixels(1)))), "a.jpg"),
        (lambda: (os.remove("in/a.jpg"), shoot("in/c.jpg", 1, title="Holiday")), "c.jpg"),
        (lambda: (os.remove("in/a.jpg"), put("in/c.jpg", jpeg(np.rot90(pixels(1))))), "c.jpg"),
        (lambda: swap("in/a.jpg", "in/b.jpg"), "b.jpg"),
        (lambda: (os.rename("in/a.jpg", "in/c.jpg"), put("in/a.jpg", b"junk")), "c.jpg"),
        (lambda: (os.remove("out/.ccwb/ledger.sqlite"), os.remove("out/a.jpg")), "a.jpg"),
    ],
    ids=[
        "renamed",
        "tagged",
        "turned",
        "renamed and tagged",
        "renamed and turned",
        "swapped",
        "renamed for junk",
        "ledger lost",
    ],
)
@pytest.mark.parametrize("was_applied", [False, True])
def test_a_pin_follows_its_photograph(pin, sync, change, name, was_applied):
    pin("--as-is")
    if was_applied:
        sync()
    change()
    record = sync().of[name]
    assert (record["reason"], Path(record["output"]).read_bytes()) == (
        "pinned",
        Path(record["path"]).read_bytes(),
    )
    assert sync().actions[name] == "up-to-date"


def test_a_pin_stays_with_a_tree_that_moves_and_not_with_a_name(pin, sync):
    pin("--as-is"), os.rename("in", "moved")
    assert sync(source="moved").of["a.jpg"]["reason"] == "pinned"
    shoot("moved/a.jpg", 9)
    assert sync(source="moved").of["a.jpg"]["reason"] == "cast"


def test_a_patch_a_table_and_a_raw_as_it_was_shot(run, sync):
    shot = casts.camera_light(5000)
    (
        scenes.write("in/patch.png"),
        scenes.write("in/table.dng"),
        put("t.csv", b"path;CCT\nin/table.dng;4100\n"),
    )
    dng.write_dng(Path("in/shot.dng"), scenes.camera_chart(patch=20), as_shot=tuple(shot))
    run("pin", "in/patch.png", "-o", "out", "--patch", "0.37,0.8,0.1,0.15")
    (
        run("pin", "in", "-o", "out", "--lights", "t.csv"),
        run("pin", "in/shot.dng", "-o", "out", "--as-is"),
    )
    records = sync().of
    assert angle(scenes.patch(scenes.read("out/patch.png")), [1, 1, 1]) < 0.5
    assert records["table.dng"]["cct"] == 4100
    assert angle(scenes.rgb(records["shot.dng"]), shot) < 0.05
    assert "4100 K" in run("status", "-o", "out", CCWB_FORMAT=None).out


@pytest.mark.parametrize(
    "words", [(), ("--as-is", "--clear"), ("--as-is", "--light", "A"), ("--light", "dim")]
)
def test_a_pin_is_one_decision(pin, words):
    assert (pin(*words).status, PINS.exists()) == (2, False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_pins_that_an_editor_saved_still_hold(pin, sync, encoding):
    pin("--as-is")
    PINS.write_bytes(("\n" + PINS.read_text().replace("\n", " \r\n\r\n")).encode(encoding))
    assert sync().of["a.jpg"]["reason"] == "pinned"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 3', '"version": 4', "newer"),
        ("as_is", "asis", "line 2"),
        ("true", "", "line 2"),
    ],
)
def test_pins_that_cannot_be_read_stop_the_run(pin, sync, old, new, words):
    pin("--as-is")
    PINS.write_text(text := PINS.read_text().replace(old, new))
    result = sync("--force")
    assert (result.status, words in result.err) == (2, True)
    assert (pin("--clear").status, PINS.read_text()) == (2, text)


@pytest.mark.parametrize("emptied", [b"", b"\xef\xbb\xbf\r\n", bytes(300)])
def test_an_emptied_file_stops_the_run_until_it_is_deleted(pin, sync, emptied):
    pin("--as-is"), sync(), PINS.write_bytes(emptied)
    before, result = read("out"), sync()
    assert (result.status, "pins.jsonl is empty" in result.err, read("out")) == (2, True, before)
    PINS.unlink()
    assert sync().actions["a.jpg"] == "corrected"


@pytest.mark.parametrize("copy", [shutil.copytree, copy_without_times, os.rename])
@pytest.mark.parametrize("runs", ["never", "before the pins", "after the pins"])
def test_each_album_keeps_its_own_pin_when_the_source_is_copied(run, sync, copy, runs):
    for name in ("a.jpg", "one/a.jpg", "two/a.jpg", "three/a.jpg"):
        shoot(f"in/{name}", 1), os.utime(f"in/{name}", (1e9, 1e9))
    if runs != "never":
        sync()
    run("pin", "in/one", "-o", "out", "--as-is"), run("pin", "in/two", "-o", "out", "--light", 3000)
    if runs == "after the pins":
        sync()
    copy("in", "new")
    result = sync(source="new")
    assert (pinned(result), result.named["two/a.jpg"]["cct"]) == ({"one/a.jpg", "two/a.jpg"}, 3000)
    run("pin", "new/three", "-o", "out", "--as-is")
    assert pinned(sync(source="new")) == {"one/a.jpg", "two/a.jpg", "three/a.jpg"}
    assert [path for _, path in listed(run)] == [f"new/{n}/a.jpg" for n in ("one", "two", "three")]


@pytest.mark.parametrize("move", [os.rename, shutil.copytree])
def test_a_pin_made_on_a_source_that_has_just_moved_replaces_the_old_one(pin, sync, run, move):
    pin("--as-is"), sync(), move("in", "new"), pin("--light", 3000, path="new/a.jpg")
    assert (sync(source="new").of["a.jpg"]["cct"], len(listed(run))) == (3000, 1)


def test_the_later_of_two_pins_on_one_photograph_replaces_the_earlier(pin, sync, run):
    pin("--as-is"), sync(), shutil.copytree("in", "new"), os.remove("new/b.jpg")
    pin("--light", 3000, path="new/a.jpg")
    assert len(listed(run)) == 2  # too little of the source is there for `pin` to know it
    assert (sync(source="new").of["a.jpg"]["cct"], len(listed(run))) == (3000, 1)


def test_renamed_albums_keep_their_pins_and_a_deleted_ones_goes_to_no_other(pin, sync):
    for album in "wxy":
        os.mkdir(f"in/{album}"), shutil.copy2("in/a.jpg", f"in/{album}")
    sync(), pin("--as-is", path="in/w"), pin("--as-is", path="in/x")
    os.rename("in/x", "in/p"), os.rename("in/y", "in/o"), shutil.rmtree("in/w")
    assert pinned(sync()) == {"p/a.jpg"}


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2])
@pytest.mark.parametrize("runs_between", [False, True])
def test_a_card_that_is_imported_again_does_not_take_the_pin(pin, sync, copy, runs_between):
    pin("--as-is"), sync(), os.renames("in/a.jpg", "in/2024/wedding.jpg")
    if runs_between:
        sync()
    copy("in/2024/wedding.jpg", "in/a.jpg")
    assert pinned(sync()) == pinned(sync()) == {"2024/wedding.jpg"}


def test_a_pin_follows_one_change_after_another(pin, sync):
    pin("--as-is"), os.rename("in/a.jpg", "in/c.jpg"), sync()
    for turns in (1, 2, 3, 0):
        put("in/c.jpg", jpeg(np.rot90(pixels(1), turns)))
        assert pinned(sync()) == {"c.jpg"}
    os.rename("in/c.jpg", "in/a.jpg")
    assert pinned(sync()) == {"a.jpg"}


def test_a_pin_waits_for_its_disk_and_for_a_good_copy(pin, sync, cron, run):
    good = shoot("in/disk/c.jpg", 3)
    pin("--as-is", path="in/disk"), sync(), os.rename("in/disk", "away"), os.mkdir("in/disk")
    assert (native("in/disk is empty") in cron().err, cron().err) == (True, "")
    os.rmdir("in/disk"), os.rename("away", "in/disk")
    rot("in/disk/c.jpg"), sync()
    os.rename("in/disk", "in/new"), sync()
    assert listed(run) == [("pinned", "in/new/c.jpg")]
    put("in/new/c.jpg", good)
    assert pinned(sync()) == {"new/c.jpg"}


@pytest.mark.parametrize(
    "change",
    [lambda: put("in/a.jpg", jpeg(pixels(1)[8:, 16:])), lambda: os.remove("in/a.jpg")],
    ids=["cropped", "deleted"],
)
@pytest.mark.parametrize("cleared_by", ["in/a.jpg", "in", "out/a.jpg"])
def test_a_lost_pin_is_reported_once_listed_and_cleared(pin, cron, run, change, cleared_by):
    pin("--as-is"), cron(), change(), cron("--dry-run")
    assert (cron().err.count("no longer applies"), cron().err) == (1, "")
    assert listed(run) == [("pin-lost", "in/a.jpg")]
    assert (pin("--clear", path=cleared_by).status, listed(run)) == (0, [])


def test_a_lost_pin_holds_again_when_its_photograph_is_back(pin, sync, run):
    pin("--as-is"), os.rename("in/a.jpg", "away.jpg"), sync(), os.rename("away.jpg", "in/c.jpg")
    assert (pinned(sync()), listed(run)) == ({"c.jpg"}, [("pinned", "in/c.jpg")])


def test_a_run_over_a_part_applies_pins_and_loses_none(pin, sync, run):
    shutil.copytree("in", "copy"), os.rename("copy", "in/x"), sync()
    pin("--as-is"), pin("--as-is", path="in/x/b.jpg")
    assert pinned(sync("--force", source="in/x")) == {"b.jpg"}
    assert pinned(sync("--force")) == {"a.jpg", "x/b.jpg"}
    assert listed(run) == [("pinned", "in/a.jpg"), ("pinned", "in/x/b.jpg")]


def test_a_pin_on_an_output_is_on_its_input(pin, sync):
    scenes.write("in/x/c.dng"), shoot("in/y/d.jpg", 4), sync()
    for output in ("out/a.jpg", "out/x/c.dng.tif", "out/y"):
        assert pin("--as-is", path=output).status == 0
    assert pinned(sync()) == {"a.jpg", "x/c.dng", "y/d.jpg"}


@pytest.mark.parametrize(("path", "output"), [("in/a.jpg", "in"), ("in", "in"), ("in/a.jpg", ".")])
def test_pin_refuses_an_output_folder_that_holds_the_files(pin, run, path, output):
    result = run("pin", path, "-o", output, "--as-is")
    assert (result.status, "is not an output" in result.err) == (2, True)
    assert not Path(output, ".ccwb").exists()


def test_the_ledger_holds_the_decision_that_would_be_pinned(pin, sync):
    options = ("--mode", "mixed", "--strength", 0.7)
    sync(*options), pin("--as-is")
    before = read("out")
    with closing(Ledger("out/.ccwb/ledger.sqlite")) as ledger:
        decision = json.loads(ledger.get(b"a.jpg").decision)
    header, line = map(json.loads, PINS.read_text().splitlines())
    PINS.write_text(f"{json.dumps(header)}\n{json.dumps(line | decision | {'as_is': False})}")
    assert sync("--light", "9000K").of["a.jpg"]["reason"] == "pinned"
    assert read("out")["a.jpg"] == before["a.jpg"]


@pytest.mark.parametrize("change", ["renamed", "tagged"])
def test_pins_go_to_a_copy_of_the_source_in_which_every_file_has_changed(pin, sync, change):
    pin("--as-is"), sync()
    if change == "renamed":
        shutil.copytree("in", "new/2024")
    else:
        shoot("new/a.jpg", 1, title="Holiday"), shoot("new/b.jpg", 2, title="Holiday")
    result = sync(source="new")
    assert (result.status, result.of["a.jpg"]["reason"]) == (0, "pinned")


@pytest.mark.parametrize(("path", "left"), [("a.jpg", set()), ("album/a.jpg", {"a.jpg"})])
def test_clearing_a_pin_after_the_ledger_is_lost_and_the_source_has_moved(pin, run, path, left):
    put("in/album/a.jpg", read("in")["a.jpg"]), pin("--as-is")
    os.remove("out/.ccwb/ledger.sqlite"), shutil.copytree("in", "disk")
    assert pin("--clear", path=f"disk/{path}").status == 0
    records = run("correct", "disk", "-o", "out", "--force").records
    assert {r["path"].removeprefix("disk/") for r in records if r["reason"] == "pinned"} == left


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2])
@pytest.mark.parametrize("options", [(), ("--prune",)])
@pytest.mark.parametrize("comes_back", [True, False])
def test_a_pin_does_not_go_to_a_copy_while_its_disk_is_away(pin, sync, copy, options, comes_back):
    shoot("in/usb/c.jpg", 3), sync(), pin("--as-is", path="in/usb"), sync()
    os.rename("in/usb", "away"), os.mkdir("in/usb"), os.mkdir("in/album")
    copy("away/c.jpg", "in/album/c.jpg")
    first = sync(*options)
    assert (pinned(first), pinned(sync(*options))) == (set(), set())
    assert native("in/usb is empty") in first.err
    os.rmdir("in/usb")
    if comes_back:
        os.rename("away", "in/usb")
    name = "usb/c.jpg" if comes_back else "album/c.jpg"
    assert pinned(sync(*options)) == pinned(sync(*options)) == {name}
    assert read("out")[name] == read("in")[name]


@pytest.mark.parametrize("options", [(), ("--prune",)])
@pytest.mark.parametrize("is_linked", [False, pytest.param(True, marks=needs_links)])
def test_a_disk_that_is_away_keeps_its_outputs_and_pins_from_a_copy(pin, sync, options, is_linked):
    disk = "disk" if is_linked else "in/usb"
    data = shoot(f"{disk}/c.jpg", 3)
    if is_linked:
        os.symlink("../disk", "in/usb", target_is_directory=True)
    sync(), pin("--as-is", path="in/usb"), sync(), os.rename(disk, "away")
    if not is_linked:
        os.mkdir(disk)
    put("in/album/c.jpg", data), sync(*options), sync(*options)
    assert (read("out")["usb/c.jpg"], binned()) == (data, {})
    shutil.rmtree(disk, ignore_errors=True), os.rename("away", disk)
    back = sync(*options)
    assert (pinned(back), set(back.actions.values())) == ({"usb/c.jpg"}, {"up-to-date"})


def test_a_pin_follows_the_last_file_out_of_a_folder(pin, sync):
    shoot("in/x/c.jpg", 3), pin("--as-is", path="in/x"), sync(), os.rename("in/x/c.jpg", "in/d.jpg")
    assert pinned(sync()) == {"d.jpg"}


def test_a_pin_does_not_go_to_another_file_that_gets_its_inode(pin, sync, run):
    pin("--as-is"), sync()
    original = read("in")["a.jpg"]
    os.rename("in/a.jpg", "in/other.jpg"), put("in/other.jpg", jpeg(pixels(7))[:900])
    put("in/a.jpg", original)
    assert (pinned(sync()), listed(run)) == ({"a.jpg"}, [("pinned", "in/a.jpg")])
