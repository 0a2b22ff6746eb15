"""`auto` on rendered files."""

from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image, ImageDraw
from skimage.color import deltaE_ciede2000, rgb2lab

import ccwb
from ccwb import kernel
from ccwb.color.difference import angle
from ccwb.estimators.auto.rendered import features, inference, network, opinions, view
from ccwb.matrices.shipped import shipped_tables
from examples import casts
from examples.event import with_cast
from examples.fading import faded
from tests import scenes
from tests.estimators.test_auto import ASTRONAUT, MOTORCYCLE, cast_of

LAMPLIT = Image.fromarray(cast_of(ASTRONAUT, 3600))
LID = (243, 243, 243)


def screenshot():
    pen = ImageDraw.Draw(image := Image.new("RGB", (400, 700), "#f3e3c3"))
    pen.rectangle((0, 0, 400, 60), "#b4501e")
    for row in range(7):
        pen.rounded_rectangle(
            (20 + 50 * (row % 2), 80 + 85 * row, 330 + 50 * (row % 2), 145 + 85 * row), 8, "#fff8d8"
        )
        pen.text((85, 100 + 85 * row), "See you at the station at six", "black", font_size=15)
    return image


def logo():
    ImageDraw.Draw(image := Image.new("RGB", (400, 400), "#ff9900")).text(
        (60, 150), "ccwb", "black", font_size=110
    )
    return image


def sunset():
    rows, columns = np.indices((280, 420))
    sky = np.stack(
        [
            np.interp(rows, (0, 110, 200), stops)
            for stops in ((70, 230, 255), (60, 110, 190), (110, 60, 60))
        ],
        axis=-1,
    )
    sky += 200 * np.exp(-(np.hypot(rows - 170, columns - 260) ** 2) / 200)[..., None]
    sky[rows > 205 + 12 * np.sin(columns / 37) + 4 * np.sin(columns / 9)] = (25, 15, 15)
    return Image.fromarray(np.random.default_rng(0).normal(sky, 2).clip(0, 255).astype(np.uint8))


def scanned(degrees=0, place=(110, 90), lid=LID, paper=0):
    (sheet := Image.new("RGBA", (300 + 2 * paper,) * 2, "#fafafa")).paste(
        LAMPLIT.resize((300, 300)), (paper, paper)
    )
    sheet = sheet.rotate(degrees, Image.Resampling.BICUBIC, expand=True)
    (glass := Image.new("RGB", (600, 700), lid)).paste(sheet, place, sheet)
    return np.random.default_rng(0).normal(glass, 1.5).clip(0, 255).round().astype(np.uint8)


def tint_of(pixels):
    return angle(casts.decoded(pixels).mean(axis=(0, 1)), [1, 1, 1])


@pytest.mark.parametrize("suffix", ["png", "jpg"])
@pytest.mark.parametrize("draw", [screenshot, logo])
def test_a_graphic_is_left_alone_unless_the_light_is_named_another_way(draw, suffix):
    draw().save(path := Path(f"a.{suffix}"))
    for options in (
        {},
        {"preset": "neutral"},
        {"warmth": 30},
        {"mode": "mixed"},
        {"max_radius": 1},
    ):
        record = ccwb.correct(path, "out", force=True, **options)
        assert (record.status, record.action, record.reason) == ("ok", "unchanged", "graphic")
        assert Path(record.output).read_bytes() == path.read_bytes()
    assert ccwb.estimate(path, light="3000K").action == "corrected"


def test_a_sunset_stays_unless_everything_is_to_be_neutral():
    record = ccwb.estimate(sunset())
    assert (record.action, record.reason, round(record.cct)) == ("unchanged", "mood", 6504)
    assert ccwb.estimate(sunset(), preset="neutral").action == "corrected"


def test_the_cast_setting_trades_boldness_for_caution():
    assert ccwb.estimate(LAMPLIT).reason == "cast"
    assert ccwb.estimate(LAMPLIT, settings={"cast": 1}).action == "unchanged"


@pytest.mark.parametrize(
    "how",
    [
        {"degrees": 3},
        {"degrees": -25},
        {"place": (0, 0)},
        {"degrees": 5, "lid": (12, 12, 12), "paper": 20},
    ],
    ids=str,
)
def test_a_print_gets_its_own_light_and_its_border_stays_white(how):
    scan = scanned(**how)
    assert angle(ccwb.estimate(scan).rgb, ccwb.estimate(LAMPLIT).rgb) < 2
    blank = (scan.min(axis=2) > 235) & (np.ptp(scan, axis=2) < 10)
    assert np.ptp(ccwb.correct(scan)[blank].mean(axis=0)) < 1.5


@pytest.mark.parametrize("photograph", [ASTRONAUT, MOTORCYCLE], ids=["astronaut", "motorcycle"])
def test_the_answer_is_steady(photograph):
    image = Image.fromarray(cast_of(photograph, 3600))
    light = ccwb.estimate(image).rgb
    image.transpose(Image.Transpose.FLIP_LEFT_RIGHT).resize((2600, 2000)).save("a.jpg", quality=80)
    assert ccwb.estimate("a.jpg").rgb == ccwb.correct("a.jpg", "out").rgb
    assert angle(ccwb.estimate("a.jpg").rgb, light) < 2
    assert angle(ccwb.estimate(image.transpose(Image.Transpose.ROTATE_90)).rgb, light) < 4
    assert ccwb.estimate("out/a.jpg").action == "unchanged"


