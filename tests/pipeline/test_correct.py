from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import ccwb
from ccwb.color import icc, spaces
from ccwb.color.difference import angle
from examples import casts, dng
from tests import scenes

WHITE_PATCH = {"method": "white-patch"}


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a16.png", "a.tif", "a16.tif", "float.tif"])
def test_gray_comes_out_gray_in_the_same_format(name):
    before = scenes.write(name).read_bytes()
    record = ccwb.correct(name, "out", **WHITE_PATCH)
    old, new = scenes.read(name), scenes.read(record.output)
    assert Path(record.output) == Path("out", name)
    assert (new.shape, new.dtype) == (old.shape, old.dtype)
    assert angle(scenes.patch(new), [1, 1, 1]) < 1.5 < angle(scenes.patch(old), [1, 1, 1])
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("pattern", [dng.BAYER, dng.X_TRANS, None])
def test_a_raw_becomes_a_16_bit_srgb_tiff_with_the_scenes_colors(pattern):
    dng.write_dng(Path("a.dng"), 0.3 * scenes.camera_chart(patch=132), pattern=pattern)
    assert ccwb.correct("a.dng", "out", **WHITE_PATCH).output == str(Path("out/a.dng.tif"))
    with tifffile.TiffFile("out/a.dng.tif") as tiff:
        pixels, profile = tiff.asarray(), tiff.pages.first.iccprofile
    assert pixels.dtype == np.uint16
    assert icc.read_profile(profile).to_xyz == pytest.approx(spaces.SRGB_TO_XYZ, abs=1e-3)
    for place in np.ndindex(4, 6):
        found = scenes.patch(casts.decoded(pixels), place)
        assert angle(found, scenes.patch(scenes.chart(), place)) < 2.5
    assert 0.6 < scenes.patch(casts.decoded(pixels), (3, 0))[1] < 1


@pytest.mark.parametrize(("file_format", "suffix"), [("jpeg", "jpg"), ("png", "png")])
def test_output_format_chooses_what_a_raw_becomes(file_format, suffix):
    ccwb.correct(scenes.write("a.dng"), "out", output_format=file_format, **WHITE_PATCH)
    with Image.open(f"out/a.dng.{suffix}") as image:
        assert image.format == file_format.upper()
        assert image.info["icc_profile"]
        assert angle(scenes.patch(np.asarray(image)), [1, 1, 1]) < 1


@pytest.mark.parametrize("mode", ["diagonal", "local"])
@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, -1), (8, 1)])
def test_a_raw_comes_out_upright(orientation, turns, mode):
    view = scenes.camera_chart()
    dng.write_dng(Path("plain.dng"), view)
    dng.write_dng(Path("turned.dng"), view, orientation=orientation)
    plain, turned = (
        scenes.read(ccwb.correct(name, "out", mode=mode, **WHITE_PATCH).output).astype(int)
        for name in ("plain.dng", "turned.dng")
    )
    assert np.abs(np.rot90(plain, turns) - turned).max() < 50


@pytest.mark.parametrize("clips_at", [1.0, 0.9])
def test_clipped_white_of_a_raw_stays_white(clips_at):
    view = scenes.camera_chart()
    view[:24] = 5
    path = dng.write_dng(Path("a.dng"), view, clips_at=clips_at)
    assert scenes.read(ccwb.correct(path, "out").output)[10, 60].min() > 65000


def test_clipped_white_of_a_picture_stays_white_and_its_rim_neutral():
    linear = scenes.cast_chart()
    linear[:8], linear[8:16] = 5, 0.8 * scenes.srgb_light()
    corrected = ccwb.correct(casts.encoded(linear), **WHITE_PATCH)
    assert (corrected[:8] == 255).all()
    assert np.ptp(corrected[12, 0].astype(int)) < 8


@pytest.mark.parametrize("stored", [(255, 204, 170), (255, 245, 40)], ids=["bluish", "yellow"])
def test_a_highlight_with_clipped_red_turns_neither_pink_nor_green(stored):
    pixels = np.full((16, 16, 3), stored, np.uint8)
    light = scenes.srgb_light(casts.camera_light(3000))
    red, green, _ = ccwb.correct(pixels, light=light)[0, 0].astype(int)
    assert abs(red - green) <= 1


