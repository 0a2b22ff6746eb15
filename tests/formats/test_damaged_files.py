"""Truncated and mutated input to every parser of images that is written here."""

import functools
import io
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import ccwb
from ccwb.color import icc, spaces
from ccwb.formats.raw.metadata import read_raw_metadata
from ccwb.images.exif import read_exif
from examples import casts
from tests import scenes
from tests.formats.test_formats import exif
from tests.formats.test_raw_metadata import NOTHING_FROM_LIBRAW

PROFILE = icc.write_profile(spaces.DISPLAY_P3, "P3")
SUFFIXES = ["jpg", "mpo", "png", "tif", "webp", "avif", "ppm"]


@functools.cache
def whole(suffix):
    image = Image.fromarray(casts.encoded(scenes.cast_chart(patch=6)))
    more = {"save_all": True, "append_images": [image.copy()]} if suffix == "mpo" else {}
    with tempfile.TemporaryDirectory() as folder:
        image.save(path := Path(folder, f"a.{suffix}"), exif=exif(), icc_profile=PROFILE, **more)
        return path.read_bytes()


@st.composite
def mutations(draw, original):
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 4))):
        data[draw(st.integers(0, min(len(data), 1200) - 1))] = draw(st.integers(0, 255))
    return bytes(data[: draw(st.just(len(data)) | st.integers(0, len(data)))])


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(data=st.data())
def test_a_mutated_file_is_corrected_or_refused_with_a_reason(suffix, data):
    Path("a").write_bytes(data.draw(mutations(whole(suffix))))
    Path("out/a").unlink(missing_ok=True)
    try:
        written = ccwb.correct("a", "out", method="gray-world").status == "ok"
    except ccwb.PhotoError:
        written = False
    assert scenes.files_in("out") == ["a"] * written


@pytest.mark.parametrize("suffix", [suffix for suffix in SUFFIXES if suffix != "mpo"])
@given(share=st.floats(0, 0.95))
def test_a_truncated_file_never_passes_for_whole(suffix, share):
    Path(name := f"a.{suffix}").write_bytes(whole(suffix)[: int(share * len(whole(suffix)))])
    with pytest.raises(ccwb.PhotoError):
        ccwb.correct(name, "out")


@given(mutations(PROFILE))
def test_a_mutated_profile_is_read_or_refused(profile):
    with suppress(icc.ProfileError):
        assert icc.read_profile(profile).to_xyz.sum(axis=1) == pytest.approx(spaces.D65)


@given(mutations(exif(6)))
def test_mutated_exif_only_loses_fields(block):
    assert 1 <= read_exif(block).orientation <= 8
    metadata = read_raw_metadata(io.BytesIO(block[6:]), NOTHING_FROM_LIBRAW)
    assert read_exif(metadata.block(True)).camera == metadata.camera
