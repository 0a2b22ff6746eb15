"""A raw gets its camera's tones and colors, under ccwb's white."""

import io
from pathlib import Path

import numpy as np
import pytest
import skimage.data
import tifffile
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

import ccwb
from benchmarks.looks import against_preview
from ccwb.archive import recipes
from ccwb.color import spaces
from ccwb.color.curves import SRGB
from ccwb.corrections.look_fitting import UnfitPreview, fit_look
from ccwb.pipeline.setup import make_setup
from ccwb.review.pictures import TILE, Pictures
from examples import casts
from examples.dng import BAYER, write_dng
from tests import dngs, scenes
from tests.estimators.test_auto_rendered import sunset

LIT, SET = casts.camera_light(3800), casts.camera_light(5500)  # the light, and the camera's white
MATRIX = np.array([[1.3, -0.25, -0.05], [-0.05, 1.1, -0.05], [0.1, -0.3, 1.2]])
GRAY = np.s_[-40:-8, 8:40]


def surfaces():
    """A photograph in linear sRGB, with a gray card in a corner."""
    small = Image.fromarray(skimage.data.astronaut()).reduce(4)
    photo = small.resize((720, 480))  # soft, as through a lens
    linear = 0.01 + 0.5 * casts.decoded(np.asarray(photo))
    linear[-64:, :64] = 0.1
    return linear


def rendered(white, linear=None, gain=2.0):
    """What the camera makes of the surfaces when it is set to `white`."""
    linear = casts.in_camera(surfaces() if linear is None else linear, LIT / white)
    to_srgb = np.linalg.inv(casts.SRGB_TO_CAMERA / casts.SRGB_TO_CAMERA.sum(axis=1, keepdims=True))
    light = np.maximum(gain * linear @ (MATRIX @ to_srgb).T, 0) ** 1.25
    return casts.encoded(light / (light + 0.5) * (gain**1.25 + 0.5) / gain**1.25)


def write(name="a.dng", preview="own", linear=None, **options):
    Path(name).parent.mkdir(exist_ok=True)
    view = casts.in_camera(surfaces() if linear is None else linear, LIT)
    preview = rendered(SET, linear) if isinstance(preview, str) else preview
    return write_dng(Path(name), view, as_shot=SET, preview=preview, **options)


def developed(path, output="out.jpg", **options):
    record = ccwb.correct(path, output, force=True, **{"light": tuple(LIT)} | options)
    pixels = scenes.read(output)
    return record, pixels / (257 if pixels.itemsize == 2 else 1)


def difference(first, second):
    small = (
        rgb2lab(each.reshape(120, 4, 180, 4, 3).mean(axis=(1, 3)) / 255) for each in (first, second)
    )
    return deltaE_ciede2000(*small).mean()


@pytest.mark.parametrize("pattern", [BAYER, None], ids=["bayer", "linear"])
def test_a_known_look_is_recovered_under_a_wrong_camera_white(pattern):
    record, pixels = developed(path := write(pattern=pattern))
    assert record.details["look"] == "camera"
    assert difference(pixels, rendered(LIT)) < 1
    assert difference(rendered(SET), rendered(LIT)) > 5
    assert difference(developed(path, look="standard")[1], rendered(LIT)) > 2
    assert np.ptp(pixels[GRAY].mean(axis=(0, 1))) < 1


def test_the_look_is_the_same_without_the_kernel(monkeypatch):
    fast = developed(write(pattern=None), "out.tif", look="camera")[1]
    monkeypatch.setattr("ccwb.kernel.library", lambda: None)
    assert np.abs(developed("a.dng", "out.tif", look="camera")[1] - fast).max() < 0.05


def enlarged(preview, zoom):
    margin = (1 - 1 / zoom) / 2 * np.array([720, 480])
    box = *margin, *(np.array([720, 480]) - margin)
    return np.asarray(Image.fromarray(preview).resize((720, 480), box=box))


PREVIEWS = {
    "turned": lambda own: np.rot90(own).copy(),
    "with bars": lambda own: np.pad(own, [(40, 40), (0, 0), (0, 0)]),
    "square": lambda own: own[:, 120:-120].copy(),
    "corrected for the lens": lambda own: enlarged(own, 1.05),
    "small": lambda own: np.asarray(Image.fromarray(own).reduce(5)),
}


@pytest.mark.parametrize("kind", PREVIEWS)
def test_a_preview_need_not_lie_as_the_raw_does(kind):
    record, pixels = developed(write(preview=PREVIEWS[kind](rendered(SET))))
    assert record.details["look"] == "camera"
    assert difference(pixels, rendered(LIT)) < 1.5


