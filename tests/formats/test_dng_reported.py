"""Raws that other programs' users have reported, each as a generated file and as the real one."""

import colorsys
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from skimage.color import rgb2lab

import ccwb
from ccwb.color.curves import SRGB
from ccwb.color.hue_tables import HueTable
from ccwb.formats.reading import open_photo
from ccwb.images.identity import identity_of
from examples import casts
from examples.dng import BAYER, write_dng
from tests import dngs, scenes

LIGHT = casts.camera_light(5000)
CARD = 0.04, 0.85, 0.07, 0.1
USER_CROP, OPCODES_1, HUE_SIZES, HUES_1, HUES_2 = 51125, 51008, 50937, 50938, 50939
LOOK_SIZES, LOOK_TABLE = 50981, 50982
TURNED = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="%s"/>
</rdf:RDF></x:xmpmeta>"""


def write(view, name="a.dng", **options):
    return write_dng(Path(name), view, as_shot=LIGHT, **options)


def developed(path, **options):
    ccwb.correct(path, "out.tif", force=True, **options)
    return scenes.read("out.tif") / 257


def as_shot(path, **options):
    return developed(path, **{"light": "as-shot", "exposure": "0"} | options)


def mean_of(pixels, box=CARD):
    (x, y, width, height), (rows, columns) = box, pixels.shape[:2]
    part = pixels[round(y * rows) : round((y + height) * rows)]
    return part[:, round(x * columns) : round((x + width) * columns)].mean(axis=(0, 1))


def chroma(color):
    return np.hypot(*rgb2lab(color / 255)[1:])


@pytest.mark.parametrize("pattern", [BAYER, None], ids=["bayer", "linear"])
def test_a_sun_that_clips_early_is_white_and_leaves_the_exposure_alone(pattern):
    view = scenes.camera_chart(LIGHT)
    without = as_shot(write(view, pattern=pattern))
    view[:24, :48] = 9
    with_sun = as_shot(write(view, clips_at=0.81, pattern=pattern))
    assert with_sun[4:20, 4:44].min() > 253
    assert np.abs(with_sun - without)[40:].max() < 0.1


def test_a_window_is_white_where_each_color_clips_at_its_own_level():
    view = scenes.camera_chart(LIGHT)
    view[:24, :48] = 0.72, 0.66, 0.70
    assert as_shot(write(view))[4:20, 4:44].min() > 253


def test_a_highlight_stays_gray_and_keeps_rising_once_green_has_clipped():
    view = scenes.camera_chart(LIGHT)
    view[:24] = np.linspace(0.5, 2, 144)[:, None] * LIGHT
    row = as_shot(write(view, clips_at=0.7))[10, 4:-4]
    assert np.ptp(row, axis=1).max() < 2
    assert row[34, 1] == pytest.approx(255 * SRGB.encode(0.5 + 1.5 * 38 / 143), abs=1)


def merged(lamp=3000):
    view = scenes.camera_chart(LIGHT)
    view[:6, :6] = lamp * LIGHT
    mosaic = np.take_along_axis(view, dngs.repeated(BAYER, view.shape)[..., None], 2)[..., 0]
    tags = {dngs.WHITE: 16383, dngs.AS_SHOT: LIGHT}
    return dngs.write_stored((mosaic * 16383 / lamp).astype("f2"), tags, BAYER, "deflate", "m.dng")


def test_an_hdr_merge_keeps_its_middle_tones():
    usual = as_shot(write(scenes.camera_chart(LIGHT)), exposure="-2")
    assert np.abs(as_shot(merged(lamp=4096), exposure="10") - usual)[24:].mean() < 0.5
    assert 90 < scenes.patch(developed(merged(), light="as-shot"))[1] < 220


def test_an_hdr_merge_shows_its_lamp_where_the_exposure_asks_for_that():
    assert as_shot(merged(), exposure="-1")[1, 1] == pytest.approx([188] * 3, abs=2)


def test_a_colored_lamp_does_not_outweigh_a_white_that_the_camera_had_right():
    view = scenes.camera_chart(LIGHT)
    view[:, 72:] *= 0.5, 0.1, 1.6
    record = ccwb.estimate(write(view), settings={"unusual": 0})
    assert record.reason == "fallback"
    assert [record.r, record.b] == pytest.approx(LIGHT[::2], abs=1e-3)


def with_bad_pixels():
    view = scenes.camera_chart(LIGHT)
    mosaic = np.take_along_axis(view, dngs.repeated(BAYER, view.shape)[..., None], 2)[..., 0]
    clean = (100 + 4000 * mosaic).astype("u2")
    bad = clean.copy()
    bad[5::17, 7::19], bad[30, 31], bad[50:70, 60] = 0, 4095, 4095
    listed = struct.pack(">9I", 0, 1, 1, 30, 31, 50, 60, 70, 61)
    tags = {dngs.BLACK: 100, dngs.WHITE: 4095, dngs.AS_SHOT: LIGHT}
    fixes = {OPCODES_1: dngs.opcodes((4, bytes(8)), (5, listed))}
    return [
        dngs.write_stored(values, tags | more, BAYER, name=f"{n}.dng")
        for n, (values, more) in enumerate([(clean, {}), (bad, {}), (bad, fixes)])
    ]


def test_pixels_that_a_dng_marks_as_bad_are_filled_in():
    clean, bad, fixed = map(as_shot, with_bad_pixels())
    assert np.count_nonzero(np.abs(bad - clean).max(axis=2) > 20) > 100
    assert np.count_nonzero(np.abs(fixed - clean).max(axis=2) > 20) <= 10


@pytest.mark.parametrize("pattern", [BAYER, None], ids=["bayer", "linear"])
def test_the_photographers_crop_is_the_picture(pattern):
    view, tags = scenes.camera_chart(LIGHT), {USER_CROP: [0.25, 49 / 144, 0.75, 1.0]}
    whole = as_shot(write(view, pattern=pattern))
    cropped = as_shot(write(view, pattern=pattern, more_tags=tags))
    assert cropped.shape[:2] == (48, 95)
    assert np.abs(cropped - whole[24:72, 49:])[8:-8, 8:-8].max() < 0.1


def test_repairs_and_crops_leave_a_raws_identity_as_it_was():
    def identity(path):
        with open_photo(str(path)) as opened:
            return identity_of(opened.photo.content, None, "")

    _, bad, fixed = with_bad_pixels()
    assert identity(bad) == identity(fixed)
    view, crop = scenes.camera_chart(LIGHT), {USER_CROP: [0.25, 0.25, 0.75, 0.75]}
    assert identity(write(view)) == identity(write(view, more_tags=crop))


@pytest.mark.parametrize(("stated", "turns"), [("6", -1), ("1", 0), ("sideways", 2), ("9", 2)])
def test_a_sidecar_turns_its_raw(stated, turns):
    view = scenes.camera_chart(LIGHT)
    unturned = as_shot(write(view, "b.dng"))
    Path("a.xmp").write_text(TURNED % stated)
    assert np.abs(as_shot(write(view, orientation=3)) - np.rot90(unturned, turns)).max() < 0.1


def changes(shape, shift=0.0, saturation=1.0):
    return np.full((*shape, 3), (shift, saturation, 1), np.float32)


@pytest.mark.parametrize("pattern", [BAYER, None], ids=["bayer", "linear"])
def test_a_dngs_color_tables_apply_one_after_the_other(pattern):
    view = scenes.camera_chart(LIGHT)
    tags = {HUE_SIZES: (6, 3, 1), HUES_1: changes((1, 6, 3), saturation=0.8)}
    tags |= {LOOK_SIZES: (4, 2, 3), LOOK_TABLE: changes((3, 4, 2), shift=12)}
    before, after = (
        as_shot(write(view, pattern=pattern, more_tags=more), output_space="prophoto")[
            12::24, 12::24
        ]
        for more in ({}, tags)
    )
    for was, now in zip(
        *((each.reshape(-1, 3) / 255) ** 1.8 for each in (before, after)), strict=True
    ):
        hue, saturation, value = colorsys.rgb_to_hsv(*was)
        wanted = colorsys.hsv_to_rgb((hue + 12 / 360) % 1, 0.8 * saturation, value)
        assert now == pytest.approx(wanted, abs=0.004)


def test_a_table_is_blended_along_each_axis_and_its_hues_go_round():
    table = changes((2, 3, 2))
    table[1, 0, 1, 2] = 0.5  # bright, red and pure
    colors = np.float32([[1, 0, 0], [0.5, 0, 0], [1, 0.5, 0.5], [1, 0, 1], [1, 1, 0], [0, 1, 1]])
    assert HueTable(table)(colors.T).max(axis=0) / colors.max(axis=1) == pytest.approx(
        [0.5, 0.75, 0.75, 0.75, 0.75, 1]
    )


def test_a_table_whose_size_is_wrong_is_left_out():
    view, tags = scenes.camera_chart(LIGHT), {HUE_SIZES: (6, 3, 1), HUES_1: changes((1, 5, 3), 40)}
    assert (as_shot(write(view, more_tags=tags)) == as_shot(write(view))).all()


def test_the_reported_files(data):
    folder = Path(shutil.copytree(data / "cases" / "reported-raws", "in"))
    cards = [mean_of(developed(path, light="as-shot"))[1] for path in (folder / "sun").iterdir()]
    assert np.ptp(cards) <= 2
    assert mean_of(developed(folder / "pink.dng"), (0.75, 0.15, 0.15, 0.2)).min() >= 252
    card = mean_of(developed(folder / "merged.dng"))
    assert 90 < card[1] < 220 and chroma(card) < 5  # as near to gray as the estimate is
    assert chroma(mean_of(developed(folder / "led.dng"))) <= 12
    dead, clean = (developed(folder / f"{n}.dng", light="as-shot") for n in ("dead", "dead_clean"))
    assert np.count_nonzero(np.abs(dead - clean).max(axis=2) > 20) <= 10
    assert developed(folder / "zoom.dng").shape[:2] == (96, 144)
    assert developed(folder / "turned.dng").shape[:2] == (288, 192)
    pixels = as_shot(folder / "profile.dng")
    patches = [mean_of(pixels, (CARD[0] + 0.16 * n, *CARD[1:])) for n in range(1, 6)]
    assert np.mean(list(map(chroma, patches))) == pytest.approx(45.9, abs=1)
