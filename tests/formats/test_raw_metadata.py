import io
import struct
import subprocess
from datetime import datetime
from types import SimpleNamespace

import pytest
from PIL import Image

import ccwb
from ccwb.formats.raw.metadata import read_raw_metadata
from tests import oracles, scenes

NOTHING_FROM_LIBRAW = SimpleNamespace(
    other=SimpleNamespace(timestamp=datetime(1970, 1, 1), iso_speed=0),
    lens=SimpleNamespace(model=""),
)


@pytest.mark.parametrize("file_format", ["tiff", "jpeg", "png"])
def test_a_developed_raw_carries_camera_lens_exposure_date_and_gps(exiftool, file_format):
    values = {
        "IFD0:Artist": "Someone",
        "ExifIFD:LensModel": "50mm",
        "ExifIFD:FNumber": 2.8,
        "ExifIFD:DateTimeOriginal": "2001:02:03 04:05:06",
        "GPS:GPSLatitude": 12.5,
    }
    writes = [f"-{name}={value}" for name, value in values.items()]
    subprocess.run(
        ["exiftool", "-q", "-Orientation#=6", "-Title=x", *writes, scenes.write("a.dng")],
        check=True,
    )
    record = ccwb.correct("a.dng", "out", output_format=file_format)
    (tags,) = oracles.tags(record.output)
    assert tags.items() >= (values | {"IFD0:Model": "Camera"}).items()
    assert tags.get("IFD0:Orientation", 1) == 1
    assert "not carried over: XMP" in record.message


def tiff_block(values, exif=None):
    block = Image.Exif()
    block.endian = ">"
    block.update(values)
    if exif:
        block.get_ifd(34665).update(exif)
    return block.tobytes()[6:]


def test_fujifilm_keeps_its_exif_in_an_embedded_jpeg():
    block = tiff_block({271: "FUJIFILM", 272: "X-T4"}, {34855: 400})
    file = io.BytesIO(b"FUJIFILMCCD-RAW " + bytes(130) + b"\xff\xd8\xff\xe1..Exif\0\0" + block)
    metadata = read_raw_metadata(file, NOTHING_FROM_LIBRAW)
    assert (metadata.camera, metadata.exif[34855].data) == ("FUJIFILM X-T4", struct.pack("<H", 400))


def test_canons_cr3_keeps_its_exif_in_boxes(data):
    with open(data / "raw" / "cut_canon_r6.cr3", "rb") as file:
        metadata = read_raw_metadata(file, NOTHING_FROM_LIBRAW)
    assert metadata.camera == "Canon EOS R6"
    assert {33434, 36867} < metadata.exif.keys()
