"""HEIF files as cameras and phones write them."""

import io
import struct
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from PIL import Image
from skimage import data as pictures

import ccwb
from ccwb.color.difference import angle
from ccwb.formats.heif.container import Item, Property, parse
from ccwb.formats.heif.streams import stream_of
from ccwb.formats.reading import open_photo
from examples import casts
from tests import heifs, scenes
from tests.conftest import made_with

CHART = casts.encoded(scenes.cast_chart())


def corrected(container, name="a.hif"):
    Path(name).write_bytes(container.packed())
    record = ccwb.correct(name, "out", light=tuple(scenes.srgb_light()))
    assert record.status == "ok"
    return record, Path(record.output).read_bytes()


def is_gray(pixels):
    return angle(scenes.patch(np.asarray(pixels)), [1, 1, 1]) < 1.5


def with_thumbnail(pixels):
    container = heifs.coded(CHART)
    thumbnail = heifs.coded(pixels).items[1]
    return container, thumbnail, heifs.add(container, thumbnail, b"thmb")


def test_a_thumbnail_that_is_coded_larger_than_it_declares_is_corrected():
    container, thumbnail, number = with_thumbnail(np.pad(CHART, ((0, 32), (0, 48), (0, 0))))
    thumbnail.edit(b"ispe", b"", lambda box: box[:4] + struct.pack(">II", 144, 96))
    record, new = corrected(container)
    assert record.message is None
    assert heifs.decoded(new, number).shape == CHART.shape
    assert is_gray(heifs.decoded(new, number))


@pytest.mark.parametrize("damage", [b"", b"\0\0\0\4junk", bytes(600)])
def test_a_damaged_thumbnail_does_not_fail_its_photograph(damage):
    container, thumbnail, number = with_thumbnail(CHART)
    thumbnail.data = damage
    record, new = corrected(container)
    assert "keeps the old colors" in record.message
    assert parse(new).items[number].data == damage
    assert is_gray(heifs.decoded(new))


def marked_as_limited(suffix):
    steps = np.repeat([6, 14, 128, 245], 32).astype(np.uint8)
    pixels = np.tile(steps[None, :, None], (96, 1, 3))
    pixels[64:] = 150, 120, 90
    container = heifs.coded(pixels, suffix)
    container.items[1].edit(b"colr", b"nclx", lambda box: box[:10] + b"\0")
    return container


@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_a_stream_of_full_range_that_is_marked_as_limited_loses_nothing(suffix):
    Path(name := f"a.{suffix}").write_bytes(marked_as_limited(suffix).packed())
    new = Path(ccwb.correct(name, "out", light=(1.001, 1, 1)).output).read_bytes()
    assert np.allclose(heifs.decoded(new)[16, 16::32, 1], [6, 14, 128, 245], atol=1)


def test_such_a_picture_keeps_the_identity_that_pins_know_it_by():
    Path("a.hif").write_bytes(old := marked_as_limited("heic").packed())
    with open_photo("a.hif") as opened:
        assert (opened.photo.content == heifs.decoded(old)).all()


def test_a_stream_of_limited_range_is_read_as_one():
    pillow_heif.from_pillow(Image.fromarray(CHART)).save("a.heic", quality=90, full_range_flag=0)
    assert stream_of(parse(Path("a.heic").read_bytes()).items[1]) == ((144, 96), False)
    new = Path(ccwb.correct("a.heic", "out", light=(1.001, 1, 1)).output).read_bytes()
    assert np.abs(heifs.decoded(new).astype(int) - CHART).mean() < 2


@pytest.mark.parametrize("place", ["item", "item with a prefix", "EXIF"])
def test_a_jpeg_thumbnail_is_kept_and_corrected(place):
    Image.fromarray(CHART).save(file := io.BytesIO(), "JPEG", quality=90)
    container, jpeg = heifs.coded(CHART), file.getvalue()
    item = Item(b"jpeg", bytes(3), b"\0", jpeg)
    item.properties[Property(b"ispe", struct.pack(">3I", 0, 144, 96), -1)] = False
    if place == "item with a prefix":
        item.data, item.properties[Property(b"jpgC", jpeg[:20], -2)] = jpeg[20:], True
    if place == "EXIF":
        second = struct.pack("<H" + "HHII" * 2 + "I", 2, 513, 4, 1, 44, 514, 4, 1, len(jpeg), 0)
        tiff = b"II*\0" + struct.pack("<IHI", 8, 0, 14) + second
        item = Item(b"Exif", bytes(3), b"\0", bytes(4) + tiff + jpeg)
    number = heifs.add(container, item, b"cdsc" if place == "EXIF" else b"thmb")
    record, new = corrected(container)
    assert record.message is None
    assert is_gray(Image.open(io.BytesIO(parse(new).items[number].data[48 * (place == "EXIF") :])))


