"""Kelvin and tint of a maker's raw are Lightroom's, and what was stored before keeps its gains."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ccwb
from ccwb.color.adobe_matrices import adobe_profile, camera_key
from ccwb.color.difference import angle
from ccwb.images import xmp
from ccwb.images.exif import camera_name
from tests import dngs, scenes
from tests.sidecars import raws

TUNGSTEN = raws.adobes_light("NIKON D500", 2850)
# What ccwb printed and wrote for a D500 and `--light 3200K` while it knew one matrix.
OLD_RGB, OLD_XY = (0.64734, 1.0, 0.40523), (0.42326, 0.39875)
SIDECAR = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/"
 xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:ccwb="urn:ccwb:sidecar:1" {}/>
</rdf:RDF></x:xmpmeta>"""
OLD_SETTINGS = """crs:WhiteBalance="Custom" crs:Temperature="3200" crs:Tint="0"
 crs:HasSettings="True" ccwb:Wrote="3200 0 3f680077" """


@pytest.fixture
def d500():
    return raws.write("in/a.nef", raws.D500, TUNGSTEN)


def fields(*names, space=xmp.CRS):
    tops = xmp.descriptions(xmp.parse(Path("in/a.xmp").read_bytes()))
    return tuple(xmp.get(tops, space, name) for name in names)


@pytest.mark.parametrize(("kelvin", "tint"), [(2850, 0), (2400, -8), (4000, 20), (7500, 10)])
@pytest.mark.parametrize(
    ("camera", "model"),
    [
        (raws.D500, "NIKON D500"),
        (("Canon", "Canon EOS REBEL T3i"), "Canon EOS 600D"),
        (("SONY", "ILCE-7RM5"), "ILCE-7RM5"),
    ],
)
def test_the_record_and_the_sidecar_give_lightroom_a_gray_card(camera, model, kelvin, tint):
    path = raws.write("in/a.raw", camera, raws.adobes_light(model, kelvin, tint))
    record = ccwb.estimate(path, patch=dngs.GRAY_CARD, sidecar="xmp")
    for found in ((record.cct, record.tint), map(int, fields("Temperature", "Tint"))):
        assert angle(raws.adobes_light(model, *found), record.rgb) < 0.1
    assert record.cct == pytest.approx(kelvin, rel=0.005)
    assert record.tint == pytest.approx(tint, abs=1)


def test_a_stated_temperature_is_the_one_that_is_reported_and_written(d500):
    record = ccwb.estimate(d500, light="3200K,+5", sidecar="xmp")
    assert angle(record.rgb, raws.adobes_light("NIKON D500", 3200, 5)) < 0.01
    assert (round(record.cct), round(record.tint)) == (3200, 5)
    assert fields("Temperature", "Tint") == ("3200", "+5")


@pytest.mark.parametrize(
    ("names", "listed"),
    [
        (("Canon", "Canon EOS Kiss X5"), "Canon EOS 600D"),
        (("Canon", "Canon EOS DIGITAL REBEL XTi"), "Canon EOS 400D DIGITAL"),
        (("Nikon", "D500 "), "NIKON D500"),
        (("NIKON CORPORATION", "NIKON Z 6_2"), "Nikon Z6 II"),
        (("OM Digital Solutions", "E-M10MarkIV"), "OLYMPUS E-M10 Mark IV"),
        (("OM Digital Solutions", "OM-1"), "OM Digital Solutions OM-1"),
        (("Panasonic", "DMC-GX85"), "Panasonic DMC-GX80"),
        (("SONY", "SLT-A77V"), "SONY SLT-A77"),
        (("RICOH IMAGING COMPANY, LTD.", "PENTAX KF"), "Pentax KF"),
    ],
)
def test_a_camera_is_known_by_each_of_its_names(names, listed):
    assert camera_key(camera_name(*names)) == camera_key(listed)
    assert adobe_profile(listed)


@pytest.mark.parametrize(
    "camera", ["Canon EOS M200", "Canon EOS R1", "NIKON D50000", "SONY ILCE-7M4", "D500", ""]
)
def test_no_camera_is_taken_for_one_whose_name_begins_alike(camera):
    assert adobe_profile(camera) is None


