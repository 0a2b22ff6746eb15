"""An output tree that can stand in for the original."""

import os
import shutil
from pathlib import Path

import pytest

from tests import scenes
from tests.archive.photos import binned, jpeg, pixels, put, read, rot, shoot
from tests.systems import native, needs_links

XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:darktable="http://darktable.sf.net/"
 xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" xmp:Rating="4" crs:Temperature="3100">
<darktable:history>exposure</darktable:history></rdf:Description></rdf:RDF></x:xmpmeta>"""


@pytest.fixture
def archive(sync):
    for number in range(6):
        shoot(f"in/{'ab'[number % 2]}/{number}.jpg", number)
    sync()


def test_mirror_copies_all_but_junk(sync):
    shoot("in/a.jpg", 1), put("in/gray.jpg", jpeg(pixels(2)[..., 0])), sync()
    others = {
        name: put(f"in/{name}", name.encode()) for name in ("a.MOV", "x/notes", ".picasa.ini")
    }
    for junk in (".DS_Store", "Thumbs.db", "._a.jpg", "b.mov.part", ".b.mov.Ab12Cd"):
        put(f"in/{junk}", b"junk")
    actions = sync("--mirror").actions
    assert actions == dict.fromkeys(["a.MOV", "notes", ".picasa.ini", "gray.jpg"], "copied") | {
        "a.jpg": "up-to-date"
    }
    assert others.items() < read("out").items()
    assert sync("--mirror", "--warmth", 9).actions["a.MOV"] == "up-to-date"


def test_a_developed_raws_sidecar_keeps_its_rating_and_no_settings(sync):
    scenes.write("in/a.dng"), shoot("in/b.jpg", 1)
    for name in ("a.xmp", "a.dng.xmp", "b.xmp"):
        put(f"in/{name}", XMP)
    sync("--mirror")
    assert read("out")["b.xmp"] == XMP
    for copy in (read("out")["a.xmp"], read("out")["a.dng.xmp"]):
        assert (b'Rating="4"' in copy, b"3100" in copy, b"exposure" in copy) == (True, False, False)


def test_a_mirrored_file_is_never_lost_and_a_new_rating_makes_no_clutter(sync):
    shoot("in/a.jpg", 1), put("in/a.xmp", b"first"), put("in/a.mov", b"one"), sync("--mirror")
    put("in/a.xmp", b"second"), sync("--mirror")
    assert (len(read("out")), binned()) == (3, {"a.xmp": b"first"})
    shoot("in/a.jpg", 2), put("in/a.xmp", b"third"), put("in/a.mov", b"two"), sync("--mirror")
    assert {b"second", b"third", b"one", b"two"} < set(read("out").values())


def test_only_changed_writes_only_what_changes(sync):
    (
        shoot("in/cast.jpg", 1),
        shoot("in/fine.jpg", 2, cast=False),
        put("in/gray.jpg", jpeg(pixels(2)[..., 0])),
    )
    first = sync("--only-changed", "--preset", "archive")
    assert (list(read("out")), first.of["fine.jpg"]["action"]) == (["cast.jpg"], "unchanged")
    assert set(sync("--only-changed", "--preset", "archive").actions.values()) == {"up-to-date"}
    sync("--only-changed", "--strength", 0)
    assert (read("out"), list(binned())) == ({}, ["cast.jpg"])
    sync("--strength", 0)
    assert list(read("out")) == ["cast.jpg", "fine.jpg"]
    assert sync("--only-changed", "--mirror").status == 2


@pytest.mark.parametrize(
    "name", ["Lightroom.lrcat", "a.jpg.supplemental-metadata.json", "b.MOV.xmp", "notes"]
)
def test_a_revised_file_that_is_no_picture_goes_to_the_bin_in_silence(cron, name):
    shoot("in/a.jpg", 1), put("in/b.MOV", b"video"), put(f"in/{name}", b"first"), cron("--mirror")
    put(f"in/{name}", b"second")
    assert (cron("--mirror").err, binned()) == ("", {name: b"first"})
    assert read("out").keys() == read("in").keys()


def test_a_mirrored_file_may_become_a_folder_and_back(cron):
    put("in/notes", b"first"), put("in/z.txt", b"z"), cron("--mirror")
    os.remove("in/notes"), put("in/notes/a.txt", b"second"), shoot("in/notes/b.jpg", 1)
    result = cron("--mirror")
    assert (result.status, result.err, binned()) == (0, "", {"notes": b"first"})
    assert read("out").keys() == read("in").keys()
    before = set(read("out").values())
    shutil.rmtree("in/notes"), put("in/notes", b"third")
    assert (cron("--mirror").status, cron("--mirror").err) == (0, "")
    assert (read("out")["notes"], before < set(read("out").values())) == (b"third", True)


def test_a_strangers_file_in_a_folders_place_fails_once(cron):
    put("out/trip", b"mine"), shoot("in/trip/a.jpg", 1)
    assert ("--force" in cron().err, cron().err, read("out")) == (True, "", {"trip": b"mine"})
    assert (cron("--force").status, binned()) == (0, {"trip": b"mine"})


@pytest.mark.parametrize(
    ("first", "then", "superseded"),
    [
        ((), ("--output-format", "jpeg"), {"a.dng.tif"}),
        (("--save-map",), (), {"a.dng.light.tif", "cast.jpg.light.tif", "fine.jpg.light.tif"}),
        (("--copy-skipped",), (), {"gray.jpg"}),
        ((), ("--only-changed",), {"fine.jpg"}),
    ],
)
@pytest.mark.parametrize("prunes_later", [False, True])
def test_prune_bins_what_other_options_superseded(sync, first, then, superseded, prunes_later):
    scenes.write("in/a.dng"), shoot("in/cast.jpg", 1), shoot("in/fine.jpg", 2, cast=False)
    put("in/gray.jpg", jpeg(pixels(3)[..., 0])), sync(*first), sync(*then, output="fresh")
    before = read("out")
    if prunes_later:
        sync(*then)
        assert superseded < read("out").keys()
    pruned = [r for r in sync(*then, "--prune").records if r["action"] == "pruned"]
    assert [record["reason"] for record in pruned] == ["superseded"] * len(superseded)
    assert (read("out"), binned().keys()) == (read("fresh"), superseded)
    again = sync(*then, "--prune")
    assert set(again.actions.values()) == {"up-to-date"}
    assert all(os.path.exists(r["output"]) for r in again.records if r["output"])
    sync(*first, "--prune")
    assert read("out") == before


def test_the_archive_preset_computes_nothing_again(archive, sync, forbid_computing):
    forbid_computing()
    assert set(sync("--preset", "archive").actions.values()) == {"up-to-date"}


def test_an_empty_subfolder_keeps_its_outputs_until_it_is_deleted(archive, cron):
    before = read("out")
    for _ in "12":
        os.rename("in/a", "disk"), put("in/a/.DS_Store", b"junk")
        assert (native("in/a is empty") in cron("--prune").err, cron("--prune").err) == (True, "")
        shutil.rmtree("in/a"), os.rename("disk", "in/a")
        assert (cron("--prune").err, read("out")) == ("", before)
    shutil.rmtree("in/a")
    assert (cron("--prune").err, sorted(binned())) == ("", ["0.jpg", "2.jpg", "4.jpg"])


def test_prune_takes_only_ccwbs_own_and_never_overwrites_the_bin(archive, sync):
    put("out/a/2.jpg", b"retouched"), put("out/a/mine.jpg", b"mine"), shoot("in/a/4.jpg", 40)
    put("out/stored.jpg", shoot("in/stored.jpg", 7, cast=False)), shoot("in/a/6.jpg", 6), sync()
    before = read("out")
    for name in ("a/0.jpg", "a/2.jpg", "a/4.jpg", "stored.jpg"):
        os.remove(f"in/{name}")
    assert (sync("--prune", "--dry-run").actions["0.jpg"], read("out")) == ("pruned", before)
    sync("--prune")
    assert before.keys() - read("out").keys() == {"a/0.jpg", "a/4.jpg"}
    assert binned()["0.jpg"] == before["a/0.jpg"]
    shoot("in/a/0.jpg", 50), sync(), os.remove("in/a/0.jpg"), sync("--prune")
    assert len(list(Path("out/.ccwb/bin").rglob("0.jpg"))) == 2


@pytest.mark.parametrize(
    "lose",
    [
        lambda: shutil.rmtree("in"),
        lambda: (shutil.rmtree("in"), put("in/.DS_Store", b"junk")),
        lambda: (shutil.rmtree("in/a"), os.remove("in/b/1.jpg")),
    ],
    ids=["missing", "empty", "most"],
)
def test_prune_refuses_what_looks_like_a_missing_disk(archive, sync, lose):
    before = read("out")
    lose()
    assert (sync("--prune").status, read("out")) == (2, before)


@needs_links
def test_prune_stays_inside_what_the_run_walks(archive, sync):
    shoot("disk/9.jpg", 9), Path("in/link").symlink_to("../disk"), sync()
    os.remove("in/a/0.jpg"), os.remove("in/b/1.jpg"), shutil.rmtree("disk")
    sync("--prune", "--exclude", "b")
    assert list(binned()) == ["0.jpg"]
    sync("--prune", "--relative-to", "in", source="in/a")
    assert list(binned()) == ["0.jpg"]
    sync("--prune")
    assert sorted(binned()) == ["0.jpg", "1.jpg"]


@pytest.mark.parametrize(("pairs", "taken"), [("raw", "A.dng"), ("jpeg", "a.JPG")])
def test_pairs_takes_one_of_each(sync, run, pairs, taken):
    names = [scenes.write(f"in/{name}") for name in ("A.dng", "a.JPG", "b.jpg", "c.dng")]
    assert list(sync("--pairs", pairs).of) == [taken, "b.jpg", "c.dng"]
    assert len(run("estimate", *names, "--pairs", pairs).records) == 3


def test_mirror_copies_a_users_own_maps_and_plots(sync):
    scenes.write("in/a.light.tif"), scenes.write("in/a.plot.png")
    assert sync().records == []
    assert (set(sync("--mirror").actions.values()), read("out")) == ({"copied"}, read("in"))


@pytest.mark.parametrize("name", ["bad.jpg", "bad.dng"])
@pytest.mark.parametrize("failed_before", [False, True])
def test_mirror_copies_a_picture_that_cannot_be_decoded_and_reports_it(sync, name, failed_before):
    put(f"in/{name}", b"II*\0 and then junk"), failed_before and sync()
    first = sync("--mirror")
    assert (first.status, first.record["output"], read("out")) == (1, f"out/{name}", read("in"))
    assert (sync("--mirror", "--prune").record["reason"], binned()) == ("failed-before", {})
    os.remove(f"out/{name}"), sync("--mirror")
    assert read("out") == read("in")
    put(f"in/{name}", b"II*\0 and more junk"), sync("--mirror")
    assert read("out")[name] == read("in")[name]


@pytest.mark.parametrize("change", ["none", "ledger lost", "renamed", "filed away"])
def test_but_never_at_the_cost_of_a_good_output(archive, sync, change):
    before = sorted(read("out").values())
    rot("in/a/0.jpg", keeps_time=change == "renamed")
    if change == "ledger lost":
        os.remove("out/.ccwb/ledger.sqlite")
    elif change != "none":
        os.rename("in/a/0.jpg", "in/a/new.jpg" if change == "renamed" else "in/b/0.jpg")
    for _ in "12":
        assert sync("--mirror", "--prune", "--force").status == 1
        assert (sorted(read("out").values()), binned()) == (before, {})


@pytest.mark.parametrize("is_gray", [True, False])
def test_whether_a_name_is_free_does_not_depend_on_the_jobs(run, is_gray):
    put("in/A.jpg", jpeg(pixels(1)[..., 0] if is_gray else pixels(1)))
    if Path("in/a.jpg").exists():
        pytest.skip("needs a disk that tells letter case apart")
    for number, name in enumerate([*(f"M{n}" for n in range(10)), "a"]):
        shoot(f"in/{name}.jpg", number + 2)
    for jobs in (1, 4):
        result = run("correct", "in", "-o", f"out{jobs}", "--method", "gray-world", "-j", jobs)
        assert result.records[-1]["status"] == ("ok" if is_gray else "failed")
    assert read("out1") == read("out4")


def test_a_flag_for_raws_that_meets_none_is_named_once(sync, cron):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), put("preset.toml", b"exposure = 1")
    first = cron("--exposure", 1)
    assert (first.status, first.err.count("--exposure has no effect")) == (0, 1)
    assert cron("--exposure", 1).err == cron("--preset", "preset.toml").err == ""
    scenes.write("in/c.dng")
    assert cron("--exposure", 2).err == ""
