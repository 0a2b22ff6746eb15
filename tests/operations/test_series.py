from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ccwb.color.difference import angle
from ccwb.corrections import series
from examples import casts, dng
from examples.sunset import sunset
from tests import scenes
from tests.archive.photos import jpeg, pixels, put, read, shoot
from tests.pipeline.test_known_lights import OTHER_MATRIX
from tests.processes import contents

WHITE_PATCH = ("--method", "white-patch")


def test_same_pools_each_folder_across_cameras_and_keeps_renderings_apart(run):
    for number, kelvin in enumerate([3300, 3400, 3500, 9000]):
        scenes.write(f"in/{number}.dng", casts.camera_light(kelvin))
    to_other = OTHER_MATRIX @ np.linalg.inv(dng.XYZ_TO_CAMERA)
    dng.write_dng(Path("in/4.dng"), scenes.camera_chart() @ to_other.T, xyz_to_camera=OTHER_MATRIX)
    (
        scenes.write("in/5.jpg", casts.camera_light(6000)),
        scenes.write("in/sub/6.dng", casts.camera_light(5000)),
    )
    kelvins = [r["cct"] for r in run("estimate", "in", "--series", "same", *WHITE_PATCH).records]
    assert len(set(kelvins[:5])) == 1
    assert kelvins[4:] == pytest.approx([3400, 6000, 5000], rel=0.05)


@pytest.mark.parametrize("still", [True, False])
def test_smooth_steadies_a_sunset_and_keeps_a_cut(run, still):
    Path("in").mkdir()
    truth = []
    for number, (view, light) in enumerate(sunset(70, cut_at=52, still=still)):
        dng.write_dng(Path(f"in/frame{number}.dng"), view)
        truth.append(light)
    lights = []
    for options in ([], ["--preset", "timelapse"]):
        records = {Path(r["path"]).stem: r for r in run("estimate", "in", *options).records}
        lights.append(np.array([scenes.rgb(records[f"frame{n}"]) for n in range(70)]))
    plain, smooth = (np.delete(angle((x / truth)[1:], (x / truth)[:-1]), 51).mean() for x in lights)
    assert smooth < plain / 5
    assert angle(lights[1], truth).mean() <= angle(lights[0], truth).mean()
    assert angle(lights[1][51], lights[1][52]) > 0.7 * angle(truth[51], truth[52])


def test_smooth_has_no_lag_and_ignores_a_passing_outlier():
    course = np.outer(np.linspace(0, 0.8, 100), (1, -0.2))
    estimates = course + np.where(np.arange(100) // 4 == 10, 0.4, 0)[:, None]
    assert series.smoothed(estimates, np.full((100, 256, 2), np.nan)) == pytest.approx(
        course, abs=0.01
    )


def test_smooth_goes_by_capture_time(run):
    Path("in").mkdir()
    order = np.random.default_rng(0).permutation(30)
    for second, name in enumerate(order):
        (exif := Image.Exif())[34665] = {36867: f"2020:01:01 12:00:{second:02}"}
        exif[271] = "Maker"
        noise = np.random.default_rng(second).uniform(0.1, 0.6, (32, 32, 3))
        pixels = casts.encoded(
            noise * scenes.srgb_light(casts.camera_light(1e6 / (160 + 4 * second)))
        )
        Image.fromarray(pixels).save(f"in/{name:02}.png", exif=exif)
    records = run("estimate", "in", "--series", "smooth", "--method", "gray-world").records
    kelvins = [records[name]["cct"] for name in order]
    assert kelvins == sorted(kelvins, reverse=True)
    assert kelvins[0] > 1.6 * kelvins[-1]


def test_adding_frames_and_rerunning_gives_what_a_fresh_run_does(run):
    def correct(folder):
        return [
            r["status"]
            for r in run("correct", "in", "-o", folder, "--series", "same", *WHITE_PATCH).records
        ]

    scenes.write("in/0.dng"), scenes.write("in/other/0.dng")
    assert (correct("out"), correct("out")) == (["ok"] * 2, ["skipped"] * 2)
    scenes.write("in/1.dng", casts.camera_light(4000))
    assert correct("out") == ["ok", "ok", "skipped"]
    correct("fresh")
    assert contents("out") == contents("fresh")


def test_a_frame_that_was_too_large_joins_its_series_once_it_is_allowed(run):
    shoot("in/a.jpg", 1), put("in/b.jpg", jpeg(pixels(2, cast=False).repeat(2, 0)))
    command = ("correct", "in", "--series", "same", "--method", "gray-world", "-o")
    assert run(*command, "out", "--max-pixels", 10_000).status == 1
    first, second = run(*command, "out").records
    assert first["cct"] == second["cct"]
    run(*command, "fresh")
    assert read("out") == read("fresh")
