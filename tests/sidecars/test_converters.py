"""The converters themselves render ccwb's sidecars."""

import os
import re
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ccwb
from ccwb.color.difference import angle
from examples import casts
from examples.dng import write_dng
from tests import dngs, scenes

needs_darktable = pytest.mark.skipif(not shutil.which("darktable-cli"), reason="needs darktable")
needs_rawtherapee = pytest.mark.skipif(
    not shutil.which("rawtherapee-cli"), reason="needs RawTherapee"
)
HISTORY = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:darktable="http://darktable.sf.net/"
 xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4" darktable:xmp_version="5"
 darktable:auto_presets_applied="1" darktable:iop_order_version="2" darktable:history_end="2">
<darktable:history><rdf:Seq>{}</rdf:Seq></darktable:history>
</rdf:Description></rdf:RDF></x:xmpmeta>"""
ITEM = """<rdf:li darktable:num="{}" darktable:operation="{}" darktable:enabled="1"
 darktable:modversion="{}" darktable:params="{}"
 darktable:multi_name="" darktable:multi_priority="0"/>"""


def history(light):
    """A white balance, a turn of 180°, and a mirroring that was undone."""
    gains = struct.pack("<4f", *1 / light, 1).hex()
    items = ("temperature", 3, gains), ("flip", 2, "03000000"), ("flip", 2, "02000000")
    return HISTORY.format("".join(ITEM.format(n, *item) for n, item in enumerate(items)))


@pytest.fixture(scope="module")
def render(tmp_path_factory):
    environment = os.environ | {"HOME": str(tmp_path_factory.mktemp("home"))}

    def rendered(sidecar):
        command = ["rawtherapee-cli", "-q", "-s", "-t", "-b16", "-o", "a.tif", "-c", "a.dng"]
        if sidecar.endswith(".xmp"):
            command = [
                "darktable-cli",
                "a.dng",
                sidecar,
                "a.tif",
                "--core",
                "--library",
                ":memory:",
            ]
        subprocess.run(command, check=True, capture_output=True, env=environment)
        return casts.decoded(scenes.read("a.tif"))

    return rendered


def sidecar_for(kind, path="a.dng", **options):
    return ccwb.estimate(path, sidecar=kind, patch=dngs.GRAY_CARD, **options)


def off_gray(pixels):
    return angle(scenes.patch(pixels), [1, 1, 1])


@needs_rawtherapee
@pytest.mark.parametrize(
    ("kind", "light"),
    [("plain", light) for light in [(2800, 0), (3900, 25), (4020, 0), (9000, -15)]]
    + [(kind, (3400, 0)) for kind in dngs.KINDS[1:-1]],
)
def test_rawtherapee_renders_the_card_gray(render, kind, light):
    assert off_gray(render(sidecar_for("pp3", dngs.write(kind, *light)).output)) < 0.6


@needs_rawtherapee
@pytest.mark.parametrize("software", [b"Other\0", b"Adobe DNG Converter 9\0"])
@pytest.mark.parametrize("camera", [("Canon", "EOS 5D Mark III"), ("Olympus", "E-P3")])
def test_rawtherapee_does_so_where_it_prefers_a_matrix_of_its_own(render, camera, software):
    path = dngs.write("plain", camera=camera)
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        tiff.pages.first.tags["Software"].overwrite(software)
    assert off_gray(render(sidecar_for("pp3", path).output)) < 0.6


def test_no_pp3_is_written_that_would_render_wrong(run):
    shading = dngs.gain_map(np.array([[1.0, 2.0]] * 2), 0, 0, (96, 144))
    write_dng(
        Path("a.dng"), scenes.camera_chart(), more_tags={dngs.OPCODES_2: dngs.opcodes(shading)}
    )
    record = run("estimate", "a.dng", "--sidecar", "pp3").record
    assert (record["status"], scenes.files_in(".")) == ("skipped", ["a.dng"])
    assert "GainMap" in record["message"]


@needs_darktable
@pytest.mark.parametrize("kind", ["two matrices", "analog"])
def test_darktable_renders_the_card_gray(render, kind):
    assert off_gray(render(sidecar_for("darktable", dngs.write(kind)).output)) < 0.6


@needs_darktable
def test_darktable_keeps_its_other_edits(render):
    Path("a.dng.xmp").write_text(history(casts.camera_light(5500)))
    assert off_gray(render(sidecar_for("darktable", dngs.write("plain")).output)[::-1, ::-1]) < 0.6


def test_a_history_keeps_its_order_and_does_not_grow_on_a_second_run():
    Path("a.dng.xmp").write_text(history(casts.camera_light(5500)))
    dngs.write("plain")
    for light in ("3000K", "4000K"):
        text = Path(ccwb.estimate("a.dng", sidecar="darktable", light=light).output).read_text()
        assert re.findall(r'operation="(\w+)"', text) == [
            "temperature",
            "flip",
            "temperature",
            "channelmixerrgb",
            "flip",
        ]
        assert re.findall(r':num="(\d)"', text) == list("01234")
        assert 'history_end="4"' in text
        assert 'Rating="4"' in text


def test_a_balance_chosen_in_darktable_needs_force():
    Path("a.dng.xmp").write_text(chosen := history(casts.camera_light(4200)))
    assert sidecar_for("darktable", dngs.write("plain")).reason == "edited"
    assert Path("a.dng.xmp").read_text() == chosen
    assert sidecar_for("darktable", force=True).status == "ok"
    assert Path("a.dng.xmp").read_text() != chosen