def test_the_correction_does_not_depend_on_the_primaries():
    results = []
    for space in (spaces.SRGB, spaces.PROPHOTO):
        linear = (
            np.clip(scenes.cast_chart(), 0, 1)
            @ (np.linalg.inv(space.to_xyz) @ spaces.SRGB_TO_XYZ).T
        )
        stored = np.rint(space.curves[0].encode(linear) * 65535).astype(np.uint16)
        tifffile.imwrite("a.tif", stored, iccprofile=icc.write_profile(space, "test"))
        record = ccwb.correct("a.tif", "out", force=True)
        xyz = space.curves[0].decode(scenes.read(record.output) / 65535) @ space.to_xyz.T
        results.append((record.x, record.y, np.clip(xyz @ spaces.XYZ_TO_SRGB.T, 0, 1)))
    assert results[0][:2] == pytest.approx(results[1][:2], abs=1e-3)
    differences = np.abs(results[0][2] - results[1][2])
    assert differences[12::24, 12::24].max() < 0.005
    assert differences.max() < 0.03  # noise is calmed in the file's own channels, also at edges


def literal_local_average(pixels, sigma):
    rows, columns = np.indices(pixels.shape[:2])
    average = np.empty_like(pixels)
    for y, x in np.ndindex(pixels.shape[:2]):
        kernel = np.exp(-(abs(rows - y) + abs(columns - x)) / sigma)
        average[y, x] = (pixels * kernel[..., None]).sum(axis=(0, 1)) / kernel.sum()
    return average


def test_local_mode_divides_by_twice_ebners_average():
    pixels = (
        np.random.default_rng(1).uniform(0.1, 1, (30, 44, 3)) * np.linspace(0.3, 1, 44)[:, None]
    )
    expected = pixels / (2 * literal_local_average(pixels, 0.17 * 44 / 2))
    assert ccwb.correct(pixels, mode="local") == pytest.approx(expected, rel=1e-4)


def test_local_mode_through_the_sample_matches_the_full_size_average():
    from scipy.ndimage import correlate1d

    pixels = scenes.cast_chart(patch=200).clip(0.01)
    kernel = np.exp(-np.abs(np.arange(-700, 701)) / (0.17 * 600))

    def smooth(values):
        return correlate1d(
            correlate1d(values, kernel, 0, mode="constant")[::40], kernel, 1, mode="constant"
        )

    expected = pixels[::40] / (2 * smooth(pixels) / smooth(np.ones_like(pixels[..., :1])))
    assert ccwb.correct(pixels, mode="local")[::40] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("mode", ["diagonal", "local"])
@pytest.mark.parametrize("name", ["a.jpg", "a.dng"])
def test_save_map_writes_the_light_at_each_pixel(run, name, mode):
    record = run("correct", scenes.write(name), "-o", "out", "--mode", mode, "--save-map").record
    light = tifffile.imread(f"out/{name}.light.tif")
    assert (light.shape, light.dtype) == ((96, 144, 3), np.float32)
    assert angle(light.mean(axis=(0, 1), dtype=float), scenes.rgb(record)) < 0.1
    assert (np.ptp(light, axis=(0, 1)).max() > 0.01) == (mode == "local")


def test_arrays_come_back_corrected_and_the_original_untouched():
    pixels = np.dstack([casts.encoded(scenes.cast_chart()), np.full((96, 144), 200, np.uint8)])
    original = pixels.copy()
    corrected = ccwb.correct(pixels, **WHITE_PATCH)
    assert (pixels == original).all()
    assert (corrected[..., 3] == 200).all()
    assert angle(scenes.patch(corrected), [1, 1, 1]) < 1


def test_the_api_raises_errors_that_name_the_file():
    with pytest.raises(ccwb.PhotoError, match=r"missing\.jpg: .*no such file"):
        ccwb.estimate("missing.jpg")
    with pytest.raises(ccwb.UsageError, match="shape"):
        ccwb.estimate(np.zeros((4, 4)))
    with pytest.raises(ccwb.UsageError, match="Did you mean 'method'"):
        ccwb.estimate("missing.jpg", methd="kl")
