import io

import colour
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageCms

from ccwb.color import curves, icc, spaces, temperature

kelvins, tints = st.floats(1700, 40000), st.floats(-100, 100)


@given(kelvins, tints)
def test_temperature_and_tint_agree_with_colour_science(kelvin, tint):
    uv = colour.temperature.CCT_to_uv_Robertson1968([kelvin, tint / 3000])
    their_kelvin, their_duv = colour.temperature.uv_to_CCT_Robertson1968(uv)
    our_kelvin, our_tint = temperature.temperature_and_tint(tuple(colour.UCS_uv_to_xy(uv)))
    assert 1e6 / our_kelvin == pytest.approx(1e6 / their_kelvin, abs=0.01)
    assert our_tint == pytest.approx(3000 * their_duv, abs=0.01)


@given(kelvins, tints)
def test_chromaticity_inverts_temperature(kelvin, tint):
    found = temperature.temperature_and_tint(temperature.chromaticity(kelvin, tint))
    assert (1e6 / found[0], found[1]) == pytest.approx((1e6 / kelvin, tint), abs=0.05)


def test_d65_is_where_adobe_puts_it():
    kelvin, tint = temperature.temperature_and_tint(spaces.D65_XY)
    assert (round(kelvin), round(tint)) == (6504, 10)


@pytest.mark.parametrize("xy", [(0.7, 0.29), (0.15, 0.05), (0.2, 0.7)])
def test_lights_far_from_the_locus_stay_finite(xy):
    kelvin, tint = temperature.temperature_and_tint(xy)
    assert 1666 < kelvin <= 100_000
    assert np.isfinite(tint)


@pytest.mark.parametrize("top", [255, 4095, 65535])
@pytest.mark.parametrize("curve", [curves.SRGB, curves.BT709, curves.LINEAR])
def test_tables_round_trip_every_value(curve, top):
    table = curves.encoding_table(curve, top)
    indexes = np.rint(np.sqrt(curves.decoding_table(curve, top)) * (len(table) - 1)).astype(int)
    assert (table[indexes] == np.arange(top + 1)).all()


def test_reads_the_srgb_profile_of_littlecms():
    space = icc.read_profile(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    assert space.to_xyz == pytest.approx(spaces.SRGB_TO_XYZ, abs=1e-3)
    assert space.curves[0].decode(np.array(0.5)) == pytest.approx(0.214, abs=1e-3)


@pytest.mark.parametrize("space", [spaces.SRGB, spaces.DISPLAY_P3, spaces.PROPHOTO])
def test_written_profiles_are_read_back_here_and_by_littlecms(space):
    profile = icc.write_profile(space, "A name")
    assert icc.read_profile(profile).to_xyz == pytest.approx(space.to_xyz, abs=1e-4)
    assert ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.profile_description == "A name"