def crops():
    random = np.random.default_rng(0)
    for photograph in map(Image.fromarray, [ASTRONAUT, MOTORCYCLE] * 4):
        start = random.uniform(0, 0.3, 2) * photograph.size
        yield photograph.resize(
            (160, 128), box=(*start, *(start + 0.7 * np.array(photograph.size)))
        )


def distance(first, second):
    return deltaE_ciede2000(*(rgb2lab(np.asarray(each)) for each in (first, second))).mean()


@pytest.mark.parametrize("mired, most", [(-110, 4.3), (0, 0.5), (60, 3.8), (150, 5.4)])
def test_casts_are_removed_whole_and_balanced_pictures_stay(mired, most):
    """The bounds are a quarter above what the shipped model reaches."""
    errors = [distance(ccwb.correct(with_cast(c, mired)), with_cast(c, 0)) for c in crops()]
    assert np.mean(errors) < most


@pytest.mark.parametrize("mired", [-50, 0, 60])
def test_the_verdict_is_about_the_picture_and_not_its_file(mired):
    moved = []
    for crop in crops():
        (picture := with_cast(crop, mired)).save("a.jpg", quality=80, subsampling="4:2:0")
        moved.append(angle(ccwb.estimate(picture).rgb, ccwb.estimate("a.jpg").rgb))
    assert np.median(moved) < 1.5


@pytest.mark.parametrize("mask", [(0.1, 0.5, 0.85), (0.2, 0.45, 0.6)], ids=str)
@pytest.mark.parametrize("photograph", [ASTRONAUT, MOTORCYCLE], ids=["astronaut", "motorcycle"])
def test_a_negative_is_left_alone_unless_a_preset_overrules(photograph, mask):
    densities = 0.55 * np.log10(1 + 100 * casts.decoded(photograph)) + mask
    record = ccwb.estimate(negative := casts.encoded(10**-densities))
    assert (record.action, record.reason) == ("unchanged", "negative")
    for preset in ("neutral", "faded"):
        assert ccwb.estimate(negative, preset=preset).action == "corrected"
    assert ccwb.estimate(faded(photograph, "very red film")).reason != "negative"


@pytest.mark.parametrize("shade", [(0.62, 0.8, 1), (0.45, 0.68, 1), (1, 0.75, 0.4)], ids=str)
def test_paper_under_a_colored_light_is_a_cast(shade):
    page = casts.encoded(0.8 * casts.decoded(skimage.data.page())[..., None] * shade)
    Image.fromarray(page).resize((768, 382)).save("a.jpg", quality=90)
    assert tint_of(scenes.read(ccwb.correct("a.jpg", "out").output)) < tint_of(page) / 2


def test_the_printed_light_gives_the_same_picture(run):
    LAMPLIT.save("a.png")
    record = run("correct", "a.png", "-o", "auto").record
    Path("a.csv").write_text(run("estimate", "a.png", "--format", "csv").out)
    for told in (("--light", "{cct}K,{tint:+}".format(**record)), ("--lights", "a.csv")):
        run("correct", "a.png", "-o", "told", *told)
        differences = np.abs(scenes.read("auto/a.png").astype(int) - scenes.read("told/a.png"))
        assert differences.max() <= 2  # values are rounded twice, before and after the calming
        assert differences.mean() < 0.05


def test_the_pictures_that_it_got_wrong_are_right(data):
    records = {path.stem: ccwb.estimate(path) for path in (data / "cases" / "pictures").iterdir()}
    for name, record in records.items():
        assert record.action == ("corrected" if name.startswith("print") else "unchanged"), name
    assert angle(records["print_skewed"].rgb, records["print_alone"].rgb) < 1
    assert ccwb.estimate(data / "cases" / "reported" / "negative.jpg").reason == "negative"
    assert ccwb.estimate(data / "cases" / "reported" / "paper_in_shade.jpg").reason == "cast"
    assert all(
        angle(ccwb.estimate(path).rgb, [1, 1, 1]) > 10 and ccwb.estimate(path).reason == "cast"
        for path in (data / "cases" / "strong").iterdir()
    )


def test_the_kernel_computes_what_numpy_does(monkeypatch):
    square, tables = view.view_of(LAMPLIT), shipped_tables("auto", rendered=True)
    fast = opinions.outputs_for(square, tables)
    monkeypatch.setattr(kernel, "library", lambda: None)
    for ours, theirs in zip(fast, opinions.outputs_for(square, tables), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_numpy_computes_what_torch_was_trained_to():
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from calibration.rendered.model import Model

    torch.manual_seed(0)
    model, views = Model().eval(), view.view_of(LAMPLIT)[None]
    weights = {name: rows.astype(np.float32) for name, rows in model.exported().items()}
    found = network.forward(inference.Numpy(weights), features.extract(views))
    for ours, theirs in zip(found[:-1], model(views)[:-1], strict=True):  # not the many clues
        assert ours == pytest.approx(theirs.detach().numpy(), abs=0.01)
