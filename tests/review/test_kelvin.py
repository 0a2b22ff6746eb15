"""The review's sliders are on the same scale as a maker's raw's record."""

import pytest

from ccwb.color.difference import angle
from tests.archive.photos import shoot
from tests.pipeline.test_chart import on_a_table, saved
from tests.review.test_server import Client
from tests.sidecars import raws
from tests.sidecars.test_lightroom import OLD_RGB, OLD_XY, TUNGSTEN, store_old_pin


def test_a_slider_and_its_copy_give_each_camera_that_temperature(review, run):
    raws.write("in/a.nef", raws.D500, TUNGSTEN)
    raws.write("in/b.arw", ("SONY", "ILCE-7RM5"), TUNGSTEN)
    client = Client(review())
    client.json("api/decide", {"decision": "adjust", "numbers": [0], "kelvin": 3000, "tint": 5})
    client.json("api/decide", {"decision": "copy", "numbers": [1], "like": 0})
    records = run("estimate", "in", "--pins", "out").records
    assert [(record["cct"], record["tint"]) for record in records] == [(3000, 5)] * 2


def test_an_old_pin_is_shown_at_the_temperature_of_its_gains(review, run):
    raws.write("in/a.nef", raws.D500, TUNGSTEN)
    store_old_pin(run, {"xy": OLD_XY})
    shown = Client(review()).json("api/photos/0/sliders")
    light = raws.adobes_light("NIKON D500", shown["kelvin"], shown["tint"])
    assert angle(light, OLD_RGB) == pytest.approx(0, abs=0.01)


def test_a_card_says_so_where_its_temperature_is_not_the_lights(review):
    saved("in/a.jpg", on_a_table())
    client = Client(review("--light", "chart"))
    assert " · gray reads " in client.photos()["a.jpg"]["words"]
    kelvin = client.json("api/photos/0/sliders")["kelvin"]
    for decision in ("accept", "chart"):
        told = client.json("api/decide", {"decision": decision, "numbers": [0]})
        assert told["note"].startswith(f"{kelvin:.0f} K")


def test_a_pin_names_a_mode_that_removes_no_single_light(review, run):
    shoot("in/a.jpg", 1)
    told = Client(review("--mode", "local")).json(
        "api/decide", {"decision": "accept", "numbers": [0]}
    )
    pinned = run("pin", "in", "-o", "out", "--mode", "retinex").record
    assert (told["note"], pinned["message"]) == ("local mode", "pinned: retinex mode")
