from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

from ccwb import kernel
from ccwb.color import spaces
from ccwb.corrections.correction import Correction
from ccwb.corrections.division import Logarithm
from ccwb.corrections.dyes import DyeCurve
from ccwb.estimators.auto.rendered import inference, opinions
from ccwb.images.picture import Frame
from ccwb.images.sampling import sample_frame
from ccwb.matrices.shipped import shipped_tables
from ccwb.pipeline.correcting import correct_frame

SPACES = [space for _, space in spaces.OUTPUT_SPACES.values()] + [spaces.LINEAR_SRGB]
FADED = tuple(DyeCurve((low, 0.6, 0.9), (0.02, 0.5, 0.97)) for low in (0.4, 0.1, 0.2))


@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize("under_tone_curve", [True, False])
@given(
    space=st.sampled_from(SPACES),
    light=st.tuples(*[st.floats(0.2, 3)] * 3),
    holds_clipped=st.booleans(),
    curves=st.sampled_from([(), FADED]),
    channels=st.sampled_from([3, 4, 5]),
    varies=st.sampled_from(["", "", "plainly", "keeping luminance", "with a logarithm"]),
    has_border=st.booleans(),
    width=st.integers(1, 700),
)
def test_the_kernel_gives_the_bytes_that_numpy_gives(
    bits, under_tone_curve, space, light, holds_clipped, curves, channels, varies, has_border, width
):
    top, random = (1 << bits) - 1, np.random.default_rng(width)
    pixels = random.integers(0, top * 1.1, (29, width, channels)).clip(0, top)
    pixels[12:] = pixels[12:] // 16 + top // 3  # flat enough to count as noise
    fast = Frame(pixels.astype(np.uint8 if bits == 8 else np.uint16), space, white=top)
    slow = replace(fast, pixels=fast.pixels.copy())
    correction = Correction(
        light * (random.uniform(0.5, 2, (3, 4, 3)) if varies else np.ones(3)),
        spaces.XYZ_TO_SRGB,
        holds_clipped=holds_clipped,
        under_tone_curve=under_tone_curve,
        curves=() if varies else curves,
        keeps_luminance=varies == "keeping luminance",
        logarithm=Logarithm(3, holds_clipped, 0.8) if varies == "with a logarithm" else None,
        border=random.random((5, 6, 1)) < 0.5 if has_border else None,
    )
    assert fast.suits_kernel
    correct_frame(fast, correction)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernel, "library", lambda: None)
        correct_frame(slow, correction)
    assert (fast.pixels == slow.pixels).all()
    assert (fast.pixels[..., 3:] == pixels[..., 3:]).all()


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("space", SPACES[1:4])
@pytest.mark.parametrize(("evening", "stops"), [(1, 0), (0, 2), (0.7, -0.5)])
def test_the_kernel_retouches_as_numpy_does(bits, space, evening, stops, monkeypatch):
    picture = data.coffee()[::2, ::2] * np.linspace((0.4, 0.7, 1), (1, 1, 1), 300)
    fast = Frame((picture * ((1 << bits) - 1) / 255).astype(f"uint{bits}"), space)
    before, slow = fast.pixels.copy(), replace(fast, pixels=fast.pixels.copy())
    correct_frame(fast, correction := Correction(np.ones(3), evening=evening, stops=stops))
    monkeypatch.setattr(kernel, "library", lambda: None)
    correct_frame(slow, correction)
    assert np.abs(fast.pixels - slow.pixels.astype(int)).max() <= (1 if bits == 8 else 4)
    assert np.abs(fast.pixels - before.astype(int)).max() > fast.top / 50


def test_remembered_colors_are_not_mistaken_for_each_other(monkeypatch):
    random = np.random.default_rng(0)
    colors = 64 * random.integers(0, 4, (300, 700, 4)) + random.integers(0, 3, (300, 700, 4))
    fast = Frame(colors.astype(np.uint8), spaces.SRGB)
    slow = replace(fast, pixels=fast.pixels.copy())
    correct_frame(fast, correction := Correction(np.array([1.3, 1, 0.7])))
    monkeypatch.setattr(kernel, "library", lambda: None)
    correct_frame(slow, correction)
    assert (fast.pixels == slow.pixels).all()


@pytest.mark.parametrize("bits", [8, 12])
@pytest.mark.parametrize("space", [spaces.SRGB, spaces.DISPLAY_P3, spaces.LINEAR_SRGB])
@pytest.mark.parametrize("shape", [(30, 20, 3), (61, 750, 4), (1130, 45, 3), (33, 2500, 3)])
def test_the_kernel_takes_the_sample_that_numpy_takes(monkeypatch, bits, space, shape):
    top = (1 << bits) - 1
    pixels = np.random.default_rng(0).integers(0, top * 1.02, shape).clip(0, top)
    frame = Frame(pixels.astype(np.uint8 if bits == 8 else np.uint16), space, white=top)
    fast = sample_frame(frame)
    monkeypatch.setattr(kernel, "library", lambda: None)
    slow = sample_frame(frame)
    assert np.array_equal(fast.pixels, slow.pixels)
    assert np.array_equal(fast.usable, slow.usable)
    assert 0 < fast.usable.mean() < 1


def test_the_kernel_runs_the_network_as_numpy_does(monkeypatch):
    square = np.random.default_rng(0).integers(0, 255, (14, 14, 3), np.uint8)
    square, tables = square.repeat(8, 0).repeat(8, 1), shipped_tables("auto", rendered=True)
    fast = opinions.outputs_for(square, tables)
    monkeypatch.setattr(kernel, "library", lambda: None)
    for ours, theirs in zip(fast, opinions.outputs_for(square, tables), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_version_names_the_kernel_in_use(run, monkeypatch):
    assert "kernel: compiled" in run("--version").out
    monkeypatch.setattr(kernel, "library", lambda: None)
    assert "kernel: numpy" in run("--version").out


def test_a_layer_of_bytes_is_multiplied_exactly():
    random = np.random.default_rng(0)
    values, weights = random.integers(-9, 9, (7, 21)), random.integers(-127, 128, (21, 96))
    panels = np.pad(weights, ((0, 1), (0, 0))).reshape(22, 3, 32).swapaxes(0, 1).astype("i1", "C")
    assert (inference.times_bytes(values, panels) == values @ weights).all()
