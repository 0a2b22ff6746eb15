"""Nothing is more widely readable than what it shows."""

import os
import stat
from pathlib import Path

import numpy as np
import pytest

import ccwb
from tests import scenes
from tests.archive.photos import jpeg, pixels, put, read, rot, shoot
from tests.systems import needs_modes

pytestmark = needs_modes


@pytest.fixture(autouse=True)
def usual_umask():
    old = os.umask(0o022)
    yield
    os.umask(old)


def modes(*paths):
    return [stat.S_IMODE(os.stat(path).st_mode) for path in paths]


def test_outputs_folders_reports_and_state_follow_their_inputs(sync):
    for number, name in enumerate(("open", "group", "own", "diary/a")):
        shoot(f"in/{name}.jpg", number)
    os.chmod("in/group.jpg", 0o640), os.chmod("in/own.jpg", 0o400), os.chmod("in/diary", 0o700)
    sync("--save-map", "--report", "sheet.html", "--log", "log.csv")
    assert modes("out", "out/open.jpg", "out/group.jpg") == [0o755, 0o644, 0o640]
    assert modes("out/diary", "out/.ccwb") == [0o700] * 2
    private = "out/own.jpg out/own.jpg.light.tif out/diary/a.jpg sheet.html log.csv".split()
    assert modes(*private, "out/.ccwb/ledger.sqlite") == [0o600] * 6
    assert modes(ccwb.correct("in/own.jpg", "api").output) == [0o600]


def test_a_private_input_folder_counts_and_so_does_a_later_chmod(sync):
    shoot("in/sub/a.jpg", 1), sync()
    assert modes("out/sub/a.jpg", "out/.ccwb") == [0o644, 0o755]
    os.chmod("in", 0o700)
    assert sync().actions == {"a.jpg": "up-to-date"}
    sync(output="new")
    assert modes("out/sub/a.jpg", "out/sub", "out/.ccwb", "new") == [0o600, 0o700, 0o700, 0o700]


@pytest.mark.parametrize("options", [(), ("--checksum",), ("--warmth", 9, "--min-age", 1e9)])
def test_all_that_was_made_from_an_input_becomes_private_with_it(sync, options):
    scenes.write("in/a.dng", patch=12), sync("--save-map")
    scenes.write("in/a.dng"), sync("--save-map"), sync("--output-format", "png")
    os.rename("in/a.dng", "in/b.dng"), sync("--output-format", "jpeg")
    os.chmod("in/b.dng", 0o600), sync("--output-format", "jpeg", *options)
    outputs = [f"out/{name}" for name in scenes.files_in("out")]
    assert (len(outputs), set(modes(*outputs))) == (7, {0o600})


def test_what_is_replaced_keeps_its_owner_and_gets_no_wider(sync, run):
    scenes.write("in/a.dng"), sync(), run("estimate", "in", "--sidecar", "pp3")
    owner = (1234, 1234) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    for name, mode in (("out/a.dng.tif", 0o640), ("in/a.dng.pp3", 0o664)):
        os.chown(name, *owner), os.chmod(name, mode)
    before = Path("in/a.dng.pp3").read_text()
    assert sync("--warmth", 20).actions == {"a.dng": "corrected"}
    run("estimate", "in", "--sidecar", "pp3", "--warmth", 20)
    assert Path("in/a.dng.pp3").read_text() != before
    assert modes("out/a.dng.tif", "in/a.dng.pp3") == [0o640, 0o664]
    assert {os.stat(name)[4:6] for name in ("out/a.dng.tif", "in/a.dng.pp3")} == {owner}


@pytest.mark.parametrize("turns", [0, 1])
@pytest.mark.parametrize("left_as", ["an old output", "an earlier copy", "a failed input's output"])
def test_a_photograph_that_comes_back_private_under_another_name(sync, left_as, turns):
    shoot("in/a.jpg", 1), shoot("in/public.jpg", 2), shoot("in/gone.jpg", 3), sync()
    shown = read("out")["a.jpg"]
    os.remove("in/gone.jpg")
    if left_as == "an old output":
        os.remove("in/a.jpg")
    else:
        shoot("in/a.jpg", 4) if left_as == "an earlier copy" else rot("in/a.jpg"), sync()
    put("in/b.jpg", jpeg(np.rot90(pixels(1), turns), title="Rated")), os.chmod("in/b.jpg", 0o600)
    sync()
    private = [data for name, data in read("out").items() if modes(f"out/{name}") == [0o600]]
    assert sorted(private) == sorted([shown, read("out")["b.jpg"]])


@pytest.mark.parametrize("options", [["--mirror"], ["--convert", "png"]])
def test_so_does_a_gray_picture(sync, options):
    put("in/a.jpg", jpeg(gray := pixels(1)[..., 0])), put("in/public.jpg", jpeg(gray[::-1]))
    sync(*options), os.remove("in/a.jpg")
    put("in/b.jpg", jpeg(gray, title="Rated")), os.chmod("in/b.jpg", 0o600), sync(*options)
    assert modes(*(f"out/{name}" for name in sorted(read("out")))) == [0o600, 0o600, 0o644]


def test_a_dry_run_tells_of_a_mode_and_changes_none(sync):
    shoot("in/a.jpg", 1), sync(), os.chmod("in/a.jpg", 0o600)
    assert "would be made as private" in sync("--dry-run").record["message"]
    assert modes("out/a.jpg", "out/.ccwb") == [0o644, 0o755]
