"""`--mode restore`, for faded slides and prints."""

from pathlib import Path

import numpy as np
import pytest
import skimage.data
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

import ccwb
from ccwb.color import icc, spaces, tone
from ccwb.color.curves import SRGB
from ccwb.corrections.dyes import DyeCurve
from examples import casts
from examples.dng import write_dng
from examples.fading import KINDS, faded
from tests import scenes

ASTRONAUT = skimage.data.astronaut()[::2, ::2].copy()
MOTORCYCLE = skimage.data.stereo_motorcycle()[0][::2, ::2].copy()
RED = faded(ASTRONAUT, "red film")


def distance(first, second):
    return deltaE_ciede2000(rgb2lab(first), rgb2lab(second)).mean()


def restored(pixels, **options):
    return ccwb.correct(pixels, preset="faded", **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_faded_picture_comes_back(kind):
    errors = [distance(restored(faded(each, kind)), each) for each in (ASTRONAUT, MOTORCYCLE)]
    assert np.mean(errors) < 6


def test_black_is_black_and_nothing_is_clipped():
    result = restored(RED)
    assert result[ASTRONAUT.max(axis=2) < 4].mean(axis=0).max() < 14
    assert np.mean(result == 255) < 0.005


def test_the_default_never_restores():
    assert ccwb.estimate(RED).method == "auto"


def sepia():
    gray = ASTRONAUT.mean(axis=2, keepdims=True) / 255
    return np.rint(255 * (gray + np.array([0.35, 0.05, -0.35]) * gray * (1 - gray))).astype(
        np.uint8
    )


@pytest.mark.parametrize(
    "picture", [MOTORCYCLE, skimage.data.rocket(), sepia()], ids=["fresh", "night", "sepia"]
)
def test_it_is_gentle_with_what_has_not_faded(picture):
    assert distance(restored(picture), picture) < 3.5


def test_strength_and_warmth_apply():
    whole, half = restored(RED).astype(float), restored(RED, strength=0.5)
    assert np.abs(half - (whole + RED) / 2).mean() < 2
    assert (restored(RED, strength=0) == RED).all()
    assert (rgb2lab(restored(RED, warmth=25)) - rgb2lab(whole / 255))[..., 2].mean() > 2


@pytest.mark.parametrize("name", ["srgb", "adobe-rgb", "prophoto", "linear"])
def test_sixteen_bits_in_any_space_give_the_same_picture_without_bands(name):
    space = spaces.OUTPUT_SPACES[name][1]
    linear = casts.decoded(faded(ASTRONAUT * np.uint16(257), "red film"))
    linear[-2:, :] = np.linspace(linear.min(axis=(0, 1)), linear.max(axis=(0, 1)), 256)
    own = linear @ np.linalg.solve(space.to_xyz, spaces.SRGB_TO_XYZ).T
    stored = np.rint(space.curves[0].encode(own) * 65535).astype(np.uint16)
    tifffile.imwrite("a.tif", stored, iccprofile=icc.write_profile(space, name))
    result = space.curves[0].decode(
        scenes.read(ccwb.correct("a.tif", "out", preset="faded").output) / 65535
    )
    in_srgb = result @ (spaces.XYZ_TO_SRGB @ space.to_xyz).T
    assert distance(casts.encoded(in_srgb), restored(RED)) < 1.5
    assert len(np.unique(result[-1, :, 0])) > 240


def test_a_slide_photographed_as_a_raw_is_restored_too():
    light = casts.camera_light(5000)
    view = 0.8 * casts.in_camera(casts.decoded(RED), light)
    write_dng(Path("a.dng"), view, pattern=None, as_shot=tuple(light))
    assert distance(scenes.read(ccwb.correct("a.dng", "out", preset="faded").output), ASTRONAUT) < 7


@pytest.mark.parametrize("surround", [245, 8], ids=["glass", "mount"])
def test_what_surrounds_the_picture_is_left_out_and_stays_neutral(surround):
    scan = np.full((420, 460, 3), surround, np.uint8)
    scan[70:326, 90:346] = RED
    result = restored(scan)
    assert distance(result[74:322, 94:342], restored(RED)[4:-4, 4:-4]) < 2
    assert np.ptp(result[20, 20]) <= 3


def test_a_pin_can_ask_for_it(run):
    Path("in").mkdir()
    for name in "ab":
        Image.fromarray(RED).save(f"in/{name}.png")
    assert run("pin", "in/a.png", "-o", "out", "--mode", "restore").status == 0
    first, second = run("correct", "in", "-o", "out").records
    assert (first["method"], first["reason"], second["method"]) == ("restore", "pinned", "auto")
    assert (scenes.read("out/a.png") == restored(RED)).all()


def test_it_does_not_go_with_another_light(run):
    assert run("correct", "in", "-o", "out", "--mode", "restore", "--light", "3000K").status == 2


@given(
    low=st.floats(0, 0.9),
    span=st.floats(0.04, 1),
    restored=st.lists(st.floats(0, 1), min_size=6, max_size=6),
)
def test_a_curve_never_falls_and_keeps_pure_black_and_white(low, span, restored):
    curve = DyeCurve(tuple(np.linspace(low, min(low + span, 1), 6)), tuple(sorted(restored)))
    levels = SRGB.encode(tone.to_shown(curve.to_sensed(SRGB.decode(np.linspace(0, 1, 256)))))
    assert np.diff(levels).min() > -1e-6
    assert levels[[0, -1]] == pytest.approx([0, 1], abs=1e-6)
