"""Gray cards, stated lights, edited records, and mood."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import ccwb
from ccwb.color import spaces, temperature
from ccwb.color.difference import angle
from ccwb.images.orientation import as_stored
from examples import casts, dng
from tests import scenes

CARD = "0.36,0.79,0.11,0.17"
OTHER_MATRIX = np.array([[0.69, -0.12, -0.09], [-0.38, 1.16, 0.25], [-0.04, 0.15, 0.6]])


def gray_of(path, **options):
    """The temperature and tint of what the chart's gray comes out as."""
    pixels = scenes.read(ccwb.correct(path, "out", force=True, **options).output)
    gray = spaces.SRGB_TO_XYZ @ scenes.patch(casts.decoded(pixels))
    kelvin, tint = temperature.temperature_and_tint(spaces.xyz_to_xy(gray))
    return 1e6 / kelvin, tint


@pytest.mark.parametrize("name", ["a.dng", "a.png"])
def test_a_patch_is_in_the_upright_picture_and_comes_out_gray(name):
    if name == "a.dng":
        dng.write_dng(Path(name), as_stored(scenes.camera_chart(), 6), orientation=6)
    else:
        (exif := Image.Exif())[274] = 6
        Image.fromarray(as_stored(casts.encoded(scenes.cast_chart()), 6)).save(name, exif=exif)
    assert 1e6 / ccwb.estimate(name, patch=CARD).cct == pytest.approx(1e6 / 3400, abs=4)
    assert gray_of(scenes.write(name), patch=CARD) == pytest.approx((153.8, 9.8), abs=1.5)


@pytest.mark.parametrize(("value", "word"), [(9, "clipped"), (0, "black")])
def test_a_clipped_or_black_patch_is_refused(run, value, word):
    view = scenes.camera_chart()
    view[72:, 48:72] = value
    dng.write_dng(Path("a.dng"), view)
    assert word in run("estimate", "a.dng", "--patch", CARD).record["message"]
    result = run(
        "correct", scenes.write("b.dng"), "-o", "out", "--reference", "a.dng", "--patch", CARD
    )
    assert (result.status, Path("out").exists()) == (2, False)
    assert word in result.err


def test_a_reference_carries_to_another_camera(run):
    dng.write_dng(Path("b.dng"), np.full((64, 64, 3), 0.3), xyz_to_camera=OTHER_MATRIX)
    own, other = run(
        "estimate", scenes.write("a.dng"), "b.dng", "--reference", "a.dng", "--patch", CARD
    ).records
    assert (other["x"], other["y"]) == (own["x"], own["y"])
    assert angle(scenes.rgb(other), OTHER_MATRIX @ spaces.xy_to_xyz((own["x"], own["y"]))) < 0.05


@pytest.mark.parametrize(
    ("light", "expected"),
    [
        ("3200K", (3200, 0)),
        ("3200k,+10", (3200, 10)),
        ("5000 K,-4", (5000, -4)),
        ("D50", (5001, 9.6)),
        ("a", (2856, 0)),
        ("F2", (4224, 5.4)),
    ],
)
def test_a_stated_light(run, light, expected):
    record = run("estimate", scenes.write("a.dng"), "--light", light).record
    assert record["cct"] == pytest.approx(expected[0], abs=3)
    assert record["tint"] == pytest.approx(expected[1], abs=0.6)


def test_as_shot(run):
    dng.write_dng(Path("a.dng"), scenes.camera_chart(), as_shot=(0.5, 1, 0.8))
    raw, jpeg, unmarked = run(
        "estimate", "a.dng", scenes.write("a.jpg"), scenes.write("b.dng"), "--light", "as-shot"
    ).records
    assert scenes.rgb(raw) == pytest.approx((0.5, 1, 0.8), abs=1e-3)
    assert (jpeg["cct"], unmarked["status"]) == (6504, "failed")


@pytest.mark.parametrize(
    "options",
    [
        ["--light", "900K"],
        ["--light", "warm"],
        ["--patch", "0.9,0,0.2,1"],
        ["--strength", "2"],
        ["--light", "D50", "--series", "same"],
        ["--mode", "local", "--patch", CARD],
    ],
)
def test_wrong_controls_stop_the_run(run, options):
    assert run("correct", scenes.write("a.dng"), "-o", "out", *options).status == 2


