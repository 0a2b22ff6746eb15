"""The command line on Windows, whose shells expand nothing and quote in their own way."""

import errno
import json
import ntpath
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from ccwb.batch import names
from ccwb.cli import inputs, printing
from ccwb.text import quoting
from tests import scenes
from tests.archive.photos import shoot
from tests.processes import finish, start
from tests.systems import IS_WINDOWS

METHOD = ("--method", "gray-world")
QUOTED = {
    r"C:\photos\2024": r"C:\photos\2024",
    "bins=16": "bins=16",
    "Zürich": "Zürich",
    r"D:\My Photos": r'"D:\My Photos"',
    "D:\\My Photos\\": r'"D:\My Photos\\"',
    "Tom&Ann": '"Tom&Ann"',
    "a^b(1)": '"a^b(1)"',
    "Ann's": '"Ann\'s"',
    "1,0.9,0.7": '"1,0.9,0.7"',
    "*.jpg": '"*.jpg"',
    "": '""',
}


def paths_of(result):
    return [record["path"] for record in result.records]


@pytest.fixture
def photos():
    for number, name in enumerate(("b.jpg", "a1.jpg", "a[1].jpg", "day [2]/c.jpg")):
        shoot(name, number)


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("*.jpg", ["a1.jpg", "a[1].jpg", "b.jpg"]),
        ("?.jpg", ["b.jpg"]),
        ("a[1].jpg", ["a[1].jpg"]),
        ("day [2]/*.jpg", ["day [2]/c.jpg"]),
        ("**/c.jpg", ["day [2]/c.jpg"]),
        ("[b].jpg", ["[b].jpg"]),
        ("*.png", ["*.png"]),
    ],
)
def test_wildcards_in_a_path_are_expanded_on_windows(photos, run, pretend, path, expected):
    pretend("win32", inputs)
    assert paths_of(run("estimate", path, *METHOD)) == expected


def test_elsewhere_wildcards_are_left_to_the_shell(photos, run, pretend):
    pretend("linux", inputs)
    assert paths_of(run("estimate", "*.jpg", *METHOD)) == ["*.jpg"]


def test_an_option_that_lists_files_is_expanded_too(run, pretend):
    pretend("win32", inputs), scenes.write("a.dng"), scenes.write("b.dng", patch=20)
    build = ("build-matrix", "--method", "kl", "-o", "m.npz", "--from-images")
    result = run(*build, "*.dng")
    assert (result.status, result.err) == (0, run(*build, "a.dng", "b.dng").err)


def test_patterns_of_options_stay_patterns(photos):
    shoot("in/d.jpg", 4), shoot("in/ax.jpg", 5), scenes.write("in/e.png")
    _, records, _ = finish(
        start("estimate", "in", "--include", "*.jpg", "--exclude", "a*", *METHOD)
    )
    assert [record["path"] for record in records] == ["in/d.jpg"]


def test_a_tilde_is_the_home_folder_on_windows(pretend, monkeypatch):
    pretend("win32", inputs)
    monkeypatch.setenv("HOME", "home"), monkeypatch.setenv("USERPROFILE", "home")
    words = ["~/in", "-o", "~", "--exclude", "~*", "~root"]
    assert inputs.with_home(words) == ["home/in", "-o", "home", *words[3:]]


def test_words_are_quoted_for_cmd(pretend):
    pretend("win32", quoting)
    assert {word: quoting.shell_words([word]) for word in QUOTED} == QUOTED


def test_this_systems_shell_reads_the_words_back():
    Path("words.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = quoting.shell_words([sys.executable, "words.py", *QUOTED])
    assert json.loads(subprocess.check_output(line, shell=True)) == list(QUOTED)


def test_advice_and_the_job_are_quoted_for_cmd(run, pretend):
    pretend("win32", quoting), shoot("my photos/a.jpg", 1)
    advice = run("correct", "my photos", "-o", "R&D", "--include", "*.jpg", *METHOD).err
    assert 'ccwb review "my photos" -o "R&D" --include "*.jpg" --method' in advice
    job = run("status", "-o", "R&D", CCWB_FORMAT=None).out
    assert 'my photos" -o "R&D" --include "*.jpg"' in job


def test_a_path_on_another_drive_is_not_below(monkeypatch):
    monkeypatch.setattr(names, "os", SimpleNamespace(path=ntpath, sep="\\", pardir=".."))
    paths = [r"c:\In\x\a.jpg", r"C:\other\a.jpg", r"D:\in\a.jpg", r"\\nas\in\a.jpg"]
    assert [names.path_below(path, r"C:\in") for path in paths] == [r"x\a.jpg", None, None, None]


def test_relative_to_on_another_drive_costs_one_record(run):
    shoot("in/a.jpg", 1)
    drive = "Y:" if Path.cwd().drive.upper() == "X:" else "X:"
    root = drive + "/in" if IS_WINDOWS else "/elsewhere"
    result = run("correct", "in", "-o", "out", "--relative-to", root)
    assert (result.status, result.record["message"]) == (1, f"it is not under {root}")
    assert run("pin", "in/a.jpg", "-o", "out", "--as-is").status == 0


def test_windows_calls_a_closed_pipe_an_invalid_argument(pretend, monkeypatch):
    pretend("win32", printing)
    invalid = OSError(errno.EINVAL, "Invalid argument")
    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as pipe, open("file", "w") as file:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert printing.is_closed_pipe(invalid)
        assert not printing.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.jpg"))
        monkeypatch.setattr(sys, "stdout", file)
        assert not printing.is_closed_pipe(invalid)


def test_both_streams_are_in_utf8():
    process = start("estimate", "写真 é.jpg", "--quiet", encoding=None)
    assert "写真 é.jpg".encode() in process.communicate()[1]
    command = [sys.executable, "-m", "ccwb", "estimate", "写真 é.jpg", "--format", "csv"]
    assert "写真 é.jpg".encode() in subprocess.run(command, capture_output=True).stdout
