from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import ccwb
from ccwb.color.difference import angle
from ccwb.estimators.registry import METHODS
from ccwb.record import FIELDS
from examples import casts, dng
from tests import scenes

KINDS = {
    "a.jpg": "rendered",
    "a.png": "rendered",
    "a16.png": "rendered",
    "a.tif": "rendered",
    "a16.tif": "rendered",
    "float.tif": "linear",
    "a.dng": "raw",
}


@pytest.mark.parametrize(("name", "source"), KINDS.items())
def test_finds_the_light_in_each_kind_of_file(run, name, source):
    record = run("estimate", scenes.write(name), "--method", "correlation").record
    assert list(record) == list(FIELDS)
    assert (record["status"], record["source"], record["g"]) == ("ok", source, 1)
    assert angle(scenes.rgb(record), scenes.WARM if source == "raw" else scenes.srgb_light()) < 3.5
    assert 1e6 / record["cct"] == pytest.approx(1e6 / 3400, abs=20)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["a.dng", "a.png", "float.tif"])
def test_every_method_tells_warm_from_cool(name, method):
    warm = ccwb.estimate(scenes.write(name, casts.camera_light(3300)), method=method)
    cool = ccwb.estimate(scenes.write(name, casts.camera_light(7000, 10)), method=method)
    assert warm.method == method
    assert warm.mired - cool.mired > 90


@pytest.mark.parametrize("pattern", [dng.BAYER, dng.BAYER[::-1], dng.X_TRANS, None])
def test_every_sensor_layout_gives_the_mean_of_its_scene(pattern):
    view = scenes.camera_chart(patch=150)
    path = dng.write_dng(Path("a.dng"), view, pattern=pattern)
    assert angle(ccwb.estimate(path, method="gray-world").rgb, view.mean((0, 1), float)) < 0.1


@pytest.mark.parametrize("clips_at", [1.0, 0.9])
def test_clipped_parts_of_a_raw_do_not_count(clips_at):
    view = scenes.camera_chart()
    view[:24] = 5
    path = dng.write_dng(Path("a.dng"), view, clips_at=clips_at)
    assert angle(ccwb.estimate(path, method="white-patch").rgb, scenes.WARM) < 1


def test_an_even_bright_surface_is_not_taken_for_clipping():
    view = scenes.camera_chart()
    view[:24] = 0.85 * scenes.WARM * [1, 1, 1.5]
    path = dng.write_dng(Path("a.dng"), view)
    assert angle(ccwb.estimate(path, method="white-patch").rgb, view[0, 0]) < 0.1


def test_integers_clip_and_floats_do_not():
    linear = scenes.cast_chart()
    linear[:24] = 4
    assert angle(ccwb.estimate(linear, method="white-patch").rgb, [1, 1, 1]) < 0.1
    found = ccwb.estimate(casts.encoded(linear), method="white-patch")
    assert angle(found.rgb, scenes.srgb_light()) < 1.5


def test_values_that_are_not_numbers_do_not_count():
    linear = scenes.cast_chart()
    clean = ccwb.estimate(linear).rgb
    linear[0, :3] = [[np.nan] * 3, [np.inf] * 3, [-np.inf, np.inf, 0]]
    assert angle(ccwb.estimate(linear).rgb, clean) < 0.1


def test_a_raw_without_a_color_matrix_falls_back_and_says_so():
    path = dng.write_dng(Path("a.dng"), scenes.camera_chart(), xyz_to_camera=None)
    record = ccwb.estimate(path, method="correlation")
    assert record.method != "correlation"
    assert "color matrix" in record.message
    assert record.cct is None
    assert angle(record.rgb, scenes.WARM) < 3


def test_input_space_overrides_detection(run):
    tifffile.imwrite("a.tif", np.rint(scenes.camera_chart() * 65535).astype(np.uint16))
    options = ("estimate", "a.tif", "--method", "white-patch", "--input-space")
    camera, linear = run(*options, "camera").record, run(*options, "linear").record
    assert (camera["source"], camera["x"], camera["cct"]) == ("linear", None, None)
    assert angle(scenes.rgb(camera), scenes.WARM) < 1
    assert linear["source"] == "linear"
    assert linear["cct"] is not None
    assert run(*options, "srgb").record["source"] == "rendered"


def test_estimate_and_correct_agree_on_a_large_jpeg():
    import skimage.data

    large = Image.fromarray(skimage.data.astronaut()).resize((2600, 2000))
    cast = casts.on_daylight_preset(casts.in_camera(casts.decoded(np.asarray(large)), scenes.WARM))
    Image.fromarray(casts.encoded(0.8 * cast)).save("a.jpg", quality=90)
    assert angle(ccwb.estimate("a.jpg").rgb, ccwb.correct("a.jpg", "out").rgb) < 0.3


def test_map_picks_one_of_the_lights_and_mmse_lies_between(run):
    options = ("estimate", scenes.write("a.dng"), "--method", "correlation", "--solution")
    best = run(*options, "map", "--details").record
    scores = best["details"]["scores"]
    assert len(scores) == 62
    assert 0 < angle(scenes.rgb(best), scenes.rgb(run(*options, "mmse").record)) < 4


@pytest.mark.parametrize("kelvin", [2700, 3400, 5000, 7500])
def test_classify_cct_is_within_a_class(run, kelvin):
    path = scenes.write("a.dng", casts.camera_light(kelvin))
    record = run("classify-cct", path, "--method", "sensor-correlation").record
    assert list(record) == [*FIELDS[:14], "class", "mired", "action", "reason"]
    assert record["mired"] == pytest.approx(1e6 / kelvin, abs=24)
    assert record["mired"] == pytest.approx(1e6 / record["cct"], abs=0.1)
    assert record["class"] == pytest.approx(record["cct"], rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [(1, 1), (1, 900), (40, 40)])
def test_one_flat_color_gets_an_answer(method, size):
    record = ccwb.estimate(np.full((*size, 3), (200, 150, 100), np.uint8), method=method)
    assert min(record.rgb) > 0
