"""A file that may be the last copy of a photograph stays in sight, whatever else is going on."""

import os
import shutil
from pathlib import Path

from ccwb.archive import worker
from tests import scenes
from tests.archive.photos import binned, put, read, shoot


def kept():
    return [data for name, data in read("out").items() if ".earlier-" in name]


def test_a_kept_file_that_was_retouched_is_not_overwritten_by_the_next_to_be_kept(sync):
    shoot("in/a.jpg", 1), sync(), shoot("in/a.jpg", 2), sync()
    (first,) = Path("out").glob("a.earlier-*")
    unretouched = first.read_bytes()
    put(first, b"retouched")
    shoot("in/a.jpg", 1), sync(), shoot("in/a.jpg", 2), sync()
    assert first.read_bytes() == b"retouched"
    assert unretouched in kept()


def test_force_keeps_the_retouched_output_of_another_photograph_out_of_the_bin(sync):
    shoot("in/a.jpg", 1), sync(), put("out/a.jpg", b"retouched")
    shoot("in/a.jpg", 2)
    assert sync("--force").actions == {"a.jpg": "corrected"}
    assert (kept(), binned()) == ([b"retouched"], {})


def test_an_output_that_is_retouched_while_its_input_is_worked_on_stays(sync, monkeypatch):
    shoot("in/a.jpg", 1), sync()
    correct_file = worker.correct_file

    def retouch_meanwhile(*arguments):
        put("out/a.jpg", b"retouched")
        return correct_file(*arguments)

    monkeypatch.setattr(worker, "correct_file", retouch_meanwhile)
    assert sync("--warmth", 20).record["reason"] == "edited"
    assert read("out") == {"a.jpg": b"retouched"}


def test_only_changed_keeps_a_stored_original_out_of_the_bin(sync):
    original = shoot("in/a.jpg", 1, cast=False)
    shutil.copytree("in", "out"), sync()
    shoot("in/a.jpg", 1, cast=False, title="Holiday")
    assert sync("--only-changed").actions == {"a.jpg": "unchanged"}
    assert (kept(), binned()) == ([original], {})


def test_status_lists_inputs_that_lie_inside_the_output_folder(sync, run):
    scenes.write("out/originals/a.png")
    assert sync(source="out/originals").actions == {"a.png": "corrected"}
    listed = [record["output"] for record in run("status", "-o", "out").records]
    assert list(map(os.path.normpath, listed)) == [os.path.normpath("out/originals/a.png")]
