"""ProfileGainTableMap, which holds ProRAW's tone mapping, applies when a DNG is developed."""

import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

import ccwb
from ccwb.color import spaces
from ccwb.images.orientation import upright
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.previews import Preview
from ccwb.pipeline.setup import make_setup
from examples import casts
from examples.dng import BAYER, write_dng
from tests import dngs, scenes

FIRST, SECOND, SHAPE = 52525, 52544, (96, 144)
TYPES = ("u1", "u2", "f2", "f4")


@dataclass
class Table:
    gains: np.ndarray = field(
        default_factory=lambda: (
            np.random.default_rng(3).uniform(0.8, 1.2, (3, 4, 9)) * np.linspace(2.5, 0.8, 9)
        )
    )
    spacing: tuple = (0.35, 0.25)
    origin: tuple = (0.1, 0.15)
    weights: tuple = (0.3, 0.15, 0.05, 0.1, 0.4)
    gamma: float = 1.0

    def packed(self, kind=None, order="<"):
        """Return the first version of the tag or, given a data type, the second."""
        rows, columns, points = self.gains.shape
        fields = rows, columns, *self.spacing, *self.origin, points, *self.weights
        header, gains = struct.pack(order + "2I4dI5f", *fields), self.gains
        if kind:
            header += struct.pack(order + "I3f", TYPES.index(kind), self.gamma, 0.5, 3.5)
        if kind in ("u1", "u2"):
            gains = ((gains - 0.5) / 3 * np.iinfo(kind).max).round()
        return header + gains.astype(order + (kind or "f4")).tobytes()

    def gain(self, srgb, down, across):
        """Return one pixel's gain, slowly. Its place is in shares of the active area."""
        rgb = np.linalg.solve(spaces.PROPHOTO.to_xyz, spaces.SRGB_TO_XYZ @ srgb)
        brightness = np.clip(np.dot(self.weights, [*rgb, rgb.min(), rgb.max()]), 0, 1)
        places = (np.array([down, across]) - self.origin) / self.spacing
        gains = self.gains
        for place in (*places, brightness**self.gamma * gains.shape[2]):
            points = np.arange(len(gains))
            gains = np.tensordot(
                [np.interp(place, points, one) for one in np.eye(len(gains))], gains, 1
            )
        return gains


def write(tags, name="a.dng", pattern=None, **options):
    pixels = scenes.camera_chart() / 4
    return write_dng(
        Path(name), pixels, pattern=pattern, as_shot=scenes.WARM, more_tags=tags, **options
    )


def developed(path, **options):
    options = {"light": "as-shot", "exposure": 0} | options
    record = ccwb.correct(path, "out.tif", force=True, **options)
    return record, casts.decoded(scenes.read(record.output))


