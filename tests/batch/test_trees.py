"""Folders as they really are."""

import json
import os
import sys
from pathlib import Path

import pytest

from ccwb.evaluation.known import read_truth
from tests import processes, scenes
from tests.systems import needs_links


def found(run, *options):
    return [
        Path(r["path"]).as_posix()
        for r in run("correct", "in", "-o", "out", "--dry-run", *options).records
    ]


def test_clutter_is_passed_over(run):
    photo = scenes.write("in/a.jpg").read_bytes()
    clutter = "._a.jpg .Trash-1000/b.jpg @eaDir/a.jpg/c.jpg .thumbnails/d.png a.THM a.xmp a.mov"
    for name in [
        *clutter.split(),
        ".recycle/a.jpg",
        "@Recently-Snapshot/GMT+01_2026-01-01_0100/a.jpg",
        "Network Trash Folder/a.jpg",
        "My Previews.lrdata/e.jpg",
        ".a.jpg.Xy12",
        "a.jpg_original",
        "a.jpg.part",
    ]:
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Path("in", name).write_bytes(photo)
    assert found(run) == ["in/a.jpg"]


@needs_links
def test_links_that_go_round_in_a_circle_are_passed_over(run):
    scenes.write("in/a.jpg")
    Path("in/loop").symlink_to(".")
    Path("in/itself").symlink_to("itself")
    assert found(run) == ["in/a.jpg"]


@pytest.mark.parametrize("source", ["in", "in/My.photoslibrary/"])
def test_only_the_originals_of_a_photos_library_are_photographs(run, source):
    for name in ("originals/0/a.jpg", "Masters/b.jpg", "resources/derivatives/c.jpg", "d.jpg"):
        scenes.write(f"in/My.photoslibrary/{name}")
    Path("in/My.photoslibrary/resources/albums.plist").write_text("albums")
    assert [Path(r["path"]).name for r in run("estimate", source).records] == ["b.jpg", "a.jpg"]
    mirrored = run("correct", source, "-o", "out", "--mirror", "--dry-run").records
    assert [Path(r["path"]).name for r in mirrored] == ["b.jpg", "a.jpg", "albums.plist"]


def test_a_state_folder_without_a_ledger_hides_nothing(run):
    scenes.write("in/album/a.jpg"), os.mkdir("in/album/.ccwb")
    assert found(run) == ["in/album/a.jpg"]


def test_include_and_exclude(run):
    for name in ("in/a.JPG", "in/b.dng", "in/old/c.jpg", "in/2024/old/d.jpg", "in/2024/e.jpg"):
        scenes.write(name)
    assert found(run, "--include", "*.jpg", "--exclude", "old") == ["in/2024/e.jpg", "in/a.JPG"]
    assert found(run, "--include", "2024/*", "--include", "*.dng") == [
        "in/2024/e.jpg",
        "in/2024/old/d.jpg",
        "in/b.dng",
    ]


def test_an_output_folder_inside_the_input_is_not_walked(run):
    scenes.write("in/a.jpg")
    assert [len(run("correct", "in", "-o", "in/out").records) for _ in "12"] == [1, 1]


@needs_links
def test_nothing_is_written_through_a_link_that_leads_out(run):
    scenes.write("in/sub/a.jpg"), scenes.write("in/b.jpg")
    os.makedirs("out"), os.makedirs("elsewhere")
    Path("elsewhere/b.jpg").write_text("someone's work")
    Path("out/sub").symlink_to("../elsewhere")
    Path("out/b.jpg").symlink_to("../elsewhere/b.jpg")
    assert run("correct", "in", "-o", "out", "--force").status == 1
    assert processes.contents("elsewhere") == {"b.jpg": b"someone's work"}


def test_relative_to_mirrors_a_list(run):
    names = "\0".join(str(scenes.write(name)) for name in ("in/x/a.jpg", "in/y/a.jpg", "b.jpg"))
    result = run("correct", "--files-from", "-", "--relative-to", "in", "-o", "out", stdin=names)
    assert scenes.files_in("out") == ["x/a.jpg", "y/a.jpg"]
    assert "not under in" in result.records[2]["message"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid such names")
def test_any_bytes_in_a_name_survive_the_ledger_and_the_csv():
    names = [
        "=1+1.dng",
        os.fsdecode(b"caf\xe9.dng"),
        'a"b,\nc;.dng',
        "\x1b[31m.dng",
        " é.dng",
        "-x.dng",
    ]
    for name in names:
        scenes.write(name)
    for status in ("ok", "skipped"):
        _, records, _ = processes.finish(
            processes.start(
                "correct",
                "-o",
                "out",
                "--log",
                f"{status}.csv",
                "--jobs",
                1,
                "--format",
                "jsonl",
                *(f"./{n}" for n in names),
            )
        )
        assert {record["status"] for record in records} == {status}
    assert scenes.files_in("out") == sorted(f"{name}.tif" for name in names)
    assert [os.path.basename(truth.path) for truth in read_truth("ok.csv")] == names


def test_the_log_is_appended_to(run):
    for _ in "12":
        for log in ("log.jsonl", "log.csv"):
            run("estimate", scenes.write("a.jpg"), "--log", log)
    assert [json.loads(line)["path"] for line in Path("log.jsonl").read_text().splitlines()] == [
        "a.jpg"
    ] * 2
    assert [line[:5] for line in Path("log.csv").read_text().splitlines()] == [
        "path,",
        "a.jpg",
        "a.jpg",
    ]
    assert run("estimate", "a.jpg", "--log", "a.jpg").status == 2


def test_relative_to_keeps_the_dot_that_ends_a_folders_name(run):
    Path("in/Jan.").mkdir(parents=True)
    scenes.write("in/Jan./a.jpg")
    run("correct", "in/Jan.", "-o", "out", "--relative-to", "in")
    assert Path("out/Jan./a.jpg").exists()
