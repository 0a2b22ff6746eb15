"""A person's decision lasts until that person changes it."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from ccwb.color.difference import angle
from examples import casts, dng
from tests import scenes
from tests.archive.photos import jpeg, pixels, put, read, shoot

PINS = Path("out/.ccwb/pins.jsonl")


@pytest.fixture
def pin(run, sync):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), sync()
    return lambda *words, path="in/a.jpg": run("pin", path, "-o", "out", *words)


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
        (lambda: (os.remove("out/.ccwb/ledger.sqlite"), os.remove("out/a.jpg")), "a.jpg"),
    ],
    ids=["renamed", "tagged", "turned", "renamed and tagged", "ledger lost"],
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
        ('"version": 1', '"version": 2', "newer"),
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
