"""An output tree that can stand in for the original."""

import os
import shutil
from pathlib import Path

import pytest

from ccwb.operations import correct as operation
from tests import scenes
from tests.archive.photos import binned, jpeg, pixels, put, read, shoot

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
    "move",
    [os.rename, lambda a, b: (shutil.copytree(a, b, copy_function=shutil.copy), shutil.rmtree(a))],
)
def test_a_rename_is_recognized_and_counts_apart(archive, sync, monkeypatch, move):
    before = read("out")
    move("in/a", "in/c"), move("in/b", "in/d")
    monkeypatch.delattr(operation, "correct_file")
    assert sync("--prune", "--dry-run").status == 0
    assert set(sync().actions.values()) == {"moved"}
    assert len(read("out")) == 12
    assert {r["reason"] for r in sync("--prune").records if r["action"] == "pruned"} == {"moved"}
    assert list(read("out").values()) == list(before.values())
    assert sorted(os.listdir("out")) == [".ccwb", "c", "d"]


def test_prune_takes_only_ccwbs_own_and_never_overwrites_the_bin(archive, sync):
    put("out/a/2.jpg", b"retouched"), put("out/a/mine.jpg", b"mine"), shoot("in/a/4.jpg", 40)
    put("out/stored.jpg", shoot("in/stored.jpg", 7, cast=False)), sync()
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
