import hashlib
import os
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from ccwb.sidecars import darktable, lightroom, pp3
from ccwb.sidecars.balance import Balance
from tests import oracles, scenes
from tests.formats.test_damaged_files import mutations

EDITS = """<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
 <rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/">
  <dc:subject><rdf:Bag><rdf:li>café &amp; &lt;bar&gt;</rdf:li></rdf:Bag></dc:subject>
 </rdf:Description>
 <rdf:Description rdf:about="" xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/"
   crs:Exposure2012="+0.50" crs:WhiteBalance="As Shot">
  <crs:Temperature>5500</crs:Temperature>
  <crs:Look><rdf:Description crs:Name="two&#xA;lines"/></crs:Look>
 </rdf:Description>
</rdf:RDF></x:xmpmeta>
<?xpacket end="w"?>"""
PROFILE = "[Exposure]\r\nCompensation=0.5\r\n\r\n[White Balance]\r\nSetting=Camera\r\nOther=1\r\n"
PROFILE += "\r\n[Crop]\r\nX=3\r\n"


def balance(x, y):
    return Balance("a.nef", (x, y), np.array([0.6, 1, 0.5]), None, np.eye(3))


@pytest.fixture
def write(run):
    os.rename(scenes.write("a.dng"), "a.nef")
    return lambda kind, light, *more: (
        run("estimate", "a.nef", "--sidecar", kind, "--light", light, *more).record
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_xmp_is_merged_with_every_other_edit_intact(write, exiftool, encoding):
    Path("plain.xmp").write_text(EDITS, "utf-8")
    Path("a.xmp").write_text(EDITS, encoding)
    assert write("xmp", "3200K,+10")["output"] == "a.xmp"
    before, after = oracles.tags("plain.xmp", "a.xmp")
    ours = {"XMP-crs:WhiteBalance": "Custom", "XMP-crs:ColorTemperature": 3200}
    assert after.items() >= (before | ours).items()
    assert int(after["XMP-crs:Tint"]) == 10


@pytest.mark.parametrize("kind", ["xmp", "pp3"])
def test_only_someone_elses_white_balance_needs_force(write, kind):
    sidecar = Path(write(kind, "3200K")["output"])
    assert write(kind, "4000K")["status"] == "ok"
    edited = (
        sidecar.read_text().replace('Temperature="4', 'Temperature="5').replace("Green=", "Green=2")
    )
    sidecar.write_text(edited)
    record = write(kind, "3200K")
    assert (record["status"], record["cct"], sidecar.read_text()) == ("skipped", 3200, edited)
    assert write(kind, "3200K", "--force")["status"] == "ok"
    assert sidecar.read_text() != edited


def test_an_xmp_stays_ccwbs_under_a_new_name_but_not_beside_another_raw(write, run):
    write("xmp", "3200K")
    os.rename("a.nef", "b.nef"), os.rename("a.xmp", "b.xmp")
    (
        os.rename(scenes.write("c.dng", patch=30), "c.nef"),
        Path("c.xmp").write_bytes(Path("b.xmp").read_bytes()),
    )
    records = run("estimate", "b.nef", "c.nef", "--sidecar", "xmp", "--light", "4000K").records
    assert [record["status"] for record in records] == ["ok", "skipped"]


def test_an_xmp_that_a_release_marked_with_the_raws_name_is_still_ccwbs(write):
    write("xmp", "3200K")
    by_name = hashlib.sha256(b"a.nef").hexdigest()[:8]
    old, count = re.subn(r'(Wrote="3200 0) \w+', rf"\1 {by_name}", Path("a.xmp").read_text())
    Path("a.xmp").write_text(old)
    assert (count, write("xmp", "4000K")["status"]) == (1, "ok")


@pytest.mark.parametrize("text", ["<a>", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "<html/>"])
def test_a_damaged_sidecar_is_left_alone(write, text):
    Path("a.xmp").write_text(text)
    assert "a.xmp was left as it is" in write("xmp", "3200K", "--force")["message"]
    assert Path("a.xmp").read_text() == text


def test_no_xmp_is_written_where_it_would_be_ignored(run):
    records = run(
        "estimate", scenes.write("a.dng"), scenes.write("b.jpg"), "--sidecar", "xmp"
    ).records
    assert [record["status"] for record in records] == ["skipped"] * 2
    assert scenes.files_in(".") == ["a.dng", "b.jpg"]


def test_mood_goes_into_the_sidecar(write):
    write("xmp", "3200K", "--warmth", 30)
    assert 3400 < int(Path("a.xmp").read_text().split('Temperature="')[1][:4]) < 3700


def test_pp3_keeps_the_other_lines(write):
    Path("a.nef.pp3").write_bytes(PROFILE.encode())
    write("pp3", "3200K")
    lines = Path("a.nef.pp3").read_bytes().decode().split("\r\n")
    assert set(PROFILE.split("\r\n")) - set(lines) == {"Setting=Camera"}
    assert lines.index("[White Balance]") < lines.index("Setting=Custom") < lines.index("[Crop]")


@pytest.mark.parametrize(
    ("module", "text"), [(lightroom, EDITS), (darktable, EDITS), (pp3, PROFILE)]
)
def test_mutated_sidecars_are_merged_or_refused(module, text):
    @given(mutations(text.encode()))
    def check(old):
        try:
            new = module.merged(old, balance(0.4, 0.4), True)
        except ValueError:
            return
        assert b"Custom" in new or b"temperature" in new

    check()


def test_an_xmp_saved_again_as_utf16_is_merged():
    first = lightroom.merged(b"", balance(0.4, 0.39), force=False).decode()
    old = f'<?xml version="1.0" encoding="UTF-8"?>\n{first}<!--Köln-->'.encode("utf-16")
    new = lightroom.merged(old, balance(0.3127, 0.329), force=False).decode()
    assert 'Temperature="650' in new
    assert "Köln" in new


def test_a_pp3_with_carriage_returns_keeps_its_custom_balance():
    old = b"[Version]\rVersion=349\r[White Balance]\rSetting=Custom\rTemperature=4000\r"
    assert pp3.merged(old, balance(0.4, 0.39), force=False) is None
