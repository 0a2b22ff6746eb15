from pathlib import Path

import pytest

import ccwb
from ccwb.archive.recipes import recipe_of
from ccwb.options import FIELDS
from ccwb.options.declaration import Shapes, Verb, declaration_of
from ccwb.pipeline.setup import make_setup
from ccwb.settings import choices_of, kind_of
from release import keywords
from tests import scenes

TEXTS = {"look": "camera", "exposure": "1", "patch": "0,0,1,1", "to": "D50"}


@pytest.mark.parametrize("name", FIELDS)
def test_every_option_says_whether_it_shapes_an_output(name):
    shapes = declaration_of(field := FIELDS[name]).shapes
    assert isinstance(shapes, Shapes)
    if shapes in (Shapes.OUTPUTS, Shapes.RAW_OUTPUTS):
        value = TEXTS.get(name) or {bool: True, int: 1, float: 0.5}.get(kind_of(field))
        plain, changed = (
            make_setup(o, Verb.CORRECT) for o in ({}, {name: value or choices_of(field)[-1]})
        )
        differs = [
            recipe_of(plain, of_raw=raw) != recipe_of(changed, of_raw=raw) for raw in (False, True)
        ]
        assert differs == [shapes is Shapes.OUTPUTS, True]


def test_the_typed_keywords_are_those_declared():
    written = (Path(ccwb.__file__).parent / "keywords.py").read_text()
    assert written == keywords.source(), "run `make keywords`"


def test_presets_merge_in_order(run):
    Path("a b.toml").write_text(
        'strength = 0.5\nmethod = "white-patch"\n[white-patch]\npercent = 9'
    )
    Path("c.toml").write_text('version = "1"\nstrength = 0.7\n[white-patch]\npercent = 100')
    setup = make_setup({"preset": ["a b.toml", "keep-warmth", "c.toml"]})
    assert (
        setup.decision.mood.strength,
        setup.decision.mood.keep_warmth,
        setup.choice.settings.percent,
    ) == (0.7, 0.3, 100)
    estimate = ("estimate", scenes.write("a.dng"))
    mean = run(*estimate, "--method", "gray-world").record["r"]
    assert run(*estimate, "--preset", "a b.toml", "--preset", "c.toml").record["r"] == mean
    assert run(*estimate, CCWB_PRESET="a b.toml").record["method"] == "white-patch"


@pytest.mark.parametrize("from_preset", [False, True])
@pytest.mark.parametrize(
    ("lower", "flags", "method"),
    [
        (("light", "9000K"), ("--reference", "a.dng"), "auto"),
        (("light", "9000K"), ("--patch", "0.37,0.8,0.1,0.15"), "patch"),
        (("light", "9000K"), ("--method", "gray-world"), "gray-world"),
        (("light", "9000K"), ("--mode", "local"), "local"),
        (("patch", "0.37,0.8,0.1,0.15"), ("--light", "A"), "given"),
        (("patch", "0.37,0.8,0.1,0.15"), ("--reference", "a.dng"), "patch"),
        (("mode", "local"), ("--light", "A"), "given"),
        (("method", "gray-world"), ("--series", "same"), "gray-world"),
    ],
)
def test_a_flag_beats_what_names_the_light_another_way(run, lower, flags, method, from_preset):
    Path("p.toml").write_text('{} = "{}"'.format(*lower))
    variables = {"CCWB_PRESET": "p.toml"} if from_preset else {f"CCWB_{lower[0].upper()}": lower[1]}
    result = run("correct", scenes.write("a.dng"), "-o", "out", *flags, **variables)
    assert result.record["method"] == method


def test_debug_shows_the_steps_and_a_workers_traceback(run):
    scenes.write("in/a.jpg"), Path("in/bad.jpg").write_bytes(b"\xff\xd8\xff")
    messages = run("correct", "in", "-o", "out", "--debug").err
    assert all(words in messages for words in ("opened as JPEG", "decided", "Traceback"))
    assert "Traceback" not in run("correct", "in", "-o", "out", "--force").err
