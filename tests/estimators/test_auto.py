from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image

import ccwb
from ccwb.color import icc, spaces
from ccwb.color.difference import angle
from examples import casts, dng
from tests import scenes

ASTRONAUT = skimage.data.astronaut()
MOTORCYCLE = skimage.data.stereo_motorcycle()[0]


def raw_of(photograph, light, name="a.dng", **options):
    Path(name).parent.mkdir(exist_ok=True)
    return dng.write_dng(
        Path(name), 0.6 * casts.in_camera(casts.decoded(photograph), light), **options
    )


def cast_of(photograph, kelvin):
    view = casts.in_camera(casts.decoded(photograph), casts.camera_light(kelvin))
    return casts.encoded(0.8 * casts.on_daylight_preset(view))


def test_the_weights_stay_within_thirty_megabytes():
    weights = (Path(ccwb.__file__).parent / "data").glob("auto-*.npz")
    assert 0 < sum(path.stat().st_size for path in weights) <= 30_000_000


@pytest.mark.parametrize("kelvin", [2900, 4000, 5500])
def test_is_the_default_and_finds_a_raws_light_within_its_radius(kelvin):
    light = casts.camera_light(kelvin, 3)
    record = ccwb.estimate(raw_of(ASTRONAUT, light))
    assert record.method == "auto"
    assert angle(record.rgb, light) < record.radius < 10