def test_every_listed_camera_has_two_matrices_that_nearly_agree():
    table = json.loads((Path(ccwb.__file__).parent / "data/adobe-matrices.json").read_text())
    white = [1.0985, 1, 0.3558]
    warm, cool = np.reshape(list(table["cameras"].values()), (-1, 2, 3, 3)).swapaxes(0, 1)
    assert angle(warm @ white, cool @ white).max() < 8


def test_a_jpeg_does_not_load_the_table():
    code = "import sys, ccwb; ccwb.estimate(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, scenes.write("a.jpg")]).split()
    assert b"ccwb.pipeline.sampling" in modules
    assert b"ccwb.color.adobe_matrices" not in modules


def store_old_pin(run, light):
    run("pin", "in/a.nef", "-o", "out", "--light", "5000K")
    header, line = (path := Path("out/.ccwb/pins.jsonl")).read_text().splitlines()
    values = {key: value for key, value in json.loads(line).items() if key != "rgb"}
    path.write_text(f"{header}\n{json.dumps(values | light)}\n")


@pytest.mark.parametrize("light", [{"rgb": OLD_RGB}, {"xy": OLD_XY}], ids=["command", "slider"])
def test_a_pin_that_was_stored_before_keeps_its_gains(run, d500, light):
    store_old_pin(run, light)
    for command in (("correct", "in", "-o", "out"), ("estimate", "in", "--pins", "out")):
        record = run(*command).record
        assert angle([record[channel] for channel in "rgb"], OLD_RGB) < 0.01
        assert angle(raws.adobes_light("NIKON D500", record["cct"], record["tint"]), OLD_RGB) < 0.05


@pytest.mark.parametrize(
    ("cct", "light"), [(3200, OLD_RGB), (4000, raws.adobes_light("NIKON D500", 4000))]
)
def test_a_table_that_was_printed_before_keeps_its_gains_unless_edited(run, d500, cct, light):
    row = ",".join(map(str, (d500, *OLD_RGB, *OLD_XY, cct, 0)))
    Path("lights.csv").write_text(f"path,r,g,b,x,y,cct,tint\n{row}\n")
    record = run("estimate", d500, "--lights", "lights.csv").record
    assert angle([record[channel] for channel in "rgb"], light) < 0.01


def test_a_series_keeps_the_light_of_its_frames(run, d500):
    raws.write("in/b.nef", raws.D500, TUNGSTEN)
    alone = ccwb.estimate(d500, method="gray-world")
    for record in run("estimate", "in", "--method", "gray-world", "--series", "same").records:
        assert angle([record[channel] for channel in "rgb"], alone.rgb) < 0.1


def test_a_sidecar_of_an_earlier_ccwb_is_updated(d500):
    Path("in/a.xmp").write_text(SIDECAR.format(OLD_SETTINGS))
    assert ccwb.estimate(d500, light="4000K", sidecar="xmp").status == "ok"
    assert fields("Temperature", "ProcessVersion") == ("4000", "")


@pytest.mark.parametrize("old", ["", SIDECAR.format('xmp:Rating="3" crs:RawFileName="a.nef"')])
def test_a_sidecar_without_edits_gets_the_fields_of_adobes_own(d500, old):
    if old:
        Path("in/a.xmp").write_text(old)
    ccwb.estimate(d500, light="4000K", sidecar="xmp")
    assert fields("Version", "ProcessVersion") == ("11.0", "11.0")
    assert fields("SidecarForExtension", space=xmp.PHOTOSHOP) == ("NEF",)
    assert b"SidecarFor" not in Path(ccwb.correct(d500, "out").output).read_bytes()


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize(
    ("edits", "versions"),
    [
        ('crs:Version="5.0" crs:FillLight="20"', ("5.0", "")),
        ('crs:Exposure="+0.5"', ("", "")),
        ('crs:Version="7.0" crs:ProcessVersion="6.7" crs:Exposure2012="+1"', ("7.0", "6.7")),
    ],
)
def test_an_edited_photograph_keeps_its_process_version(d500, edits, versions, force):
    Path("in/a.xmp").write_text(SIDECAR.format(edits))
    ccwb.estimate(d500, light="4000K", sidecar="xmp", force=force)
    assert fields("Temperature", "Version", "ProcessVersion") == ("4000", *versions)
