"""`--mode mixed` on pictures, `--brighten`, and `--preset interior`."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from skimage import data
from skimage.color import rgb2lab

import ccwb
from ccwb.color import icc, spaces
from ccwb.corrections import brightness
from examples import casts
from examples.dng import write_dng

NEUTRAL = {"light": "1,1,1"}
THINGS = {
    "wood": (0.35, 0.16, 0.05),
    "skin": (0.55, 0.3, 0.21),
    "green paint": (0.2, 0.4, 0.2),
    "view": (0.35, 0.6, 0.97),
}


def room(exposure=1.0, lights=0.17):
    """A white wall between a window and a lamp, with a row of things, in linear sRGB."""
    across = np.linspace(-1, 1, 360)[None, :, None]
    wall = np.linspace(0.6, 0.4, 240)[:, None, None] * (1 + lights * across * [1, 0, -1.6])
    for number, color in enumerate(THINGS.values()):
        wall[150:200, 20 + 85 * number : 70 + 85 * number] = color
    return wall * exposure


def things(lab):
    return np.array([lab[160:190, 30 + 85 * n : 60 + 85 * n].mean(axis=(0, 1)) for n in range(4)])


def chroma(lab):
    return np.hypot(lab[..., 1], lab[..., 2])


def hue(lab):
    return np.degrees(np.arctan2(lab[..., 2], lab[..., 1]))


def dim(exposure=0.15):
    return casts.encoded(casts.decoded(data.astronaut()[::2, ::2]) * exposure)


def saved(pixels, name="a.png"):
    Image.fromarray(pixels).save(name)
    return name


def test_a_wall_comes_out_one_white_and_things_keep_their_color():
    before = casts.encoded(room())
    was, now = rgb2lab(before), rgb2lab(ccwb.correct(before, mode="mixed", **NEUTRAL))
    assert chroma(was[:120]).max() > 10 and np.quantile(chroma(now[:120]), 0.9) < 3.5
    assert (chroma(things(now)) > 0.85 * chroma(things(was))).all()
    assert np.abs(now - was)[..., 0].max() < 1
    # No halo: the wall right above the things is as white as it is further up.
    assert chroma(now[140:148]).max() < chroma(now[:120]).max() + 1.5


def test_one_light_and_a_landscape_are_left():
    even = casts.encoded(room(lights=0))
    assert ccwb.estimate(even, mode="mixed", **NEUTRAL).action == "unchanged"
    landscape = room()
    landscape[120:] = 0.12, 0.25, 0.05
    assert ccwb.estimate(casts.encoded(landscape), mode="mixed", **NEUTRAL).action == "unchanged"
    as_room = ccwb.estimate(
        casts.encoded(landscape), mode="mixed", settings={"room": True}, **NEUTRAL
    )
    assert (as_room.action, as_room.method) == ("corrected", "mixed")


def test_the_whites_are_evened_to_the_mood_and_by_the_strength():
    before = casts.encoded(room(0.8, 0.12))
    warm = rgb2lab(ccwb.correct(before, mode="mixed", warmth=40, **NEUTRAL))[:120, :, 2]
    assert warm.min() > 5 and np.ptp(warm) < 7
    half = rgb2lab(ccwb.correct(before, mode="mixed", strength=0.3, **NEUTRAL))[:120]
    assert 3 < chroma(half).max() < 0.9 * chroma(rgb2lab(before)[:120]).max()


def test_brightening_keeps_hue_black_white_and_detail():
    before = dim()
    before[:30, :30], before[:30, -30:] = 0, 255
    before[-40:, :40] = 60 + 4 * (np.indices((40, 40)).sum(axis=0) // 2 % 2)[..., None]
    after = ccwb.correct(before, brighten=2, **NEUTRAL)
    was, now = rgb2lab(before), rgb2lab(after)
    assert np.median(now[..., 0]) > np.median(was[..., 0]) + 15
    assert not after[:28, :28].any() and (after[:28, -28:] == 255).all()
    assert (after[32:] < 250).all()
    assert np.median(np.abs(hue(now) - hue(was))[chroma(was) > 15]) < 1.5
    assert np.diff(now[-20, 8:30, 0]).std() > np.diff(was[-20, 8:30, 0]).std()


@pytest.mark.parametrize("space", ["display-p3", "prophoto", "linear"])
def test_every_depth_and_space_is_brightened_alike(space):
    name, space = spaces.OUTPUT_SPACES[space]
    to_own = np.linalg.solve(space.to_xyz, spaces.SRGB_TO_XYZ)
    stored = space.curves[0].encode((casts.decoded(dim()) @ to_own.T).clip(0, 1))
    pixels, profile = np.rint(65535 * stored).astype(np.uint16), icc.write_profile(space, name)
    Path("a.tif").write_bytes(imagecodecs.tiff_encode(pixels, iccprofile=profile))
    output = ccwb.correct("a.tif", "out", brighten=1.5, **NEUTRAL).output
    linear = space.curves[0].decode(imagecodecs.tiff_decode(Path(output).read_bytes()) / 65535)
    wanted = ccwb.correct(dim(), brighten=1.5, **NEUTRAL)
    assert np.abs(casts.encoded(linear @ np.linalg.inv(to_own).T) - wanted.astype(int)).mean() < 1


def test_floats_are_brightened_alike():
    linear = ccwb.correct(casts.decoded(dim()).astype(np.float32), brighten=1.5, **NEUTRAL)
    wanted = ccwb.correct(dim(), brighten=1.5, **NEUTRAL)
    assert np.abs(casts.encoded(linear) - wanted.astype(int)).mean() < 1


def test_auto_brightens_only_what_is_dim(run):
    Path("in").mkdir()
    from_flash = np.hypot(*np.indices((256, 256)) - 100)[..., None]
    night = (dim(0.5) * np.exp(-((from_flash / 90) ** 2))).astype(np.uint8)
    logo = np.full((200, 200, 3), (30, 30, 60), np.uint8)
    logo[60:140, 60:140] = 200, 40, 40
    pictures = {"bright": data.astronaut()[::2, ::2], "dim": dim(0.3), "logo": logo, "night": night}
    for name, pixels in pictures.items():
        saved(pixels, f"in/{name}.png")
    assert {r["action"] for r in run("correct", "in", "-o", "out").records} == {"unchanged"}
    foreseen = run("estimate", "in", "--brighten", "auto").records
    records = run("correct", "-o", "out", "--brighten", "auto").records
    assert [r["reason"] == "brightened" for r in records] == [False, True, False, False]
    assert [r["reason"] for r in foreseen] == [r["reason"] for r in records]
    assert np.median(rgb2lab(np.asarray(Image.open("out/dim.png")))[..., 0]) > 50
    assert Path("out/night.png").read_bytes() == Path("in/night.png").read_bytes()


def test_a_sunset_is_a_room_only_to_the_preset(data):
    sunset = data / "cases/pictures/dusk_pier.jpg"
    assert ccwb.estimate(sunset, brighten="auto").action == "unchanged"
    lifted, plain = (
        np.asarray(Image.open(ccwb.correct(sunset, each, preset="interior", brighten=each).output))
        for each in ("auto", "off")
    )
    assert lifted.mean() > plain.mean() + 5


@pytest.mark.parametrize("kind", ["jpeg", "tiff"])
def test_a_raw_is_brightened(kind):
    light = casts.camera_light(5000)
    write_dng(Path("a.dng"), casts.in_camera(casts.decoded(dim()), light))
    medians = []
    for brighten in ("off", "1", "auto"):
        options = {
            "output_format": kind,
            "exposure": 0,
            "light": tuple(light),
            "brighten": brighten,
        }
        pixels = imagecodecs.imread(ccwb.correct("a.dng", brighten, **options).output)
        medians.append(np.median(rgb2lab(pixels)[..., 0]))
    assert medians[1] > medians[0] + 6 and medians[2] > 45


def test_a_pin_keeps_its_brightness_whatever_the_run_asks(run):
    Path("in").mkdir()
    run("correct", saved(dim(0.3), "in/a.png"), "-o", "alone", "--brighten", "auto")
    pinned = run("pin", "in/a.png", "-o", "out", "--as-is", "--brighten", "auto").record
    assert pinned["message"].startswith("pinned: as it is, brightness +")
    assert run("correct", "in", "-o", "out", "--brighten", "4").record["reason"] == "pinned"
    assert Path("out/a.png").read_bytes() == Path("alone/a.png").read_bytes()


@pytest.mark.parametrize("value", ["-1", "5", "bright", "nan"])
def test_a_wrong_brightness_is_refused(run, value):
    result = run("correct", saved(dim()), "-o", "out", "--brighten", value)
    assert result.status == 2 and "brighten must be auto, off, or stops" in result.err


def card_in_time_lapse(run, kelvins, exposures, *options):
    """Return the L* and b* of a gray card in each frame, before and after."""
    Path("in").mkdir()
    view = data.astronaut()[::3, ::3].copy()
    view[-30:, :30] = 120
    for number, (kelvin, exposure) in enumerate(zip(kelvins, exposures, strict=True)):
        exposed = casts.encoded(casts.decoded(view) * exposure)
        frame = casts.as_a_camera_renders(exposed, casts.camera_light(kelvin))
        Image.fromarray(frame).save(f"in/{number:02}.jpg", quality=95)
    run("correct", "in", "-o", "out", "--preset", "timelapse", *options)
    cards = [
        [Image.open(p).crop((4, 146, 24, 166)) for p in sorted(Path(f).glob("*.jpg"))]
        for f in ("in", "out")
    ]
    return rgb2lab(np.mean(cards, axis=(2, 3)) / 255)[..., ::2].swapaxes(1, 2)


def test_a_time_lapse_loses_its_flicker_and_keeps_its_sunset(run):
    mireds = np.linspace(154, 230, 30) + np.resize([-22, 18, 0, 25, -21], 30)
    (_, before), (_, after) = card_in_time_lapse(run, 1e6 / mireds, np.ones(30))
    assert np.diff(after).std() < np.diff(before).std() / 8
    assert after[-5:].mean() - after[:5].mean() > 0.8 * (before[-5:].mean() - before[:5].mean())


def test_with_brighten_a_series_loses_its_jumps_of_exposure(run):
    exposures = 0.4 * 2 ** (np.resize([-0.3, 0.2, 0, 0.3, -0.2], 20) - np.linspace(0, 0.8, 20))
    (before, _), (after, _) = card_in_time_lapse(run, [6500] * 20, exposures, "--brighten", "0")
    assert np.diff(after).std() < np.diff(before).std() / 4
    assert after[:5].mean() > after[-5:].mean() + 4
    assert {record["action"] for record in run("correct", "-o", "out").records} == {"up-to-date"}


def test_dry_ground_is_no_tinted_white_unless_the_picture_is_called_a_room():
    gravel = casts.decoded(data.gravel()[:256, :256, None].repeat(3, axis=2))
    ground = casts.encoded(gravel * (1 + np.linspace(0, 0.2, 256)[:, None] * [1, 0, -1.3]))
    keeps = {"cast": 0.99}
    assert ccwb.estimate(ground, mode="mixed", settings=keeps).action == "unchanged"
    assert ccwb.estimate(ground, mode="mixed", settings=keeps | {"room": True}).method == "mixed"


def test_skin_is_not_lifted_as_a_gray_white_would_be():
    shades = casts.decoded(data.gravel()[:128, :128, None]) * 0.3 + 0.9
    stops = [
        brightness.automatic_stops(
            np.moveaxis(shades * color, -1, 0).astype(np.float32),
            np.ones((128, 128), bool),
            is_balanced=False,
        )
        for color in ((0.36, 0.19, 0.12), (0.22, 0.22, 0.22))
    ]
    assert stops[0] == 0 < stops[1]
