"""No step changes an input, whatever link leads from it into the output folder."""

import os
import stat
from pathlib import Path

import pytest

from tests import scenes
from tests.archive.photos import binned, put, read, shoot
from tests.systems import needs_links, needs_modes

pytestmark = needs_links


@pytest.mark.parametrize("link", ["0.jpg", "z.jpg"])
@pytest.mark.parametrize("options", [("--warmth", 30), ("--force", "--strength", 0.5)])
def test_an_output_that_an_input_links_to_is_neither_corrected_nor_changed(sync, link, options):
    for number in range(1, 21):
        shoot(f"in/{number}.jpg", number)
    sync(), os.symlink("../out/1.jpg", f"in/{link}")
    before, inputs = read("out"), read("in")
    assert (sync().of[link]["reason"], read("out")) == ("duplicate", before)
    first = sync(*options)
    assert (first.status, first.of["1.jpg"]["reason"], read("in")) == (0, "in-the-way", inputs)
    assert ("will not change it" in first.err, "will not" in sync(*options).err) == (True, False)
    os.remove(f"in/{link}")
    assert sync(*options).actions["1.jpg"] == "corrected"


@pytest.mark.parametrize("change", ["deleted", "renamed", "replaced"])
def test_nor_is_it_pruned_moved_or_set_aside(sync, change):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), shoot("in/c.jpg", 3), sync()
    os.symlink("../out/a.jpg", "in/z.jpg")
    linked = read("in")["z.jpg"]
    if change == "replaced":
        shoot("in/a.jpg", 4)
    else:
        os.rename("in/a.jpg", "in/d.jpg" if change == "renamed" else "away.jpg")
    assert (sync("--prune").status, read("in")["z.jpg"]) == (0, linked)


@pytest.mark.parametrize("links", [{"trip/done": "trip"}, {"trip/l": "home", "home/l": "trip"}])
def test_a_link_to_a_folder_of_outputs_leads_no_deeper(sync, links):
    shoot("in/trip/a.jpg", 1), shoot("in/home/b.jpg", 2), sync()
    for link, folder in links.items():
        os.symlink(f"../../out/{folder}", f"in/{link}")
    assert [sync("--mirror").status for _ in "123"] == [0, 0, 0]
    assert scenes.files_in("out") == ["home/b.jpg", "trip/a.jpg"]


def test_the_outputs_behind_a_link_to_their_own_folder_are_still_kept_up_to_date(sync):
    shoot("in/trip/a.jpg", 1), sync(), os.symlink("../../out/trip", "in/trip/done")
    assert sync("--warmth", 30).actions == {"a.jpg": "corrected"}


@pytest.mark.parametrize("known_by", ["a link", "a linked folder", "the job", "a list"])
def test_force_does_not_bin_an_input(sync, known_by):
    original, options = shoot("out/stored/b.jpg", 2), []
    shoot("in/a.jpg", 1), sync(source="out/stored" if known_by == "the job" else "in")
    if known_by == "a link":
        os.symlink("../out/stored/b.jpg", "in/z.jpg")
    elif known_by == "a linked folder":
        os.symlink("../out/stored", "in/z")
    elif known_by == "a list":
        put("list", b"out/stored/b.jpg"), options.extend(["--files-from", "list"])
    shoot("in/stored/b.jpg", 3)
    assert sync("--force", *options).named["stored/b.jpg"]["reason"] == "in-the-way"
    assert (read("out")["stored/b.jpg"], binned()) == (original, {})
    assert {"z.jpg", "z/b.jpg", "b.jpg"} & read("out").keys()  # it is corrected as any input is


@needs_modes
@pytest.mark.parametrize("is_renamed", [False, True])
def test_an_input_that_is_a_hard_link_to_an_output_keeps_its_mode(sync, is_renamed):
    shoot("in/a.jpg", 1), sync(), os.chmod("out/a.jpg", 0o644), os.link("out/a.jpg", "in/b.jpg")
    os.chmod("in/a.jpg", 0o600), is_renamed and os.rename("in/a.jpg", "in/c.jpg")
    sync("--prune")
    name = "c.jpg" if is_renamed else "a.jpg"
    modes = [stat.S_IMODE(os.stat(path).st_mode) for path in ("in/b.jpg", f"out/{name}")]
    assert (modes, read("out")[name]) == ([0o644, 0o600], read("in")["b.jpg"])
    assert set(sync().actions.values()) == {"up-to-date"}


def test_and_its_tags(attributes, sync):
    shoot("in/a.jpg", 1), sync(), os.link("out/a.jpg", "in/b.jpg")
    os.setxattr("in/a.jpg", "user.xdg.tags", b"red"), sync()
    assert ["user.xdg.tags" in os.listxattr(p) for p in ("out/a.jpg", "in/b.jpg")] == [True, False]
    assert Path("out/a.jpg").read_bytes() == Path("in/b.jpg").read_bytes()