def test_edited_records_are_applied_by_what_was_edited(run):
    for name in ("0.jpg", "1.dng", "2.dng", "3.dng", "4.dng", "5.dng"):
        scenes.write(f"in/{name}")
    rows = run("estimate", "in", "--format", "csv").rows
    rows[1]["cct"], rows[2]["r"], rows[3]["tint"] = "5000", "0.5", "-20"
    rows[4] |= {"cct": "5000", "r": "0.5"}
    with open("lights.csv", "w", newline="", encoding="utf-8-sig") as file:
        table = csv.writer(file, delimiter=";")
        table.writerows(
            [
                rows[0],
                *(
                    [c if k == "path" else c.replace(".", ",") for k, c in row.items()]
                    for row in rows[:5]
                ),
            ]
        )
    same, warmer, redder, tinted, both, missing = run(
        "correct", "in", "-o", "out", "--lights", "lights.csv"
    ).records
    assert (warmer["cct"], redder["r"], tinted["tint"]) == (5000, 0.5, -20)
    assert (both["status"], missing["status"]) == ("failed", "skipped")
    assert "disagree" in both["message"]
    direct = scenes.read(ccwb.correct("in/0.jpg", "direct").output)
    assert np.abs(scenes.read(same["output"]).astype(int) - direct).mean() < 0.1


@pytest.mark.parametrize("name", ["a.dng", "a16.png"])
def test_strength_warmth_and_to(name):
    path, base = scenes.write(name), {"patch": CARD}
    assert gray_of(path, strength=0, **base)[0] == pytest.approx(1e6 / 3400, abs=4)
    assert gray_of(path, strength=0.5, **base)[0] == pytest.approx(222, abs=8)
    assert gray_of(path, warmth=20, **base) == pytest.approx((173.8, 9.8), abs=1.5)
    assert gray_of(path, to="D50", **base) == pytest.approx((200, 9.6), abs=1.5)


def test_no_strength_leaves_a_picture_as_it_is():
    assert (
        Path(ccwb.correct(scenes.write("a.jpg"), "out", strength=0).output).read_bytes()
        == Path("a.jpg").read_bytes()
    )


def test_keep_warmth_keeps_a_candles_warmth_and_none_of_a_green_cast():
    options = {"preset": "keep-warmth", "patch": CARD}
    mired, tint = gray_of(scenes.write("a.dng", casts.camera_light(2500, 30)), **options)
    assert 200 < mired < 240
    assert abs(tint) < 8
    assert gray_of(scenes.write("a.dng", casts.camera_light(6000, 50)), **options) == pytest.approx(
        (153.8, 9.8), abs=1.5
    )


def two_lights():
    import skimage.data

    scene = casts.decoded(skimage.data.stereo_motorcycle()[0])
    share = np.clip(np.linspace(-1, 2, scene.shape[1]), 0, 1)[:, None]
    light = share * casts.camera_light(2900) + (1 - share) * casts.camera_light(6500, 10)
    return 0.6 * casts.in_camera(scene, np.ones(3)), np.broadcast_to(light, scene.shape)


def test_mixed_follows_two_lights_and_changes_only_color():
    surfaces, light = two_lights()
    path = dng.write_dng(Path("a.dng"), surfaces * light)
    results = [
        ccwb.correct(path, mode, mode=mode, save_map=True, output_space="linear", exposure=0)
        for mode in ("mixed", "diagonal")
    ]
    mixed, single = (
        angle(tifffile.imread(f"{mode}/a.dng.light.tif"), light).mean()
        for mode in ("mixed", "diagonal")
    )
    assert results[0].method == "mixed"
    assert mixed < 0.7 * single
    first, second = (scenes.read(result.output) @ spaces.SRGB_TO_XYZ[1] for result in results)
    assert np.median(np.abs(first / second.clip(1) - 1)) < 0.02


def test_mixed_falls_back_to_one_light():
    path = dng.write_dng(Path("a.dng"), two_lights()[0] * scenes.WARM)
    mixed, single = (
        scenes.read(ccwb.correct(path, mode, mode=mode).output) for mode in ("mixed", "diagonal")
    )
    assert (mixed == single).all()


def test_a_table_from_a_french_mac_finds_its_files_and_numbers(run):
    path = scenes.write("été.jpg")
    Path("lights.csv").write_text("path;cct\ne\u0301te\u0301.jpg;3\u202f200,0\n", "utf-8")
    assert run("correct", path, "-o", "out", "--lights", "lights.csv").record["cct"] == 3200


def test_a_table_finds_its_files_under_an_ascii_locale():
    path = scenes.write("été.jpg")
    Path("lights.csv").write_text("path,cct\nété.jpg,3200\nabsent-é.jpg,4000\n", "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "ccwb", "correct", path, "-o", "out", "--lights", "lights.csv"]
    subprocess.run(command, env=os.environ | locale, check=True)
    assert Path("out/été.jpg").exists()