def test_the_answer_hardly_depends_on_size_or_exposure():
    view = 0.6 * casts.in_camera(casts.decoded(ASTRONAUT), scenes.WARM)
    smaller = [view.reshape(512 // n, n, 512 // n, n, 3).mean(axis=(1, 3)) for n in (1, 2, 4)]
    paths = [
        dng.write_dng(Path(f"{n}.dng"), v, pattern=None) for n, v in enumerate([*smaller, view / 2])
    ]
    lights = np.array([ccwb.estimate(path).rgb for path in paths])
    assert angle(lights[:, None], lights).max() < 0.7


def test_a_balanced_jpeg_is_copied_byte_for_byte():
    Image.fromarray(ASTRONAUT).save("a.jpg")
    record = ccwb.correct("a.jpg", "out")
    assert (record.status, round(record.cct)) == ("ok", 6504)
    assert "copied" in record.message
    assert Path(record.output).read_bytes() == Path("a.jpg").read_bytes()


@pytest.mark.parametrize("kelvin", [3000, 15000])
def test_a_wrong_preset_is_undone(kelvin):
    cast, ideal = cast_of(ASTRONAUT, kelvin), casts.encoded(0.8 * casts.decoded(ASTRONAUT))
    before, after = (np.abs(p.astype(int) - ideal).mean() for p in (cast, ccwb.correct(cast)))
    assert after < before * 0.6


def test_the_tone_curve_does_not_depend_on_the_primaries():
    cast = cast_of(ASTRONAUT, 3200)
    to_p3 = np.linalg.inv(spaces.DISPLAY_P3.to_xyz) @ spaces.SRGB_TO_XYZ
    profile = icc.write_profile(spaces.DISPLAY_P3, "P3")
    Image.fromarray(casts.encoded(casts.decoded(cast) @ to_p3.T)).save("a.png", icc_profile=profile)
    wide = casts.decoded(scenes.read(ccwb.correct("a.png", "out").output))
    difference = casts.encoded(wide @ np.linalg.inv(to_p3).T).astype(int) - ccwb.correct(cast)
    assert np.abs(difference).mean() < 1.5


@pytest.mark.parametrize(
    "light", [(1, 1, 1), (0.06, 1, 0.8), (1.6, 1, 1.8)], ids=["balanced", "water", "stage"]
)
def test_an_unusual_light_falls_back_and_says_so(light):
    record = ccwb.estimate(raw_of(MOTORCYCLE, np.array(light) / max(light)))
    assert record.method != "auto"
    assert "not a usual one" in record.message
    assert record.radius is None
    assert angle(record.rgb, light) < 6


@pytest.mark.parametrize(
    "color",
    [(0.1, 0.25, 0.04), (0.2, 0.38, 0.8), (0.6, 0.33, 0.23)],
    ids=["foliage", "sky", "skin"],
)
def test_a_frame_of_one_color_is_not_turned_gray(color):
    shading = (
        np.clip(skimage.data.grass() / 255, 0.1, 1)[..., None]
        if color[0] == 0.1
        else np.linspace(0.5, 1, 512)[:, None, None]
    )
    noise = np.exp(np.random.default_rng(0).normal(0, 0.04, (512, 512, 3)))
    photograph = casts.encoded(shading * noise * color)
    raw = scenes.read(ccwb.correct(raw_of(photograph, casts.camera_light(5200, 5)), "out").output)
    for result in (raw, ccwb.correct(photograph)):
        assert (
            angle(casts.decoded(result).mean(axis=(0, 1)), [1, 1, 1]) > angle(color, [1, 1, 1]) / 2
        )


def test_max_radius_skips_the_doubtful_and_says_so(run):
    radius = ccwb.estimate(path := raw_of(ASTRONAUT, scenes.WARM)).radius
    doubtful = run("correct", path, "-o", "out", "--max-radius", radius - 0.1).record
    assert (doubtful["status"], doubtful["radius"]) == ("skipped", round(radius, 2))
    assert "doubtful" in doubtful["message"]
    assert scenes.files_in("out") == []
    assert run("correct", path, "-o", "out", "--max-radius", radius + 0.1).record["status"] == "ok"
    assert run("correct", path, "-o", "out", "--max-radius", 3, "--method", "kl").status == 2


def test_calibrate_learns_that_a_cameras_matrix_is_off(run):
    error, rows, lights = np.array([0.87, 1, 0.87]), ["path,r,g,b"], {}
    for number in range(24):
        light = casts.camera_light(3000 + 150 * number, 4) * error
        photograph = (ASTRONAUT, MOTORCYCLE)[number % 2][number * 6 :: 3, number * 8 :: 3]
        lights[raw_of(photograph, light, f"in/{number}.dng", pattern=None)] = light
        rows.append(f"{number}.dng,{light[0]},1,{light[2]}")
    Path("in/truth.csv").write_text("\n".join(rows))
    assert run("calibrate", "in", "-o", "unlabelled.npz").status == 0
    assert run("calibrate", "in", "-o", "measured.npz", "--truth", "in/truth.csv").status == 0
    plain, unlabelled, measured = (
        np.mean(
            [angle(ccwb.estimate(path, matrix=matrix).rgb, light) for path, light in lights.items()]
        )
        for matrix in (None, "unlabelled.npz", "measured.npz")
    )
    assert max(unlabelled, measured) < plain - 0.05

    other = raw_of(ASTRONAUT, scenes.WARM, "in/other.dng", camera=("Other", "Body"))
    assert "another camera" in run("estimate", other, "--matrix", "measured.npz").record["message"]
    assert "different cameras" in run("calibrate", "in", "-o", "mixed.npz").err


def test_numpy_computes_what_torch_was_trained_to():
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from calibration.raw.member import Torch
    from ccwb.estimators.auto.raw import features, network

    torch.manual_seed(0)
    inputs = features.extract(
        np.random.default_rng(0).random((2, 3, 64, 64), np.float32), np.ones((2, 64, 64), bool)
    )
    model = Torch().eval()
    expected = network.forward(model, features.Features(*map(torch.from_numpy, inputs)))
    weights = {name: rows.astype(np.float32)[None] for name, rows in model.exported().items()}
    for found, wanted in zip(
        network.forward(network.Numpy(weights), inputs), expected, strict=True
    ):
        assert found == pytest.approx(wanted.detach().numpy(), abs=2e-3)


def test_the_already_balanced_nikon_d1_does_not_come_out_purple(data):
    record = ccwb.correct(data / "raw" / "nikon_d1.nef", "out", half_size=True)
    red, green, blue = casts.decoded(scenes.read(record.output)).mean(axis=(0, 1))
    assert min(red, blue) < 1.05 * green
