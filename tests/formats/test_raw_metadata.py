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
    assert tags["XMP-dc:Title"] == "x"


@pytest.mark.parametrize("sidecar", ["a.xmp", "a.dng.xmp"])
@pytest.mark.parametrize("file_format", ["tiff", "jpeg", "png"])
def test_a_developed_raw_keeps_what_was_said_of_it_and_no_develop_settings(
    exiftool, file_format, sidecar
):
    embedded = ["-Rating=1", "-Title=Köln", "-IPTC:Caption-Abstract=A chart", "-XMP-crs:Contrast=9"]
    subprocess.run(["exiftool", "-q", *embedded, scenes.write("a.dng")], check=True)
    beside = ["-Rating=4", "-Subject=café", "-XMP-crs:Exposure2012=1", "-XMP-tiff:Orientation#=6"]
    subprocess.run(["exiftool", "-q", *beside, sidecar], check=True)
    record = ccwb.correct("a.dng", "out", output_format=file_format)
    (tags,) = oracles.tags(record.output)
    said = {"XMP-xmp:Rating": 4, "XMP-dc:Title": "Köln", "XMP-dc:Subject": "café"}
    assert tags.items() >= said.items()
    assert tags.get("IPTC:Caption-Abstract") == "A chart" or "IPTC" in record.message
    assert not [tag for tag in tags if tag.startswith(("XMP-crs", "XMP-tiff:Orientation"))]


def test_a_new_rating_beside_a_raw_reaches_its_output(exiftool, run):
    scenes.write("in/a.dng")
    for rating in (2, 5):
        subprocess.run(
            ["exiftool", "-q", "-overwrite_original", f"-Rating={rating}", "in/a.xmp"], check=True
        )
        (record,) = (r for r in run("correct", "in", "-o", "out").records if r["status"] == "ok")
        assert oracles.tags(record["output"])[0]["XMP-xmp:Rating"] == rating


def tiff_block(values, exif=None):
    block = Image.Exif()
    block.endian = ">"
    block.update(values)
    if exif:
        block[34665] = exif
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
