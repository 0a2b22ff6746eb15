"""`--preset underwater`, and dives under the default method."""

from pathlib import Path

import pytest
import skimage.data
from PIL import Image

import ccwb
from ccwb import digests
from examples import casts
from examples.dng import write_dng
from tests import scenes
from tests.estimators.test_auto import ASTRONAUT

WATERS = [(0.03, 0.8, 0.85), (0.1, 0.9, 0.55), (0.04, 0.4, 0.9), (0.25, 0.7, 0.9)]
PHOTOGRAPHS = {"astronaut": ASTRONAUT[::2, ::2], "cat": skimage.data.chelsea()}
PLAIN_AND_PRESET = {"method": "gray-world"}, {"preset": "underwater"}


def under_water(linear, water):
    return (0.75 * linear + 0.08) * water


def dive(name="astronaut", water=WATERS[0]):
    return casts.encoded(under_water(casts.decoded(PHOTOGRAPHS[name]), water))


def mean_color(pixels):
    """Against green."""
    mean = casts.decoded(pixels).mean(axis=(0, 1))
    return mean / mean[1]


@pytest.mark.parametrize("water", WATERS, ids=str)
@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_the_preset_gives_red_back_and_leaves_the_water_blue(name, water):
    before = dive(name, water)
    red, _, blue = mean_color(ccwb.correct(before, preset="underwater"))
    assert mean_color(before)[0] < red < 0.85
    assert 1.05 < blue < 1.9
    assert mean_color(ccwb.correct(before))[0] >= mean_color(before)[0]


def test_a_raw_dive_stays_blue_too():
    write_dng(Path("a.dng"), under_water(scenes.chart(), WATERS[3]) @ casts.SRGB_TO_CAMERA.T)
    plain, kept = (ccwb.estimate("a.dng", **how) for how in PLAIN_AND_PRESET)
    assert kept.x > plain.x + 0.01


def test_a_picture_from_above_the_water_is_left_alone():
    assert ccwb.estimate(ASTRONAUT, preset="underwater").action == "unchanged"


def test_the_preset_still_takes_the_settings_of_gray_world():
    usual = ccwb.estimate(dive(), preset="underwater")
    assert ccwb.estimate(dive(), preset="underwater", settings={"distinct": True}).rgb != usual.rgb


@pytest.mark.parametrize("upgraded, action", [(True, "up-to-date"), (False, "corrected")])
def test_an_output_of_the_former_preset_is_fresh_after_an_upgrade(
    run, monkeypatch, upgraded, action
):
    """The preset was `method = "gray-world"` and nothing else."""
    Image.fromarray(dive()).save("a.jpg")
    run("correct", "a.jpg", "-o", "out", "--method", "gray-world")
    if upgraded:
        monkeypatch.setattr(digests, "version_with_models", lambda: "a later one")
    now = "correct", "a.jpg", "-o", "out", "--preset", "underwater"
    assert run(*now).record["action"] == action
    assert run(*now, "--refresh").record["action"] != action