def test_a_preview_in_adobe_rgb_is_read_as_that():
    to_adobe = np.linalg.solve(spaces.ADOBE_RGB.to_xyz, spaces.SRGB_TO_XYZ)
    wide = (casts.decoded(rendered(SET)) @ to_adobe.T).clip(0, 1) ** (256 / 563)
    path = write(preview=np.rint(255 * wide).astype(np.uint8), more_tags={50970: 3})
    assert difference(developed(path)[1], rendered(LIT)) < 1


UNFIT = {
    "no preview": lambda own: None,
    "is black": np.zeros_like,
    "too small": lambda own: own[::12, ::12].copy(),
    "black and white": lambda own: own[..., [1, 1, 1]].copy(),
    "does not match": lambda own: np.roll(own, 270, axis=1),
    "too far": lambda own: own[..., ::-1].copy(),
}


@pytest.mark.parametrize("why", UNFIT)
def test_without_a_fit_preview_the_look_is_the_standard_one(why, run):
    path = write(preview=UNFIT[why](rendered(SET)))
    assert (developed(path)[1] == developed(path, look="standard")[1]).all()
    record = run("correct", path, "-o", "all", "--output-format", "jpeg", "--details").record
    assert record["details"]["look"] == "standard"
    assert why in record["details"]["look_note"]


def test_a_picture_of_one_flat_color_teaches_nothing():
    with pytest.raises(UnfitPreview):
        fit_look(np.full((60, 90, 3), 0.2), np.full((60, 90, 3), 0.5))


@pytest.mark.parametrize(
    ("output", "options", "look"),
    [
        ("out.jpg", {}, "camera"),
        ("out.webp", {}, "camera"),
        ("out.jpg", {"mode": "mixed"}, "camera"),
        ("out.tif", {}, "plain"),
        ("out.png", {"output_format": "jpeg"}, "plain"),
        ("out.tif", {"look": "camera"}, "camera"),
        ("out.jpg", {"output_space": "linear"}, "plain"),
        ("out.jpg", {"exposure": "0"}, "plain"),
        ("out.jpg", {"exposure": "0", "look": "standard"}, "standard"),
        ("out.jpg", {"preset": "finlayson-2001"}, "plain"),
        ("out.jpg", {"mode": "retinex"}, "plain"),
        ("out.jpg", {"mode": "local"}, "plain"),
        ("out.jpg", {"mode": "restore"}, "plain"),
        ("out.jpg", {"mode": "restore", "look": "standard"}, "standard"),
    ],
)
def test_only_a_picture_to_look_at_gets_a_look_by_default(output, options, look):
    assert ccwb.correct(write(), output, **options).details.get("look", "plain") == look


@pytest.mark.parametrize("look", ["camera", "standard"])
def test_clipped_white_stays_white_under_a_look(look):
    linear = surfaces()
    linear[:40, :40] = 9
    assert developed(write(linear=linear), look=look)[1][4:16, 4:16].min() >= 254


def test_the_standard_look_keeps_highlights_that_a_plain_picture_loses():
    linear = surfaces() / 2
    linear[:12, :12], linear[:12, 12:24] = 0.6, 0.9
    plain, standard = (
        developed(write(linear=linear), "out.tif", look=look, exposure="1")[1][5, [5, 18], 1]
        for look in ("plain", "standard")
    )
    assert plain.min() == 255
    assert standard[0] + 5 < standard[1] < 255


def test_the_standard_look_takes_a_dngs_own_curve():
    curve = np.float32([0, 0, 0.1, 0.3, 0.4, 0.75, 1, 1])
    path = write(more_tags={50940: curve})
    for look, gray in (("standard", 0.3), ("plain", 0.1)):
        pixels = developed(path, "out.tif", look=look, exposure="0")[1]
        assert pixels[GRAY].mean() == pytest.approx(255 * SRGB.encode(gray), abs=1)


def test_a_look_smooths_color_noise_and_leaves_brightness():
    view = casts.in_camera(np.full((160, 240, 3), 0.1), LIT)
    view += 0.03 * np.sqrt(view) * np.random.default_rng(0).standard_normal(view.shape)
    path = write_dng(Path("a.dng"), view)
    plain, standard = (
        rgb2lab(developed(path, "out.tif", look=look)[1] / 255).std(axis=(0, 1))
        for look in ("plain", "standard")
    )
    assert standard[1:].max() < 0.6 * plain[1:].max()
    assert standard[0] > 0.9 * plain[0]


def test_a_series_has_one_look(run):
    for number, gain in enumerate([1.6, 2, 2.6]):
        write(f"in/{number}.dng", rendered(SET, gain=gain))
    write("in/3.dng", None)

    def grays(output, *options):
        assert (
            run("correct", "in", "-o", output, "-j1", "--output-format=jpeg", *options).status == 0
        )
        return [scenes.read(f"{output}/{n}.dng.jpg")[GRAY].mean() for n in range(4)]

    alone = grays("alone")
    assert np.ptp(alone) > 10
    for output in ("lapse", "lapse"):  # the second run has its studies from the cache
        pooled = grays(output, "--preset", "timelapse", "--force")
        assert pooled == pytest.approx([alone[1]] * 4, abs=1)


