"""Every command goes by a photograph's mode, and an option that the mode cannot honor is named."""

import json
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from skimage import data

import ccwb
from ccwb.color.difference import angle
from ccwb.estimators import auto
from ccwb.estimators.base import Cast, Estimate
from ccwb.modes import diagonal
from ccwb.modes.base import Mode
from ccwb.modes.registry import MODES
from ccwb.pipeline.decision import decision_from
from ccwb.settings import setting
from tests import scenes
from tests.archive.photos import jpeg, put, read, shoot

WARM = np.array([1.5, 1, 0.6])


@pytest.fixture
def auto_leaves(monkeypatch):
    """Have `auto` find a warm light, be unsure of it, and leave it in with this verdict."""

    def with_verdict(verdict):
        rim = np.array([[2, 1, 0.5], [1, 2, 1]])
        left = Estimate(np.ones(3), rim=rim, verdict=verdict, cast=Cast(WARM, False, 0.1))
        monkeypatch.setattr(auto, "METHOD", replace(auto.METHOD, estimate=lambda *_: left))

    return with_verdict


def test_no_other_code_names_a_mode():
    package, names = Path(ccwb.__file__).parent, "|".join(MODES)
    files = [path for path in package.rglob("*.py") if path.parent.name != "modes"]
    pattern = re.compile(f'"({names})"'.encode())
    assert [path.name for path in files if pattern.search(path.read_bytes())] == []


def test_a_new_mode_is_stored_with_its_settings(monkeypatch):
    @dataclass(frozen=True)
    class Settings:
        share: float = setting(1.0, "of the light")

    mode = Mode(Settings, diagonal.find, takes_light=True)
    monkeypatch.setitem(sys.modules, "ccwb.modes.new", SimpleNamespace(MODE=mode))
    monkeypatch.setitem(MODES, "new", "something new")
    stored = {"rgb": (1.5, 1, 0.5), "mode": "new", "settings": {"share": 0.5}}
    assert decision_from(json.loads(json.dumps(stored))).values == stored


@pytest.mark.parametrize("mode", MODES)
def test_estimate_says_what_correct_does(run, mode):
    shoot("in/cast.jpg", 1), put("in/fine.jpg", jpeg(data.astronaut()[::4, ::4]))
    put("mode.toml", f'mode = "{mode}"'.encode())
    foreseen = run("estimate", "in", "--preset", "mode.toml").records
    done = run("correct", "in", "-o", "out", "--preset", "mode.toml").records
    for record in (*foreseen, *done):
        del record["output"], record["message"]
    assert (
        foreseen
        == done
        == [
            {key: record[key] for key in done[0]}
            for record in run("estimate", "in", "--mode", mode).records
        ]
    )


@pytest.mark.parametrize("verdict", ["balanced", "mood"])
def test_max_radius_skips_no_picture_that_keeps_its_light(run, auto_leaves, verdict):
    shoot("a.jpg", 1), auto_leaves(verdict)
    record = run("correct", "a.jpg", "-o", "out", "--max-radius", 1).record
    assert (record["action"], record["reason"], record["radius"] > 1) == (
        "unchanged",
        verdict,
        True,
    )


@pytest.mark.parametrize(
    ("mode", "option"),
    [("restore", ["--save-map"]), *((m, ["--max-radius", 1]) for m in ("restore", "local"))],
)
def test_an_option_that_a_mode_cannot_honor_is_named_once(run, mode, option):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), run("correct", "in", "-o", "plain", "--mode", mode)
    result = run("correct", "in", "-o", "out", "--mode", mode, *option)
    assert (result.status, result.err.count(f"{option[0]} has no effect")) == (0, 1)
    assert read("out") == read("plain") != {}
    put("preset.toml", b"save-map = true\nmax-radius = 1")
    assert (
        "no effect"
        not in run("correct", "in", "-o", "new", "--mode", mode, "--preset", "preset.toml").err
    )


@pytest.mark.parametrize(
    ("rival", "option"),
    [
        (["--light", "3000K"], ["--method", "gray-world"]),
        (["--light", "3000K"], ["--max-radius", 1]),
        (["--mode", "local"], ["--method", "gray-world"]),
        (["--convert", "png"], ["--quality", 20]),
    ],
)
def test_an_option_that_another_makes_idle_is_named(run, rival, option):
    shoot("in/a.jpg", 1), run("correct", "in", "-o", "plain", *rival)
    result = run("correct", "in", "-o", "out", *rival, *option)
    assert (result.status, result.err.count(f"{option[0]} has no effect")) == (0, 1)
    assert read("out") == read("plain") != {}


def test_a_second_method_is_named(run):
    result = run("estimate", scenes.write("a.png"), "--method", "kl", "--method", "gray-world")
    assert (result.status, result.record["method"]) == (0, "gray-world")
    assert result.err.count("only the last --method") == 1


@pytest.mark.parametrize("verdict", ["mood", "underwater"])
def test_classify_and_evaluate_go_by_the_light_that_was_found(run, auto_leaves, verdict):
    shoot("a.jpg", 1), auto_leaves(verdict)
    assert ccwb.estimate("a.jpg").cct == pytest.approx(6504, abs=1)
    record = ccwb.classify_cct("a.jpg")
    assert (record.cct < 5000, record.reason) == (True, verdict)
    assert angle(record.rgb, [1, 1, 1]) > 10
    put("truth.csv", "path,r,g,b\na.jpg,{},{},{}\n".format(*record.rgb).encode())
    assert run("evaluate", "--truth", "truth.csv", "--method", "auto").record["mean"] < 0.01


@pytest.mark.parametrize("source", ["the job", "its output", "--set"])
def test_a_pin_holds_the_settings_of_its_mode(run, source):
    blake = ("--mode", "retinex", "--set", "algorithm=blake")
    shoot("in/a.jpg", 1), run("correct", "in", "-o", "blake", *blake)
    run("correct", "in", "-o", "out", *(blake if source == "the job" else ()))
    if source == "the job":
        Path("out/.ccwb/ledger.sqlite").unlink()
    elif source == "its output":
        run("correct", "-o", "out", *blake)
    run("pin", "in/a.jpg", "-o", "out", *(blake if source == "--set" else blake[:2]))
    assert run("correct", "in", "-o", "out").record["reason"] == "pinned"
    assert read("out") == read("blake")


def test_a_pin_on_a_card_gives_the_picture_that_the_options_give(run):
    options = ("--patch", "0.37,0.8,0.1,0.15", "--warmth", 60)
    scenes.write("in/a.png"), run("correct", "in", "-o", "told", *options)
    run("pin", "in/a.png", "-o", "out", *options), run("correct", "in", "-o", "out")
    assert read("out") == read("told")
