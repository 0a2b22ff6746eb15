"""A picture whose white balance a person has set is left alone."""

import struct
from pathlib import Path

import pytest
import skimage.data
import tifffile
from PIL import Image, PngImagePlugin

import ccwb
from examples import casts
from tests.conftest import made_with

LAMPLIT = casts.as_a_camera_renders(skimage.data.astronaut(), casts.camera_light(3400))[::2, ::2]


def packet(attributes="", elements=""):
    return f"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
    <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
    <rdf:Description xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/"
    xmlns:darktable="http://darktable.sf.net/" {attributes}>{elements}</rdf:Description>
    </rdf:RDF></x:xmpmeta>""".encode()


def history(*balances):
    items = "".join(
        f'<rdf:li darktable:operation="temperature" darktable:enabled="1" '
        f'darktable:params="{struct.pack("<4fi", red, 1, 1.5, 0, preset).hex()}"/>'
        for red, preset in balances
    )
    return packet(elements=f"<darktable:history><rdf:Seq>{items}</rdf:Seq></darktable:history>")


def compressed_history(illuminant):
    params = bytes(120) + struct.pack("<4i3f", illuminant, 2, 4, 1, 0.41, 0.39, 3450.3)
    item = (
        '<rdf:li darktable:operation="channelmixerrgb" darktable:enabled="1" '
        f'darktable:params="{params.hex()}"/>'
    )
    return packet(elements=f"<darktable:history><rdf:Seq>{item}</rdf:Seq></darktable:history>")


def saved(xmp, name="a.jpg"):
    if name.endswith(".tif"):
        tifffile.imwrite(name, LAMPLIT, extratags=[(700, "B", len(xmp), xmp)])
    elif name.endswith(".png"):
        chunks = PngImagePlugin.PngInfo()
        chunks.add_itxt("XML:com.adobe.xmp", xmp.decode(), zip=name == "zipped.png")
        Image.fromarray(LAMPLIT).save(name, pnginfo=chunks)
    else:
        Image.fromarray(LAMPLIT).save(name, xmp=xmp, quality=92)
    return name


CUSTOM = packet('crs:WhiteBalance="Custom" crs:Temperature="7200"')


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("a.jpg", marks=made_with("pillow", "11")),
        "a.tif",
        "a.png",
        "zipped.png",
        "a.webp",
    ],
)
def test_it_is_copied_unless_everything_is_to_be_neutral_or_the_light_is_given(name):
    record = ccwb.correct(saved(CUSTOM, name), "out")
    assert (record.action, record.reason) == ("unchanged", "finished")
    assert Path(record.output).read_bytes() == Path(name).read_bytes()
    assert ccwb.estimate(name, preset="neutral").reason == "cast"
    assert ccwb.estimate(name, light="3400K").action == "corrected"


@pytest.mark.parametrize(
    "xmp, reason",
    [
        (packet(elements="<crs:WhiteBalance>Tungsten</crs:WhiteBalance>"), "finished"),
        (CUSTOM.decode().encode("utf-16"), "finished"),
        (packet('crs:WhiteBalance="As Shot" crs:Exposure2012="+0.5"'), "cast"),
        (packet('crs:WhiteBalance="Auto"'), "cast"),
        (
            packet(elements='<crs:Look><rdf:Description crs:WhiteBalance="Custom"/></crs:Look>'),
            "cast",
        ),
        (CUSTOM[:-30], "cast"),
        (packet('crs:WhiteBalance="Custom" crs:AlreadyApplied="False"'), "cast"),
        (compressed_history(illuminant=4), "finished"),
        (compressed_history(illuminant=2), "cast"),
        (history((2.0, 4)), "cast"),
        (history((2.0, 4), (1.4, -1)), "finished"),
        (history((1.4, 2)), "finished"),
    ],
    ids="element utf-16 as-shot auto look damaged unapplied lamp sun untouched changed typed".split(),
)
def test_only_a_persons_choice_counts(xmp, reason):
    assert ccwb.estimate(saved(xmp, "a.tif")).reason == reason


def test_settings_that_were_moved_to_extended_xmp_count():
    head = b"http://ns.adobe.com/xmp/extension/\0" + b"A" * 32 + len(CUSTOM).to_bytes(4)
    pieces = [head + start.to_bytes(4) + CUSTOM[start : start + 200] for start in (200, 0)]
    extra = b"".join(b"\xff\xe1" + (len(piece) + 2).to_bytes(2) + piece for piece in pieces)
    Image.fromarray(LAMPLIT).save("a.jpg", extra=extra, quality=92)
    assert ccwb.estimate("a.jpg").reason == "finished"