def test_a_sunset_keeps_its_color_under_a_look():
    view = casts.in_camera(0.7 * casts.decoded(np.asarray(sunset())), SET)
    path = write_dng(Path("a.dng"), view, as_shot=SET)
    kept = ccwb.correct(path, "kept.jpg")
    assert (kept.reason, kept.action) == ("mood", "corrected")
    assert [kept.r, kept.b] == pytest.approx(SET[::2], abs=1e-3)
    assert ccwb.estimate(path, output_format="jpeg").reason == "mood"
    for options in ({"preset": "neutral"}, {"look": "plain"}, {"light": "3000K"}):
        record = ccwb.correct(path, "other.jpg", force=True, **options)
        assert record.reason != "mood"
        assert record.r > 1.05 * kept.r


@pytest.mark.parametrize("name", ["canon_g2.crw", "canon_g1_cmyg.crw"])
def test_real_raws_are_near_their_previews(data, name):
    assert against_preview(data / "raw" / name, Path("a.jpg"), light="as-shot")[0] < 3


def test_noise_under_black_does_not_spoil_the_fit():
    light = surfaces()[::3, ::3].copy()
    preview = SRGB.encode(light)
    light[::9, ::9] = -0.01, 0.001, 0.002
    assert fit_look(light, preview).gain == pytest.approx(1, abs=0.1)


def actions(run, *options):
    records = run("correct", "in", "-o", "out", "--output-format", "jpeg", "-j1", *options).records
    return [record["action"] for record in records]


def test_a_series_that_grows_is_written_again_only_while_its_look_changes(run, monkeypatch):
    monkeypatch.setattr("ccwb.operations.series._FRAMES_FOR_LOOK", 2)
    monkeypatch.setattr("ccwb.pipeline.lights.Light.fingerprint", "")  # so only the look counts
    found = []
    for number, gain in enumerate([1.6, 2.6, 3.4]):
        write(f"in/{number}.dng", rendered(SET, gain=gain))
        found.append(actions(run, "--preset", "timelapse").count("corrected"))
    assert found == [1, 2, 1]


def test_an_output_from_before_looks_stays_until_a_look_is_named(run, monkeypatch):
    write("in/a.dng")
    with monkeypatch.context() as earlier:
        recipe = recipes._digest({"options": {"output_format": "jpeg"}})
        earlier.setattr(recipes, "_current_recipes", lambda *_: (recipe,))
        earlier.setattr("ccwb.pipeline.setup.Setup.wanted_look", "plain")
        assert actions(run) == ["corrected"]
    assert actions(run) == actions(run, "--look", "plain") == ["up-to-date"]
    assert actions(run, "--look", "camera") == ["corrected"]
    assert actions(run) == ["up-to-date"]
    assert actions(run, "--look", "plain") == actions(run) == ["corrected"]


@pytest.mark.parametrize("pattern", [BAYER, None], ids=["bayer", "linear"])
@pytest.mark.parametrize("options", [{}, {"look": "camera"}, {"look": "standard"}], ids=str)
def test_the_review_shows_what_is_written(pattern, options):
    written = developed(path := str(write(pattern=pattern)), "out.tif", **options)[1]
    pictures = Pictures(setup := make_setup({"light": tuple(LIT)} | options))
    whole = np.array(Image.open(io.BytesIO(pictures.jpeg(path, setup, is_large=True))))
    assert np.abs(whole.mean(axis=(0, 1)) - written.mean(axis=(0, 1))).max() < 1
    tile = np.array(Image.open(io.BytesIO(pictures.tile(path, setup, 1, 0))))
    assert np.abs(tile - written[:, TILE:]).mean() < 1


def test_a_dark_float_dng_keeps_its_cameras_look_at_a_fixed_exposure():
    view = casts.in_camera(surfaces(), LIT) / 200
    tags = {dngs.AS_SHOT: SET}
    path = dngs.write_stored(view.astype("f4"), tags, None, "deflate")
    tifffile.imwrite(
        path, rendered(SET), append=True, subfiletype=1, compression="jpeg", rowsperstrip=480
    )
    record, pixels = developed(path, look="camera", exposure="0")
    assert record.details["look"] == "camera"
    assert difference(pixels, rendered(LIT)) < 3


def test_a_mode_that_sets_the_tones_is_not_brightened_again_by_the_cameras_curve():
    path = write(linear=surfaces() / 4, preview=rendered(SET))
    plain, camera = (
        developed(path, look=look, mode="local", light=None)[1].mean()
        for look in ("plain", "camera")
    )
    assert camera == pytest.approx(plain, abs=20)