@pytest.mark.parametrize("quality", [52, 68])
def test_a_large_heic_keeps_about_its_size(quality):
    photo = np.tile(pictures.astronaut(), (2, 2, 1))
    old = heifs.coded(photo, quality=quality)
    new = corrected(old)[1]
    assert 0.9 < len(new) / len(old.packed()) < 1.2
    wanted = ccwb.correct(heifs.decoded(old.packed()), light=tuple(scenes.srgb_light()))
    assert np.abs(heifs.decoded(new).astype(int) - wanted).mean() < 2.5


@made_with("pillow", "11.3")
@pytest.mark.parametrize("is_full", [True, False])
@pytest.mark.parametrize("chroma", ["4:2:0", "4:2:2", "4:4:4"])
@pytest.mark.parametrize("frames", [1, 2])  # a sequence has the longer kind of header
def test_the_range_of_an_av1_stream_is_read(is_full, chroma, frames):
    image, file = Image.fromarray(CHART), io.BytesIO()
    options = {"range": "full" if is_full else "limited", "subsampling": chroma, "speed": 10}
    image.save(file, "AVIF", save_all=True, append_images=[image] * (frames - 1), **options)
    container = parse(file.getvalue().replace(b"moov", b"free"))
    assert stream_of(container.items[container.primary]).is_full_range == is_full


@pytest.mark.parametrize("is_full", [True, False])
@pytest.mark.parametrize("tool", ["scaling-list=default", "sar=5:7", "overscan=show", "sao=1"])
def test_the_size_and_range_of_an_hevc_stream_are_read(is_full, tool):
    name, value = tool.split("=")
    pillow_heif.from_pillow(Image.fromarray(CHART[:90, :138])).save(
        file := io.BytesIO(), full_range_flag=int(is_full), enc_params={f"x265:{name}": value}
    )
    assert stream_of(parse(file.getvalue()).items[1]) == ((138, 90), is_full)


def test_a_thumbnail_that_is_coded_smaller_than_it_declares_is_corrected():
    container, thumbnail, number = with_thumbnail(CHART[:-4])
    thumbnail.edit(b"ispe", b"", lambda box: box[:4] + struct.pack(">II", 144, 96))
    record, new = corrected(container)
    assert record.message is None
    assert is_gray(heifs.decoded(new, number))


@pytest.mark.parametrize(
    "tail", [b"\xdf\x1fZ@z\xc1\5@" * 9, b'[{"name":"mark"}]', bytes(40), b"ab"]
)
def test_what_a_phone_appends_after_the_last_box_is_kept(tail):
    container = heifs.coded(CHART)
    container.tail = tail
    _, new = corrected(container)
    assert parse(new).tail == tail
    assert is_gray(heifs.decoded(new.removesuffix(tail)))


def test_a_video_that_is_cut_short_is_not_taken_for_such_a_tail():
    container = heifs.coded(CHART)
    container.tail = struct.pack(">I4s", 5000, b"mpvd") + b"video"
    with pytest.raises(ccwb.PhotoError, match="cut short"):
        corrected(container)


def test_a_motion_photo_does_not_keep_its_pictures_old_length():
    packet = (
        b'<d xmlns:I="http://ns.google.com/photos/1.0/container/item/">'
        b'<i I:Semantic="Primary" I:Length="1843"/><i I:Semantic="MotionPhoto" I:Length="21"/></d>'
    )
    container, label = heifs.coded(CHART), b"\0application/rdf+xml\0"
    number = heifs.add(container, Item(b"mime", bytes(3), label, packet), b"cdsc")
    assert parse(corrected(container)[1]).items[number].data.strip() == packet.replace(
        b"1843", b"0"
    )
