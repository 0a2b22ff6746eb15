"""Outputs follow their inputs to new names, and nothing is computed for that."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from ccwb.images import identity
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


@pytest.fixture
def before(sync):
    for number in range(6):
        shoot(f"in/{'ab'[number % 2]}/{number}.jpg", number)
    sync()
    return read("out")


def move_by_copying(source, target):
    copy_without_times(source, target), shutil.rmtree(source)


@pytest.mark.parametrize("move", [os.rename, move_by_copying])
def test_without_prune_the_old_outputs_stay(before, sync, forbid_computing, move):
    move("in/a", "in/c"), move("in/b", "in/d"), forbid_computing()
    assert set(sync().actions.values()) == {"moved"}
    assert len(read("out")) == 12
    assert {r["reason"] for r in sync("--prune").records if r["action"] == "pruned"} == {"moved"}
    assert list(read("out").values()) == list(before.values())
    assert sorted(os.listdir("out")) == [".ccwb", "c", "d"]


@pytest.mark.parametrize("move", [os.rename, move_by_copying])
def test_under_prune_a_rename_moves_its_outputs(before, sync, forbid_computing, move):
    move("in/a", "in/c"), move("in/b", "in/d"), forbid_computing()
    assert set(sync("--prune", "--dry-run").actions.values()) == {"moved"}
    assert read("out") == before
    assert set(sync("--prune").actions.values()) == {"moved"}
    assert (list(read("out").values()), binned()) == (list(before.values()), {})
    assert sorted(os.listdir("out")) == [".ccwb", "c", "d"]
    assert set(sync("--prune").actions.values()) == {"up-to-date"}


@pytest.mark.parametrize("options", [(), ("--prune",)])
def test_swapped_names_are_moves(before, sync, cron, forbid_computing, options):
    swap("in/a/0.jpg", "in/b/5.jpg"), swap("in/a/0.jpg", "in/a/2.jpg"), forbid_computing()
    assert list(sync(*options, "--dry-run").actions.values()).count("moved") == 3
    assert (cron(*options).err, binned()) == ("", {})
    rotated = {"a/0.jpg": "a/2.jpg", "a/2.jpg": "b/5.jpg", "b/5.jpg": "a/0.jpg"}
    assert read("out") == {name: before[rotated.get(name, name)] for name in before}


@pytest.mark.parametrize("step", [1, -1])
def test_renumbered_names_are_moves_with_all_their_outputs(sync, step):
    for number in range(1, 5):
        scenes.write(f"in/{number}.dng", patch=8 + number), put(f"in/{number}.mov", b"%d" % number)
    options = ("--prune", "--mirror", "--save-map")
    sync(*options)
    for number in range(1, 5)[::-step]:
        for suffix in ("dng", "mov"):
            os.rename(f"in/{number}.{suffix}", f"in/{number + step}.{suffix}")
    assert set(sync(*options).actions.values()) == {"moved"}
    sync(*options, output="fresh")
    assert (read("out"), binned()) == (read("fresh"), {})


def test_frames_of_one_size_and_time_may_be_swapped(sync, run):
    for name, light in (("a.tif", scenes.WARM), ("b.tif", scenes.WARM[::-1])):
        os.utime(scenes.write(f"in/{name}", light), (1e9, 1e9))
    run("pin", "in/a.tif", "-o", "out", "--as-is"), sync()
    before = read("out")
    swap("in/a.tif", "in/b.tif")
    assert (set(sync().actions.values()), sync().of["b.tif"]["reason"]) == ({"moved"}, "pinned")
    assert read("out") == {"a.tif": before["b.tif"], "b.tif": before["a.tif"]}


def test_a_move_onto_another_photographs_name_keeps_that_ones_output(before, cron):
    os.replace("in/a/0.jpg", "in/a/2.jpg")
    assert "is kept as" in cron("--prune").err
    assert read("out")["a/2.jpg"] == before["a/0.jpg"]
    assert sorted(read("out").values()) == sorted(before.values())


@pytest.mark.parametrize("options", [(), ("--warmth", 30)])
def test_a_move_with_new_tags_or_options_leaves_nothing_behind(before, sync, options):
    os.rename("in/a", "in/c"), shoot("in/c/0.jpg", 0, title="Holiday")
    sync("--prune", *options), sync(*options, output="fresh")
    assert (read("out"), binned()) == (read("fresh"), {})


def test_an_edited_output_is_neither_moved_nor_replaced_by_a_move(before, sync):
    put("out/a/0.jpg", b"retouched"), swap("in/a/0.jpg", "in/a/2.jpg")
    assert sync("--prune").of["0.jpg"]["reason"] == "edited"
    assert (read("out")["a/0.jpg"], read("out")["a/2.jpg"]) == (b"retouched", before["a/0.jpg"])
    assert before["a/2.jpg"] in read("out").values()


@pytest.mark.parametrize("keeps_time", [False, True])
@pytest.mark.parametrize("runs_between", [(), ("--checksum",), None])
@pytest.mark.parametrize("copies_first", [False, True])
def test_the_good_output_of_a_rotted_input_follows_its_folder(
    before, sync, keeps_time, runs_between, copies_first
):
    rot("in/a/0.jpg", keeps_time)
    if runs_between is not None:
        sync(*runs_between)
    os.rename("in/a", "in/c")
    if copies_first:
        sync()
    sync("--prune"), sync("--prune")
    assert read("out")["c/0.jpg"] == before["a/0.jpg"]


def test_so_does_that_of_an_input_whose_damage_still_decodes(before, sync):
    (smeared := pixels(0))[40:] = 128
    put("in/a/0.jpg", jpeg(smeared)), os.rename("in/a", "in/c"), sync("--prune")
    assert (before["a/0.jpg"] in read("out/c").values(), binned()) == (True, {})


def to_upper_case():
    # In one step, Wine would leave the name as it is.
    os.rename("in/a", "in/between"), os.rename("in/between", "in/A")


def test_a_change_of_letter_case_where_the_output_disk_ignores_it(before, sync, forbid_computing):
    if not Path("out/A").exists():
        Path("out/A").symlink_to("a")  # so that two spellings open one folder
    to_upper_case(), forbid_computing()
    for _ in "12":
        assert sync("--prune").status == 0
        assert (Path("out/A/0.jpg").read_bytes(), binned()) == (before["a/0.jpg"], {})


def test_a_change_of_letter_case_where_each_spelling_has_its_own_number(before, sync, monkeypatch):
    """So it is on exFAT through FUSE. Links stand in for the spellings that such a disk opens."""
    (
        to_upper_case(),
        monkeypatch.setattr(os.path, "samefile", lambda *paths: not all(map(os.stat, paths))),
    )
    if not Path("out/A").exists():
        Path("out/A").symlink_to("a")
        for number in (0, 2, 4):
            Path(f"out/a/{number}.JPG").symlink_to(f"{number}.jpg")
    assert list(sync("--prune").actions.values()).count("moved") == 3
    assert (Path("out/A/0.jpg").read_bytes(), binned()) == (before["a/0.jpg"], {})


def test_files_of_a_stream_are_moves_too(before, sync, run, forbid_computing):
    os.rename("in/a", "in/c"), forbid_computing()
    listed = ("--files-from", "-", "--relative-to", "in", "--method", "gray-world")
    result = sync(*listed, source=None, stdin="in/c/0.jpg\nin/c/2.jpg\n")
    assert result.actions == {"0.jpg": "moved", "2.jpg": "moved"}


def test_what_is_deleted_from_a_copy_of_the_source_is_pruned(before, sync):
    shutil.copytree("in", "new"), os.remove("new/a/0.jpg"), shoot("new/a/2.jpg", 2, title="new")
    assert (sync("--prune", source="new").status, list(binned())) == (0, ["0.jpg"])


def test_the_search_for_turned_copies_does_not_try_every_look_alike(monkeypatch):
    def identities(turns):
        noise = np.random.default_rng(turns).normal(0, 0.002, (300, 64, 96, 3))
        samples = np.rot90(pixels(1) / 255 + noise, turns, (1, 2))
        return [identity.identity_of(sample, sample, "") for sample in samples]

    tried, is_turned, upright = [], identity.is_turned, identities(0)
    monkeypatch.setattr(identity, "is_turned", lambda *pair: tried.append(1) or is_turned(*pair))
    search = identity.TurnedSearch(identities(4))
    assert ([search.index_for(each) for each in upright], tried) == ([None] * 300, [])
    assert identity.TurnedSearch([*upright, identities(1)[0]]).index_for(upright[0]) == 300
    assert identity.TurnedSearch(identities(1)).index_for(upright[0]) is None  # it could be any
    assert len(tried) < 10


def test_an_input_that_is_renamed_out_of_a_strangers_way_is_done_at_once(sync):
    shoot("in/a.jpg", 1), put("out/a.jpg", b"mine"), sync(), os.rename("in/a.jpg", "in/b.jpg")
    assert sync().actions == {"b.jpg": "corrected"}
