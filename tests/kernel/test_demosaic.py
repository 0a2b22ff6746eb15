from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skimage.data

import ccwb
from benchmarks.demosaic import psnr_of_both
from ccwb import kernel
from ccwb.color import spaces
from ccwb.corrections.correction import Chain
from ccwb.formats.raw.mosaic import Bayer
from ccwb.images.orientation import upright
from ccwb.images.picture import Frame
from ccwb.pipeline import compiled
from examples import casts
from examples.dng import BAYER, write_dng
from tests import scenes

LIGHT = casts.camera_light(5000)
CAT = casts.in_camera(0.8 * casts.decoded(skimage.data.chelsea()), LIGHT)


def developed(view, **options):
    path = write_dng(Path("a.dng"), view, **options)
    ccwb.correct(path, "a.tif", light=tuple(LIGHT), exposure="0", force=True)
    return scenes.read("a.tif") / 257


def part_of(bayer, top, left, height, width):
    frame = Frame(np.zeros((height, width, 3), np.uint16), spaces.LINEAR_SRGB)
    compiled.develop(frame, bayer, np.ones(3), (top, left), Chain(np.eye(3)))
    return frame.pixels


def noise(height, width):
    values = np.random.default_rng(0).integers(0, 4096, (height, width), np.uint16)
    return Bayer(values, BAYER, np.full((2, 2), 64), 4000)


def test_it_is_better_than_ahd():
    ours, ahd = psnr_of_both(skimage.data.coffee()[100:300, 200:500], Path())
    assert ours > ahd + 1


def test_fine_gray_lines_get_less_false_color_than_from_ahd(monkeypatch):
    rings = 0.4 + 0.3 * np.cos((np.mgrid[:96, :96] ** 2).sum(axis=0) * np.pi / 260)
    ours = np.ptp(developed(rings[..., None] * LIGHT), axis=2)[8:-8, 8:-8].mean()
    monkeypatch.setattr(kernel, "library", lambda: None)
    assert ours < 0.5 * np.ptp(developed(rings[..., None] * LIGHT), axis=2)[8:-8, 8:-8].mean()


@pytest.mark.parametrize("shift", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_flat_color_is_flat_to_the_edges_in_every_pattern(shift):
    view = np.full((33, 301, 3), (0.3, 0.25, 0.1)) * LIGHT
    pixels = developed(view, pattern=np.roll(BAYER, shift, (0, 1)))
    assert np.abs(pixels - developed(view, pattern=None)).max() < 0.1


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_turned_raw_of_odd_size_is_the_same_picture(orientation):
    view = CAT[:67, :451]
    turned = developed(view, orientation=orientation)
    assert np.abs(turned - upright(developed(view), orientation)).max() < 0.1


@pytest.mark.parametrize("corner", [(0, 0), (1, 2), (255, 17), (299, 599)])
def test_any_part_is_as_it_is_in_the_whole(corner):
    bayer, (top, left) = noise(300, 600), corner
    whole = part_of(bayer, 0, 0, 300, 600)[top:, left:]
    assert (part_of(bayer, top, left, *whole.shape[:2]) == whole).all()


def test_every_processor_gives_the_same_bytes(monkeypatch):
    fast = part_of(bayer := noise(40, 600), 0, 0, 40, 600)
    monkeypatch.setattr(kernel, "library", lambda: kernel.load_variant("baseline"))
    assert (part_of(bayer, 0, 0, 40, 600) == fast).all()


def test_one_cell_is_enough():
    bayer = replace(noise(2, 2), values=np.uint16([[1064, 2064], [2064, 3064]]))
    assert np.abs(part_of(bayer, 0, 0, 2, 2) / 65535 - (0.25, 0.5, 0.75)).max() < 0.001
