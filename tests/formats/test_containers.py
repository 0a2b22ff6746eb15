"""What a file says of the bytes around its pixels stays true."""

import io
import re
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import ccwb
from ccwb.color.difference import angle
from ccwb.formats.jxl.picture import Field, read_header, relabelled
from examples import casts
from tests import oracles, scenes
from tests.conftest import made_with

CHART = casts.encoded(scenes.cast_chart())
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(range(200))
MANIFEST = b"\0\0\0\x40jumb\0\0\0\x1ejumdc2pa" + bytes(44)


def box(name, data):
    return struct.pack(">I4s", 8 + len(data), name) + data


def jpeg(pixels=CHART, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=95, **options)
    return file.getvalue()


def corrected(name, data=None):
    if data:
        Path(name).write_bytes(data)
    record = ccwb.correct(name, "out", light=tuple(scenes.srgb_light()))
    assert record.status == "ok"
    return record, Path(record.output).read_bytes()


def is_gray(pixels):
    return angle(scenes.patch(pixels), [1, 1, 1]) < 1.2


def test_a_motion_heic_points_at_its_video():
    pillow_heif.from_pillow(Image.fromarray(CHART)).save(file := io.BytesIO())
    still = file.getvalue()
    trailer = box(b"sefd", b"MotionPhoto_Datampv2" + struct.pack(">II", len(still) + 8, len(VIDEO)))
    new = corrected("a.heic", still + box(b"mpvd", VIDEO + trailer))[1]
    start, size = struct.unpack_from(">II", new, new.index(b"mpv2") + 4)
    assert start != len(still) + 8
    assert new[start : start + size] == VIDEO


@made_with("pillow", "11.1")
def test_xmp_gives_the_new_length_of_a_view_that_was_coded_again():
    def with_length(length):
        xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><a Item:Length="%06d"/></x:xmpmeta>' % length
        image = Image.fromarray(CHART)
        image.save(
            file := io.BytesIO(), "MPO", save_all=True, append_images=[image.copy()], xmp=xmp
        )
        return file.getvalue()

    def second_view(data):
        return Image.open(io.BytesIO(data)).mpinfo[0xB002][1]["Size"]

    old = with_length(second_view(with_length(0)))
    new = corrected("a.jpg", old)[1]
    assert int(re.search(rb'Item:Length="(\d+)"', new)[1]) == second_view(new) != second_view(old)


def test_a_maker_note_still_finds_its_preview_after_the_picture():
    def with_pointer(offset):
        exif = Image.Exif()
        exif[34665] = {37500: b"POINTER>" + struct.pack("<II", offset, len(preview))}
        return jpeg(exif=exif)

    preview = jpeg(CHART[::2, ::2])
    header = with_pointer(0).index(b"Exif\0\0") + 6
    new = corrected("a.jpg", with_pointer(len(with_pointer(0)) - header) + preview)[1]
    start, size = struct.unpack_from("<II", new, new.index(b"POINTER>") + 8)
    found = new[new.index(b"Exif\0\0") + 6 + start :]
    assert len(found) == size
    assert np.asarray(Image.open(io.BytesIO(found))).shape == (48, 72, 3)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "avif", "jxl"])
def test_a_signature_that_would_break_is_left_out_and_said_so(suffix):
    path = Path(f"a.{suffix}")
    if suffix == "jpg":
        segment = b"JP\0\1\0\0\0\1" + MANIFEST
        path.write_bytes(jpeg(extra=b"\xff\xeb" + (len(segment) + 2).to_bytes(2) + segment))
    elif suffix == "png":
        (chunks := PngImagePlugin.PngInfo()).add(b"caBX", MANIFEST)
        Image.fromarray(CHART).save(path, pnginfo=chunks)
    elif suffix == "tif":
        tifffile.imwrite(path, CHART, extratags=[(52545, 7, len(MANIFEST), MANIFEST)])
    elif suffix == "avif":
        uuid = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
        path.write_bytes(imagecodecs.avif_encode(CHART) + box(b"uuid", uuid + MANIFEST))
    else:
        path.write_bytes(imagecodecs.jpegxl_encode(CHART, usecontainer=True) + MANIFEST)
    record, new = corrected(path)
    assert "C2PA" in record.message
    assert (
        52545 not in tifffile.TiffFile(io.BytesIO(new)).pages.first.tags
        if suffix == "tif"
        else b"jumdc2pa" not in new
    )


