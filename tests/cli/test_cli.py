import json
import subprocess
import sys
from pathlib import Path

import pytest

import ccwb
from ccwb.options.presets import built_in_presets
from ccwb.record import FIELDS
from ccwb.report.escaping import for_terminal
from tests import scenes
from tests.systems import with_slashes


def test_the_three_formats_carry_the_same_light(run):
    path = scenes.write("a.jpg")
    record, (row,) = run("estimate", path).record, run("estimate", path, "--format", "csv").rows
    assert tuple(row) == FIELDS
    assert row == {name: "" if value is None else str(value) for name, value in record.items()}
    header, line = run("estimate", path, CCWB_FORMAT=None).out.splitlines()
    assert line.split()[header.split().index("cct")] == str(record["cct"])


def test_quiet_leaves_failures_and_requested_records(run):
    path = scenes.write("a.jpg")
    silent = run("estimate", path, "--quiet", CCWB_FORMAT=None)
    assert (silent.out, silent.err) == ("", "")
    assert "b.jpg" in run("estimate", "b.jpg", "--quiet", CCWB_FORMAT=None).err
    assert len(run("estimate", path, "--quiet", "--format", "csv").rows) == 1


def test_flag_beats_variable_beats_preset(run):
    Path("p.toml").write_text('method = "gray-world"\nmode = "diagonal"\nquiet = true')
    base = ("estimate", scenes.write("a.jpg"), "--preset", "p.toml")
    assert run(*base).record["method"] == "gray-world"
    assert run(*base).err == ""
    assert run(*base, "--no-quiet").err != ""
    assert run(*base, CCWB_METHOD="white-patch").record["method"] == "white-patch"
    flagged = run(*base, "--method", "correlation", CCWB_METHOD="white-patch")
    assert flagged.record["method"] == "correlation"


def test_set_beats_a_presets_table(run):
    Path("p.toml").write_text('method = "white-patch"\n[white-patch]\npercent = 100')
    base = ("estimate", scenes.write("a.dng"))
    mean, top = (run(*base, "--method", m).record["r"] for m in ("gray-world", "white-patch"))
    assert run(*base, "--preset", "p.toml").record["r"] == mean != top
    assert run(*base, "--preset", "p.toml", "--set", "percent=1").record["r"] == top


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "grey-world"], "Did you mean 'gray-world'"),
        (["--preset", "finlayson"], "Did you mean 'finlayson-2001'"),
        (["--method", "correlation", "--set", "bins=many"], "whole number"),
        (["--method", "correlation", "--set", "bins=2"], "from 4 to 256"),
        (["--method", "correlation", "--set", "bin=20"], "Did you mean 'bins'"),
        (["--method", "correlation", "--set", "illuminants=none.csv"], "none.csv"),
        (["--matrix", "none.npz"], "none.npz"),
        (["--jobs", "0"], "jobs must be"),
        (["--details", "--format", "csv"], "jsonl"),
        (["--files-from", "none.txt"], "none.txt"),
    ],
)
def test_a_wrong_option_stops_the_run_before_any_work(run, options, message):
    result = run("correct", scenes.write("a.jpg"), "-o", "out", *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("metod = 'kl'", "Did you mean 'method'"),
        ("[correlation]\nbins = 'x'", "[correlation]"),
        ("version = 99", "upgrade"),
        ("method = ", "line 1"),
    ],
)
def test_a_wrong_preset_is_named(run, text, message):
    Path("p.toml").write_text(text + "\n")
    result = run("estimate", "a.jpg", "--preset", "p.toml")
    assert result.status == 2
    assert "p.toml" in result.err
    assert message in result.err


@pytest.mark.parametrize("preset", built_in_presets())
def test_every_built_in_preset_runs(run, preset):
    assert run("correct", scenes.write("a.dng"), "-o", "out", "--preset", preset).status == 0


@pytest.mark.parametrize(
    ("topic", "expected"),
    [
        ("methods", "bins=64"),
        ("cameras", "nikon-5100"),
        ("illuminants", "daylight"),
        ("reflectances", "313"),
        ("presets", "finlayson-2001"),
    ],
)
def test_list(run, topic, expected):
    assert expected in run("list", topic).out


def test_names_stay_text(run):
    assert for_terminal("a\x1b[2J\udcff\né.jpg") == "a\\x1b[2J\\xff\\né.jpg"
    (row,) = run("estimate", scenes.write("=1+1.jpg"), "--format", "csv").rows
    assert row["path"] == "./=1+1.jpg"


@pytest.mark.parametrize("flag", ["-h", "--help-all"])
def test_version_and_help_need_no_numpy(flag):
    command = [sys.executable, "-X", "importtime", "-m", "ccwb"]
    version = subprocess.run([*command, "--version"], capture_output=True, text=True, check=True)
    assert version.stdout.startswith(f"ccwb {ccwb.__version__}\nkernel: ")
    help = subprocess.run([*command, "correct", flag], capture_output=True, text=True, check=True)
    assert "click" in help.stderr
    assert "numpy" not in help.stderr


def test_familiar_words(run):
    words = ("correct", scenes.write("a.dng"), "-o", "out")
    assert run(*words, "-n", "--output-format", "jpg").record["output"].endswith(".jpg")
    assert not Path("out").exists()
    lights = "tungsten fluorescent daylight flash cloudy Shade".split()
    kelvins = [
        run(*words, "--light", light, "--output-format", "TIF").record["cct"] for light in lights
    ]
    assert kelvins == [2850, 3800, 5500, 5500, 6500, 7500]


def test_a_dash_reads_names_from_standard_input(run):
    a, b, c = (str(scenes.write(name)) for name in ("a.jpg", "b c.jpg", "d.jpg"))
    records = run("estimate", a, "-", stdin=f"{b}\n{c}\n").records
    assert [record["path"] for record in records] == [a, b, c]
    assert run("correct", "-", "-o", "out", stdin=f"{b}\0").status == 0
    assert scenes.files_in("out") == [b]
    assert run("estimate", "-", "--files-from", "list.txt", stdin=a).status == 2
    Path(a).rename("-")
    assert run("estimate", "-", stdin=b).record["path"] == "-"


def test_json_is_one_array(run):
    scenes.write("in/a.jpg"), scenes.write("in/b.png"), Path("empty").mkdir()
    run("pin", "in", "-o", "out", "--as-is"), run("correct", "in", "-o", "out")
    for words, count in [
        (("estimate", "in", "missing.jpg", "--details"), 3),
        (("estimate", "empty"), 0),
        (("status", "-o", "out"), 2),
        (("evaluate", "--synthetic", "--scenes", 2, "--method", "gray-world"), 1),
    ]:
        array = list(map(with_slashes, json.loads(run(*words, "--format", "json").out)))
        assert (array, len(array)) == (run(*words).records, count)
    assert run("estimate", "in", "--pins", "none", "--format", "json").out == ""


def test_help_lists_the_commands_in_the_order_of_use_and_cuts_none(run):
    commands = run("--help").out.split("Commands:\n")[1]
    names = [line.split()[0] for line in commands.splitlines() if line[2] != " "]
    assert names[:5] == ["estimate", "correct", "review", "pin", "status"]
    assert "..." not in commands
    own = run("review", "--help").out.split("Options:\n")[1].split("\n\n")[0]
    assert "--sidecar" in own
    assert "--method" not in own
