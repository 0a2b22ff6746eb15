"""`--light chart`."""

from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image

import ccwb
from ccwb.color.difference import angle
from examples import casts
from examples.dng import write_dng
from tests import scenes

COFFEE = Image.fromarray(skimage.data.coffee())
SLANT = (1, 0.25, -40, 0, 1.3, -10, 0, 0.0012)


def on_a_table(width=150, degrees=0, gain=1.0, slant=None, colors=None):
    """Return a scene under daylight in linear sRGB, with a chart of this width in it."""
    squares = (scenes.chart(1) if colors is None else colors).repeat(40, 0).repeat(40, 1) * gain
    is_frame = np.arange(240) % 40 < 7
    squares[is_frame[:160]], squares[:, is_frame] = 0.02, 0.02
    padded = np.pad(squares, ((6, 13), (6, 13), (0, 0)), constant_values=0.02)
    chart = Image.fromarray(casts.encoded(padded)).convert("RGBA")
    if slant:
        chart = chart.transform((300, 179), Image.Transform.PERSPECTIVE, slant, Image.BICUBIC)
    chart = chart.resize((width, width * chart.height // chart.width), Image.LANCZOS)
    chart, scene = chart.rotate(degrees, Image.BICUBIC, expand=True), COFFEE.copy()
    scene.paste(chart, (330, 150), chart)
    return casts.decoded(np.asarray(scene))


def saved(name, scene):
    Path(name).parent.mkdir(exist_ok=True)
    if name.endswith("dng"):
        return write_dng(name, casts.in_camera(scene, scenes.WARM))
    warm = casts.on_daylight_preset(casts.in_camera(scene, scenes.WARM))
    Image.fromarray(casts.encoded(warm)).save(name, quality=90)
    return name


@pytest.mark.parametrize(
    "scene",
    [{}, {"width": 70, "degrees": 33}, {"degrees": 200}, {"degrees": 100, "slant": SLANT}],
    ids=["plain", "small", "upside-down", "slanted"],
)
def test_a_chart_is_found_however_it_lies(scene):
    record = ccwb.estimate(saved("a.jpg", on_a_table(**scene)), light="chart")
    assert (record.method, record.reason) == ("chart", "stated")
    assert angle(np.array(record.rgb), scenes.srgb_light()) < 2


def test_a_small_and_dim_chart_is_found_in_a_coarse_jpeg():
    scene = casts.encoded(on_a_table(width=60, degrees=45, gain=0.3))
    Image.fromarray(scene).save("a.jpg", quality=70)
    assert ccwb.estimate("a.jpg", light="chart").method == "chart"


def test_clipped_and_covered_grays_do_not_count():
    colors = scenes.chart(1)
    colors[3, 2] = 0.3, 0.15, 0.1  # a thumb
    scene = on_a_table(colors=colors) * 3
    record = ccwb.estimate(saved("a.dng", scene), light="chart")
    assert angle(np.array(record.rgb), scenes.WARM) < 1


def test_other_squares_are_no_chart():
    shuffled = np.random.default_rng(0).permutation(scenes.chart(1).reshape(24, 3)).reshape(4, 6, 3)
    record = ccwb.estimate(saved("a.jpg", on_a_table(colors=shuffled)), light="chart")
    assert (record.status, record.reason) == ("skipped", "no-chart")


def test_a_reference_with_a_chart_serves_a_shoot_and_a_job_remembers_it(run):
    saved("in/a.jpg", on_a_table()), saved("in/b.jpg", casts.decoded(np.asarray(COFFEE)))
    first, second = run("correct", "in", "-o", "out", "--light", "chart").records
    assert (first["action"], second["reason"]) == ("corrected", "no-chart")
    assert {r["action"] for r in run("correct", "-o", "out").records} == {"up-to-date"}
    shoot = run("correct", "in", "-o", "out", "--light", "chart", "--reference", "in/a.jpg")
    assert [(r["method"], r["cct"]) for r in shoot.records] == [("chart", first["cct"])] * 2
    assert run("estimate", "in", "--light", "chart", "--reference", "in/b.jpg").status == 2
    assert run("pin", "in/a.jpg", "-o", "out", "--light", "chart").record["reason"] == "pinned"


def test_real_charts_are_found(data):
    paths = [*(data / "charts").glob("*.jpg"), data / "raw/canon_550d_magiclantern_chart.dng"]
    assert {ccwb.estimate(path, light="chart").reason for path in paths} == {"stated"}