@pytest.mark.parametrize("trailer", [b"", VIDEO])
def test_a_whole_jpeg_without_its_end_marker_is_corrected(trailer):
    record, new = corrected("a.jpg", jpeg()[:-2] + trailer)
    assert new.endswith(b"\xff\xd9" + trailer)
    assert is_gray(scenes.read(record.output))


def test_a_scans_infrared_is_not_taken_for_transparency():
    infrared = np.full(CHART.shape[:2], 100, np.uint8)
    tifffile.imwrite("a.tif", np.dstack([CHART, infrared]), photometric="rgb", extrasamples=[2])
    pixels = scenes.read(ccwb.correct("a.tif", "out", patch=(0.36, 0.79, 0.11, 0.17)).output)
    assert is_gray(pixels)
    assert (pixels[..., 3] == infrared).all()


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("lossless", [True, False])
def test_jpeg_xl_keeps_its_depth_its_alpha_and_its_boxes(exiftool, lossless, dtype, channels):
    pixels = (
        CHART
        if dtype == np.uint8
        else np.rint(scenes.cast_chart().clip(0, 1) * 65535).astype(dtype)
    )
    pixels = np.dstack([pixels, np.full_like(pixels[..., 0], np.iinfo(dtype).max - 9)])[
        ..., :channels
    ]
    (exif := Image.Exif())[315] = "Someone"
    boxes = box(b"Exif", bytes(4) + exif.tobytes()[6:]) + box(b"mine", b"kept")
    coded = imagecodecs.jpegxl_encode(
        pixels.copy(), None if lossless else 95, lossless=lossless, usecontainer=True
    )
    record, new = corrected("a.jxl", bytes(coded) + boxes)
    after = imagecodecs.jpegxl_decode(new)
    assert (after.dtype, after.shape) == (dtype, pixels.shape)
    assert is_gray(after if dtype == np.uint8 else after**0.45)
    assert (after[..., 3:] == pixels[..., 3:]).all()
    assert box(b"mine", b"kept") in new
    assert oracles.tags(record.output)[0]["IFD0:Artist"] == "Someone"


@pytest.mark.parametrize("lossless", [True, False])
def test_jpeg_xl_keeps_a_wide_space_and_its_colors(lossless):
    # Not all defaults, RGB, D65, the primaries of P3, no gamma, sRGB's curve, relative intent.
    p3 = Field(0, 21, 0b01_101110_0_100110_01_00_0_0)
    pixels = casts.encoded(scenes.chart(), np.uint16)
    coded = bytes(
        imagecodecs.jpegxl_encode(
            pixels, None if lossless else 99, lossless=lossless, usecontainer=True
        )
    )
    start = coded.index(b"\xff\x0a")
    old = relabelled(coded[start:], read_header(coded[start:])._replace(color_field=p3))
    Path("a.jxl").write_bytes(old)
    new = Path(ccwb.correct("a.jxl", "out", light=(1 + 2e-6, 1, 1)).output).read_bytes()
    assert read_header(new[new.index(b"\xff\x0a") :])[:5] == (16, False, not lossless, 12, 13)
    difference = np.abs(imagecodecs.jpegxl_decode(new) / 257 - imagecodecs.jpegxl_decode(old) / 257)
    assert difference.mean() < (0.001 if lossless else 1)


def test_a_jpeg_packed_in_jpeg_xl_can_still_be_unpacked():
    new = corrected("a.jxl", imagecodecs.jpegxl_encode_jpeg(jpeg(comment=b"kept")))[1]
    image = Image.open(io.BytesIO(imagecodecs.jpegxl_decode_jpeg(new)))
    assert image.info["comment"] == b"kept"
    assert is_gray(np.asarray(image))


def test_a_raw_is_developed_to_jpeg_xl(exiftool):
    record = ccwb.correct(scenes.write("a.dng"), "b.jxl", light="3400K")
    assert is_gray(imagecodecs.jpegxl_decode(Path("b.jxl").read_bytes()))
    assert oracles.tags(record.output)[0]["IFD0:Model"] == "Camera"
