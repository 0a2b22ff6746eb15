"""`--convert` and `--max-size`."""

import io
import shutil
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import skimage.data
import tifffile
from PIL import Image, IptcImagePlugin

import ccwb
from ccwb import kernel
from ccwb.color import icc, spaces
from ccwb.color.difference import angle
from ccwb.formats.reading import open_photo
from ccwb.images.picture import Frame
from ccwb.images.reducing import reduced_to
from ccwb.images.regions import xmp_for_copy
from examples.dng import write_dng
from tests import scenes
from tests.formats import test_hdr

LIGHT = ",".join(map(str, scenes.srgb_light()))
AS_SHOT = ("--light", "as-shot")
GALLERY = ("--convert", "jpeg", "--max-size", "72")
FACE = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><r:Description
xmlns:m="http://www.metadataworkinggroup.com/schemas/regions/"
xmlns:d="http://ns.adobe.com/xap/1.0/sType/Dimensions#" xmlns:a="http://ns.adobe.com/xmp/sType/Area#"
xmlns:g="http://ns.google.com/photos/1.0/camera/" g:MotionPhoto="1">
<m:AppliedToDimensions d:w="144" d:h="96"/><m:Area a:x="0.2" a:y="0.7" a:w="0.1" a:h="0.4"/>
</r:Description></r:RDF></x:xmpmeta>"""


@pytest.mark.parametrize("name", ["jpeg", "png", "tiff", "webp", "avif", "heic", "jxl"])
def test_each_format_gets_the_picture_upright_smaller_and_in_its_colors(name):
    exif, profile = Image.Exif(), icc.write_profile(spaces.OUTPUT_SPACES["display-p3"][1], "P3")
    exif[274], exif[271] = 6, "Maker"
    stored = Image.open(scenes.write("a.png")).transpose(Image.Transpose.ROTATE_90)
    stored.save("a.webp", lossless=True, exif=exif, icc_profile=profile)
    record = ccwb.correct("a.webp", "out", convert=name, max_size=96, light="as-shot")
    assert (record.action, record.reason, record.message) == ("corrected", "converted", None)
    with open_photo(record.output) as opened:
        assert (opened.photo.size, opened.photo.shot.body) == ((64, 96), "Maker")
    old, new = (ccwb.correct(path, light="as-shot") for path in ("a.webp", record.output))
    old, new = (scenes.patch(p, (1, 0)) * 255 / np.iinfo(p.dtype).max for p in (old, new))
    assert np.abs(old - new).max() < 8


def test_a_gallery_has_every_picture_and_its_job_remembers_that(run):
    for name in ("a.jpg", "b.png"):
        scenes.write(f"in/{name}")
    write_dng("in/c.dng", scenes.camera_chart(), as_shot=tuple(scenes.WARM))
    scenes.write("in/small.jpg", patch=8)
    Image.open("in/a.jpg").convert("L").save("in/gray.png")
    Image.open("in/a.jpg").convert("L").convert("RGB").save("in/mono.jpg")
    foreseen = run("estimate", "in", *GALLERY, *AS_SHOT).records
    records = run("correct", "in", "-o", "out", *GALLERY, *AS_SHOT).records
    for key in ("action", "reason"):
        assert [r[key] for r in foreseen] == [r[key] for r in records]
    assert [r["reason"] for r in records if r["source"] != "raw"] == ["converted"] * 4 + [
        "balanced"
    ]
    names = ["a.jpg", "b.png.jpg", "gray.png.jpg", "mono.jpg"]
    assert {Image.open(f"out/{name}").size for name in names} == {(72, 48)}
    assert Path("out/small.jpg").read_bytes() == Path("in/small.jpg").read_bytes()
    scenes.write("in/d.tif")
    again = run("correct", "-o", "out", "--exposure", "1").records
    assert Image.open("out/d.tif.jpg").size == (72, 48)
    assert {r["action"] for r in again if r["path"].endswith(("png", "jpg"))} == {"up-to-date"}


def test_convert_beats_output_format_and_a_lossy_raw_gets_its_look(run):
    scenes.write("a.dng")
    options = ("--output-format", "png", "--convert", "webp", "--max-size", "72", "--details")
    result = run("correct", "a.dng", "-o", "out", *options)
    assert Image.open("out/a.dng.webp").size == (72, 48)
    assert "--output-format has no effect" in result.err
    assert "look" in result.record["details"]
    assert "look" in ccwb.correct("a.dng", "b.avif").details
    assert "look" not in ccwb.correct("a.dng", "b.png", output_format="jpeg").details


def test_the_cast_is_removed_from_a_reduced_picture():
    small = ccwb.correct(scenes.write("a.jpg"), light=LIGHT, max_size=72)
    assert small.shape == (48, 72, 3)
    assert angle(scenes.patch(small), np.ones(3)) < 1.5


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
def test_fine_stripes_keep_their_light(name):
    stripes = np.zeros((1200, 1800, 3), np.uint8)
    stripes[:, ::2] = 255, 255, 250
    Image.fromarray(stripes).save(name, quality=100)
    assert ccwb.correct(name, light="as-shot", max_size=90)[9:-9, 9:-9, 1].mean() == pytest.approx(
        188, abs=1.5
    )


@pytest.mark.parametrize("size", [(50, 97), (301, 200), (1, 400), (700, 3)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_kernel_reduces_as_numpy_does(monkeypatch, size, dtype):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (*size, 3), dtype)
    compiled = reduced_to(Frame(pixels, spaces.SRGB), 64).pixels
    monkeypatch.setattr(kernel, "library", lambda: None)
    assert max(compiled.shape) == 64
    assert (
        np.abs(reduced_to(Frame(pixels, spaces.SRGB), 64).pixels - compiled.astype(int)).max() <= 1
    )


def test_what_is_transparent_adds_no_color():
    pixels = np.full((64, 64, 4), (0, 255, 0, 0), np.uint8)
    pixels[:, :31] = 200, 0, 0, 255
    Image.fromarray(pixels).save("a.png")
    for name in ("b.png", "b.avif", "b.heic"):
        ccwb.correct("a.png", name, light="as-shot", max_size=32)
        small = ccwb.correct(name, light="as-shot")
        assert small[..., 1][small[..., 3] > 250].max() < 20
        assert small[0, -1, 3] < 5
    assert "transparency" in ccwb.correct("a.png", "b.jpg", light="as-shot").message
    assert scenes.read("b.jpg")[0, -1].min() > 250


@pytest.mark.parametrize("transfer", [test_hdr.PQ, test_hdr.HLG])
@pytest.mark.parametrize("name", ["b.png", "b.avif", "b.heic", "b.jxl"])
def test_hdr_stays_hdr_in_a_format_that_has_it(name, transfer):
    source = test_hdr.written("avif", test_hdr.scene(), transfer)[0]
    assert ccwb.correct(source, name, light="as-shot", max_size=160).message is None
    with open_photo(name) as opened:
        assert opened.photo.frames[0].space.is_hdr
    old, new = (ccwb.correct(path, light="as-shot", max_size=160) for path in (source, name))
    assert np.median(np.abs(old / 257 - new / 257)) < 2


def test_a_smaller_jpeg_keeps_its_captions_and_names_what_it_loses():
    record = b"\x1c\2\x78\0\5hello"
    block = b"Photoshop 3.0\08BIM\4\4\0\0" + len(record).to_bytes(4) + record
    extra = b"\xff\xed" + (len(block) + 2).to_bytes(2) + block
    Image.open(scenes.write("a.png")).save("a.jpg", extra=extra, comment="a remark")
    assert ccwb.correct("a.jpg", "b.jpg", max_size=72).message == "not carried over: a comment"
    assert IptcImagePlugin.getiptcinfo(Image.open("b.jpg")) == {(2, 120): b"hello"}


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_a_gray_picture_is_turned_upright_once(name):
    exif = Image.Exif()
    exif[274] = 6
    (gray := Image.open(scenes.write("a.png")).convert("L")).save(name, exif=exif)
    ccwb.correct(name, "b.png")
    assert np.abs(scenes.read("b.png")[..., 0] - np.rot90(np.array(gray, int), -1)).mean() < 2


def test_a_face_stays_on_its_person():
    write_dng("a.dng", scenes.camera_chart(), orientation=6, more_tags={700: FACE})
    ccwb.correct("a.dng", "b.tif", light="3400K")
    for part in (b'd:w="96" d:h="144"', b'a:x="0.3" a:y="0.2" a:w="0.4" a:h="0.1"'):
        assert part in Path("b.tif").read_bytes()
    smaller = xmp_for_copy(FACE, 1, 72)
    assert b'd:w="72" d:h="48"' in smaller
    assert b"MotionPhoto" not in smaller


@pytest.mark.parametrize("lesser", [GALLERY, GALLERY[2:], GALLERY[:2]])
@pytest.mark.parametrize("change", ["reduced", "replaced", "damaged"])
def test_a_lesser_copy_does_not_replace_what_may_be_the_last_full_one(run, lesser, change):
    original = scenes.write("in/a.png")
    run("correct", "in", "-o", "out", "--light", LIGHT)
    full = Path("out/a.png").read_bytes()
    if change == "reduced":
        Image.open(original).reduce(2).resize((108, 72)).save(original)
    elif change == "replaced":
        Image.effect_noise((144, 96), 50).convert("RGB").point([*range(256)] * 2 + [9] * 256).save(
            original
        )
    else:
        original.write_bytes(original.read_bytes()[:200])
    for more in ((), ("--prune",)):
        run("correct", "in", "-o", "out", "--light", LIGHT, *lesser, *more)
    assert full in [Path("out", name).read_bytes() for name in scenes.files_in("out")]


def test_a_converted_copy_follows_its_input_and_a_full_one_is_pruned(run):
    scenes.write("in/a.png")
    run("correct", "in", "-o", "out", *AS_SHOT)
    run("correct", "-o", "out", *GALLERY, "--remember", "--prune")
    assert scenes.files_in("out") == ["a.png.jpg"]
    shutil.move("in/a.png", "in/b.png")
    assert run("correct", "-o", "out").records[0]["action"] == "moved"
    assert scenes.files_in("out") == ["b.png.jpg"]
    scenes.write("in/b.png.jpg")
    assert "has the same output" in run("correct", "-o", "out").err


@pytest.mark.parametrize("mode", ["L", "CMYK"])
def test_a_gallery_has_a_picture_without_a_light_that_fits_already(run, mode):
    Image.open(scenes.write("in/a.jpg", patch=8)).convert(mode).save("in/a.jpg")
    foreseen = run("estimate", "in", *GALLERY).record
    record = run("correct", "in", "-o", "out", *GALLERY, "--prune").record
    assert (record["status"], record["action"]) == ("ok", "unchanged")
    assert (foreseen["action"], foreseen["reason"]) == (record["action"], record["reason"])
    assert run("correct", "-o", "out").record["action"] == "up-to-date"
    assert Path("out/a.jpg").read_bytes() == Path("in/a.jpg").read_bytes()
    run("correct", "in", "-o", "few", *GALLERY, "--only-changed")
    assert scenes.files_in("few") == []


@pytest.mark.parametrize(
    ("name", "mode"), [("a.heic", "L"), ("a.tif", "LAB"), ("a.jp2", "RGB"), ("a.bmp", "RGB")]
)
def test_what_cannot_be_balanced_is_converted_all_the_same(name, mode):
    image = Image.open(scenes.write("a.png")).convert(mode)
    (pillow_heif.from_pillow(image) if name == "a.heic" else image).save(name)
    new = Image.open(io.BytesIO(ccwb.correct(Path(name).read_bytes(), convert="png")))
    assert np.abs(np.asarray(new, float) - image.convert("RGB")).mean() < 2
    assert "does not read" not in ccwb.correct(name, "b.png").message


def test_a_copy_that_stays_too_large_says_so(run):
    image = Image.open(scenes.write("a.png"))
    image.save("a.gif", save_all=True, append_images=[image.rotate(9)])
    record = run("correct", "a.gif", "-o", "b.gif", "--max-size", "72").record
    assert "it cannot be reduced" in record["message"]


@pytest.mark.parametrize(("name", "mode"), [("a.jpg", "RGB"), ("a.jpg", "L"), ("a.png", "RGB")])
def test_a_scan_keeps_its_resolution(name, mode):
    Image.open(scenes.write("b.png")).convert(mode).save(name, dpi=(600, 600))
    assert "not carried" not in (ccwb.correct(name, "a.tif").message or "")
    assert Image.open("a.tif").info["dpi"] == (600, 600)


def test_linear_shadows_keep_their_steps_in_eight_bits():
    ramp = np.linspace(0, 700, 256).astype(np.uint16)[None, :, None] * np.uint16([[[1, 2, 1]]] * 16)
    profile = icc.write_profile(spaces.LINEAR_SRGB, "Linear")
    tifffile.imwrite("a.tif", ramp, photometric="rgb", iccprofile=profile)
    ccwb.correct("a.tif", "a.jpg", light="as-shot")
    assert len(np.unique(np.asarray(Image.open("a.jpg"))[..., 1])) > 30


@pytest.mark.parametrize("mode", ["diagonal", "local"])
def test_a_large_jpeg_that_is_decoded_at_half_size_comes_out_the_same(monkeypatch, mode):
    Image.fromarray(skimage.data.coffee()).resize((2400, 1600), Image.BICUBIC).save("a.jpg")
    options = {"mode": mode, "max_size": 500} | ({"light": LIGHT} if mode == "diagonal" else {})
    whole = ccwb.correct("a.jpg", **options)
    monkeypatch.setattr("ccwb.formats.jpeg.picture._FINER_THAN_LENSES", 0)
    assert 0 < np.abs(ccwb.correct("a.jpg", **options).astype(int) - whole).mean() < 0.6


def test_a_smaller_jpeg_is_coded_as_its_input_was():
    Image.open(scenes.write("a.png")).save("a.jpg", quality=70)
    (
        ccwb.correct("a.jpg", "b.jpg", max_size=72),
        ccwb.correct("a.jpg", "c.jpg", max_size=72, quality=95),
    )
    old, new, finer = (Image.open(f"{name}.jpg") for name in "abc")
    assert (old.quantization, old.layer) == (new.quantization, new.layer)
    assert max(finer.quantization[0]) < max(old.quantization[0])


@pytest.mark.parametrize("name", ["jpeg", "png", "tiff", "webp", "avif", "heic", "jxl"])
def test_the_padding_of_a_large_jpeg_reaches_no_file(monkeypatch, name):
    monkeypatch.setattr("ccwb.formats.jpeg.picture._LARGE", 0)
    Image.fromarray(skimage.data.coffee()).resize((2400, 1600)).save("a.jpg")
    record = ccwb.correct("a.jpg", "out", light=LIGHT, convert=name, max_size=300)
    new, old = (
        ccwb.correct(record.output, light="as-shot"),
        ccwb.correct("a.jpg", light=LIGHT, max_size=300),
    )
    assert new.shape == old.shape == (200, 300, 3)
    assert np.abs(new.astype(int) - old).mean() < 5