def assert_follows(table, picture, plain):
    """Compare each patch of the chart with the same one of a picture that has no table."""
    height, width = plain.shape[:2]
    for row in range(height // 8, height, height // 4):
        for column in range(width // 12, width, width // 6):
            color = plain[row, column]
            if color.min() > 0:  # out of sRGB's gamut, the picture does not show what was read
                gain = table.gain(color, (row + 0.5) / height, (column + 0.5) / width)
                wanted = np.minimum(color * gain, 1)
                assert picture[row, column] == pytest.approx(wanted, rel=0.01, abs=2e-4)


@pytest.mark.parametrize("kind", [None, *TYPES])
def test_each_coding_of_the_table_gives_its_gains(kind):
    table = Table(gamma=0.6 if kind else 1)
    record, picture = developed(write({SECOND if kind else FIRST: table.packed(kind)}))
    assert_follows(table, picture, developed(write({}))[1])
    assert not record.message


def test_a_big_endian_file_has_a_big_endian_table():
    stored, tags = (scenes.camera_chart() * 16000).astype("u2"), {dngs.AS_SHOT: scenes.WARM}
    plain = developed(dngs.write_stored(stored, tags))[1]
    tags[FIRST] = Table().packed(order=">")
    assert_follows(Table(), developed(dngs.write_stored(stored, tags, byteorder=">"))[1], plain)


@pytest.mark.parametrize("stops", [-0.5, 1.5])
def test_the_table_reads_pixels_after_the_baseline_exposure(stops):
    picture = developed(write({FIRST: Table().packed(), dngs.BASELINE: stops}))[1]
    assert_follows(Table(), picture, developed(write({}))[1] * 2**stops)


def test_a_stated_exposure_comes_after_the_table():
    path = write({FIRST: Table().packed()})
    assert developed(path, exposure=-1)[1] == pytest.approx(developed(path)[1] / 2, abs=1e-3)


@pytest.mark.parametrize("pattern", [None, BAYER], ids=["linear", "bayer"])
def test_half_size_has_the_same_gains(pattern):
    picture, plain = (
        developed(write(tags, pattern=pattern), half_size=True)[1]
        for tags in ({FIRST: Table().packed()}, {})
    )
    assert_follows(Table(), picture, plain)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_table_lies_on_the_active_area_however_the_picture_is_turned_and_cropped(orientation):
    table = {FIRST: Table().packed()}
    whole = developed(write(table))[1]
    tags = {
        dngs.ACTIVE_AREA: (8, 20, 104, 164),
        dngs.CROP_ORIGIN: (30, 10),
        dngs.CROP_SIZE: (100, 64),
    }
    pixels = np.pad(scenes.camera_chart() / 4, [(8, 2), (20, 4), (0, 0)])
    path = write_dng(
        Path("b.dng"),
        pixels,
        pattern=None,
        orientation=orientation,
        as_shot=scenes.WARM,
        more_tags=tags | table,
    )
    assert developed(path)[1] == pytest.approx(upright(whole[10:74, 30:130], orientation), abs=1e-3)


def test_the_second_version_wins():
    table = Table(np.full((1, 1, 1), 2.0), spacing=(0, 0))
    picture = developed(write({FIRST: Table().packed(), SECOND: table.packed("f4")}))[1]
    assert picture == pytest.approx(2 * developed(write({}))[1], abs=1e-3)


def test_the_automatic_exposure_allows_for_the_table():
    table = Table(np.full((1, 1, 1), 2.0))
    picture, plain = (
        developed(write(tags), exposure="auto")[1] for tags in ({FIRST: table.packed()}, {})
    )
    assert picture == pytest.approx(plain, abs=2e-3)


def test_the_estimate_does_not_see_the_table():
    lights = (
        ccwb.estimate(write(tags), method="gray-world") for tags in ({FIRST: Table().packed()}, {})
    )
    assert len({(light.r, light.b) for light in lights}) == 1


@pytest.mark.parametrize("is_large", [False, True])
def test_a_preview_shows_what_is_written(is_large):
    path = write({FIRST: Table().packed(), dngs.BASELINE: 0.5}, orientation=6)
    written = scenes.read(ccwb.correct(path, "out.tif", light="as-shot").output) / 257
    setup = make_setup({})
    with open_sampled(str(path), setup) as (opened, scene):
        preview = Preview.of(opened, scene, 1600) if is_large else Preview.of_sample(scene)
    assert np.abs(np.array(preview.before(setup)) - written).max() < 2


@pytest.mark.parametrize(
    ("mode", "is_applied"), [("mixed", True), ("retinex", False), ("restore", False)]
)
def test_a_mode_that_sets_the_tones_itself_says_that_it_left_the_table_out(mode, is_applied):
    table = Table(np.full((1, 1, 1), 0.5))
    (record, picture), (_, plain) = (
        developed(write(tags), mode=mode, light=None) for tags in ({FIRST: table.packed()}, {})
    )
    assert picture == pytest.approx(plain / 2 if is_applied else plain, abs=2e-3)
    assert ("ProfileGainTableMap" in (record.message or "")) != is_applied


UNKNOWN_TYPE = Table().packed()[:64] + struct.pack("<I3f", 7, 1, 1, 1) + Table().packed()[64:]


@pytest.mark.parametrize(
    ("tag", "data", "cause"),
    [
        (FIRST, Table().packed()[:40], "cut short"),
        (FIRST, Table().packed()[:-1], "cut short"),
        (FIRST, b"\xff" * 8 + Table().packed()[8:], "cut short"),
        (FIRST, Table(np.ones((0, 2, 2))).packed(), "no sense"),
        (FIRST, Table(spacing=(0, 0.5)).packed(), "no sense"),
        (FIRST, Table(weights=(np.nan, 0, 0, 0, 0)).packed(), "no sense"),
        (FIRST, Table(np.full((2, 2, 2), np.nan)).packed(), "out of range"),
        (FIRST, Table(np.full((2, 2, 2), -1)).packed(), "out of range"),
        (SECOND, Table(gamma=0).packed("u1"), "no sense"),
        (SECOND, UNKNOWN_TYPE, "data type 7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_table_is_named_and_the_photograph_is_developed_without_it(tag, data, cause):
    record, picture = developed(write({tag: data}))
    assert record.status == "ok"
    assert "not applied: ProfileGainTableMap" in record.message and cause in record.message
    assert (picture == developed(write({}))[1]).all()
