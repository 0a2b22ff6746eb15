"""Kinds of file that the users of other programs have reported."""

import struct

import numpy as np
import pytest
from PIL import Image, ImageFile

import ccwb
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import make_setup
from examples.dng import write_dng
from tests import scenes


def test_a_progressive_jpeg_of_over_two_bytes_a_pixel_is_written():
    noise = np.random.default_rng(0).integers(0, 256, (200, 200, 3), np.uint8)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ImageFile, "MAXBLOCK", 1 << 20)
        Image.fromarray(noise).save("a.jpg", quality=100, subsampling=0, progressive=True)
    record = ccwb.correct("a.jpg", "out", light="5000K")
    assert Image.open(record.output).info["progressive"]


def directory(tag, kind, count, value, order="<"):
    return struct.pack(f"{order}HHHI4sI", 1, tag, kind, count, value, 0)


def serial_of(path):
    with open_sampled(str(path), make_setup({})) as (_, sampled):
        return sampled.shot.serial


@pytest.mark.parametrize(
    "make, note",
    [
        ("Canon", directory(0xC, 4, 1, (731).to_bytes(4), ">")),
        ("NIKON", b"Nikon\0\2\x10\0\0II*\0\x08\0\0\0" + directory(0x1D, 2, 4, b"731")),
        ("FUJIFILM", b"FUJIFILM\x0c\0\0\0" + directory(0x10, 2, 4, b"731")),
        ("Panasonic", b"Panasonic\0\0\0" + directory(0x25, 7, 4, b"731", ">")),
        ("PENTAX", b"PENTAX \0MM" + directory(0x229, 2, 4, b"731", ">")),
        (
            "OLYMPUS",
            b"OLYMPUS\0II\3\0" + directory(0x2010, 13, 1, b"\x1e") + directory(0x101, 2, 4, b"731"),
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_serial_number_is_read_from_a_maker_note(make, note):
    exif = Image.Exif()
    exif[271], exif[0x8769] = make, {37500: note}
    Image.open(scenes.write("a.png")).save("a.jpg", exif=exif)
    assert serial_of("a.jpg") == "731"


def test_a_serial_number_is_read_from_xmp_and_from_a_dng():
    Image.open(scenes.write("a.png")).save("a.webp", xmp=b'<d aux:SerialNumber="000731"/>')
    write_dng("a.dng", scenes.camera_chart(), more_tags={50735: b"731\0"})
    assert serial_of("a.webp") == serial_of("a.dng") == "731"
