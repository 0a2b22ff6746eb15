"""`-o FILE`, and pictures on the standard streams."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from ccwb.operations import single
from examples.dng import write_dng
from tests import scenes
from tests.processes import COMMAND
from tests.systems import IS_WINDOWS

WARM = ("--light", "3400K")
posix = pytest.mark.skipif(IS_WINDOWS, reason="needs POSIX")


def piped(*arguments, data=b"", **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    streams |= {} if "stdin" in streams else {"input": data}
    return subprocess.run([*COMMAND, *arguments, "--format", "jsonl"], timeout=90, **streams)


def test_the_suffix_chooses_the_format_and_only_force_overwrites(run):
    scenes.write("a.png")
    result = run("correct", "a.png", "-o", "b.jpg", *WARM)
    assert (result.status, result.record["output"], result.err) == (0, "b.jpg", "")
    assert Image.open("b.jpg").format == "JPEG"
    assert sorted(os.listdir()) == ["a.png", "b.jpg"]
    Path("b.jpg").write_bytes(b"mine")
    result = run("correct", "a.png", "-o", "b.jpg", *WARM)
    assert (result.status, Path("b.jpg").read_bytes()) == (1, b"mine")
    assert "--force" in result.err
    assert run("correct", "a.png", "-o", "b.jpg", "--force", *WARM).status == 0
    assert run("correct", "a.png", "-o", "a.png", "--force", *WARM).status == 1


def test_a_slash_or_an_existing_folder_is_still_a_folder(run):
    scenes.write("a.png"), os.mkdir("old.jpg")
    for output in ("old.jpg", "new.jpg/"):
        assert run("correct", "a.png", "-o", output, *WARM).status == 0
        assert scenes.files_in(output) == ["a.png"]


@pytest.mark.parametrize(
    "words",
    [
        "a.png a.png -o b.jpg",
        ". -o b.jpg",
        ". -o -",
        "a.png -o b.jpg --convert png",
        "a.png -o b.gif",
        "a.png -o - --save-map",
        "- -o folder",
        "- a.png -o folder",
    ],
)
def test_wrong_usage_writes_nothing(run, words):
    data = scenes.write("a.png").read_bytes()
    assert run("correct", *words.split(), stdin=data).status == 2
    assert os.listdir() == ["a.png"]


def test_flags_without_effect_are_named(run):
    scenes.write("a.png")
    err = run("correct", "a.png", "-o", "b.png", "--mirror", "--half-size", *WARM).err
    assert "--mirror has no effect" in err
    assert "--half-size has no effect" in err


@pytest.mark.parametrize("name", ["a.jpg", "a.tif", "a.dng"])
def test_a_pipe_gives_the_bytes_that_a_file_does(run, name):
    data, output = scenes.write(name).read_bytes(), "b.jpg" if name == "a.jpg" else "b.tif"
    done = piped("correct", "-", "-o", "-", *WARM, data=data)
    record = json.loads(done.stderr)
    assert (done.returncode, record["path"], record["output"]) == (0, "-", "-")
    run("correct", name, "-o", output, *WARM)
    assert done.stdout == Path(output).read_bytes()
    assert run("estimate", "-", *WARM, stdin=data).record["cct"] == record["cct"]


def test_a_picture_that_needs_nothing_or_is_skipped_comes_through_a_pipe():
    data = scenes.write("a.png").read_bytes()
    assert b"\r\n" in data and b"\x1a" in data  # which a stream of text would spoil on Windows
    assert piped("correct", "-", "-o", "-", "--light", "as-shot", data=data).stdout == data
    Image.open("a.png").convert("L").save(gray := io.BytesIO(), "PNG")
    done = piped("correct", "-", "-o", "-", data=gray.getvalue())
    assert (done.returncode, done.stdout) == (0, gray.getvalue())


def test_what_is_skipped_and_cannot_come_through_fails(run):
    write_dng("a.dng", scenes.camera_chart()[:48])
    frames = [Image.new("RGB", (8, 8), color) for color in ("red", "blue")]
    frames[0].save("a.gif", save_all=True, append_images=frames[1:])
    assert run("correct", "a.gif", "-o", "b.jpg").status == 1
    assert run("correct", "a.dng", "-o", "b.tif", "--light", "chart").status == 1
    assert not list(Path().glob("b.*"))
    assert run("correct", "a.gif", "-o", "b.gif").status == 0


def test_standard_input_is_not_overwritten(run):
    data = scenes.write("a.png").read_bytes()
    result = run("correct", "-", "-o", "a.png", "--force", *WARM, stdin=data)
    assert result.status == 1
    assert "would replace the input" in result.err
    assert Path("a.png").read_bytes() == data


@posix
def test_redirections_neither_change_the_input_nor_widen_its_readers():
    data = scenes.write("a.png").read_bytes()
    os.chmod("a.png", 0o600)
    with open("a.png", "rb") as stdin, open("a.png", "ab") as stdout:
        assert piped("correct", "-", "-o", "-", stdin=stdin, stdout=stdout).returncode == 1
        stdin.seek(0)
        assert piped("correct", "-", "-o", "b.png", *WARM, stdin=stdin).returncode == 0
    assert Path("a.png").read_bytes() == data
    assert os.stat("b.png").st_mode & 0o77 == 0


@pytest.mark.parametrize("output", ["-", "b.jpg"])
def test_bad_streams_give_a_clear_error_and_no_file(run, monkeypatch, output):
    data = scenes.write("a.jpg").read_bytes()
    monkeypatch.setattr(single, "_LONGEST_STREAM", 1 << 21)
    for stream, cause in (
        (data[: len(data) // 2], "cut short"),
        (b"", "empty"),
        (b"a.jpg\n", "not an image"),
        (data + bytes(1 << 22), "past the limit"),
    ):
        result = run("correct", "-", "-o", output, stdin=stream)
        assert (result.status, os.listdir()) == (1, ["a.jpg"])
        assert cause in result.err
        assert output != "-" or not result.out


def test_text_is_still_a_list_and_other_bytes_are_not(run):
    scenes.write("FUJIFILM/a.png")  # as a raw of that maker starts
    assert run("estimate", "-", *WARM, stdin="FUJIFILM/a.png\n").record["status"] == "ok"
    assert run("estimate", "-", stdin="").status == 0
    for data in (bytes(100), bytes(range(1, 200))):
        assert run("estimate", "-", stdin=data).status == 2


def test_a_closed_pipe_is_an_error():
    scenes.write("a.tif", patch=100)
    reading, writing = os.pipe()
    os.close(reading)
    done = piped("correct", "a.tif", "-o", "-", *WARM, stdout=writing)
    os.close(writing)
    assert done.returncode == 1
    assert b"ccwb: a.tif: cannot write standard output: the pipe was closed" in done.stderr
    assert b"Exception" not in done.stderr


@posix
@pytest.mark.parametrize("output", ["-", "b.tif"])
def test_a_full_disk_leaves_no_part_of_a_picture(output):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    scenes.write("a.tif")
    with open("stdout", "wb") as file:
        done = piped("correct", "a.tif", "-o", output, *WARM, stdout=file, preexec_fn=limit)
    assert (done.returncode, sorted(os.listdir())) == (1, ["a.tif", "stdout"])
    assert b"cannot write" in done.stderr
    assert output != "-" or not Path("stdout").read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a terminal")
def test_a_picture_does_not_go_to_a_terminal():
    scenes.write("a.png")
    ours, theirs = os.openpty()
    done = piped("correct", "a.png", "-o", "-", stdout=theirs)
    os.close(ours), os.close(theirs)
    assert done.returncode == 2
    assert b"terminal" in done.stderr


@posix
def test_a_pipe_may_be_named_as_a_shell_does():
    done = piped("correct", "/dev/stdin", "-o", "-", *WARM, data=scenes.write("a.jpg").read_bytes())
    assert done.stdout == piped("correct", "a.jpg", "-o", "-", *WARM).stdout != b""


@posix
def test_a_named_pipe_is_estimated_as_standard_input_is():
    data = scenes.write("a.jpg").read_bytes()
    named, dash = (
        piped("estimate", name, "--format", "csv", *WARM, data=data) for name in ("/dev/stdin", "-")
    )
    assert named.returncode == 0
    assert named.stdout.replace(b"/dev/stdin", b"-") == dash.stdout.replace(b"'-", b"-")
