"""Finding one's way and looking closely, in a real browser."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

from tests import scenes
from tests.archive.photos import put, shoot
from tests.review.driving import METHOD, pins

LONG = "2024-06-10 the wedding, from the church to the late dance/second camera"


@pytest.fixture
def finished(review, run):
    """Correct `in`, and give the address of its review."""

    def start():
        run("correct", "in", "-o", "out", *METHOD)
        return review()

    return start


def test_a_click_zooms_and_a_drag_wipes_or_pans_and_neither_pins(finished, visit):
    scenes.write("in/a.jpg", patch=400)
    tab = visit(finished())
    tab.open("a.jpg")
    tab.drag(tab.point(0.8, 0.2), tab.point(0.25, 0.3))
    expect(tab("#wipe")).to_have_attribute("aria-valuenow", "25")

    tab.page.mouse.click(*tab.point(0.5, 0.5))
    expect(tab("#zoom-state")).to_have_text("100%")
    box = tab("#after").bounding_box()
    assert (box["width"], box["height"]) == (2400, 1600)
    tab.drag((700, 400), (600, 350))
    moved = tab("#after").bounding_box()
    assert (moved["x"] - box["x"], moved["y"] - box["y"]) == (-100, -50)

    tab.press("z", "y")
    before, after = (tab(side).bounding_box() for side in ("#before", "#after"))
    assert before["x"] + before["width"] <= after["x"]
    tab.press("w"), tab.drag(tab.point(0.2, 0.2), tab.point(0.6, 0.6)), tab.press("Escape")
    tab.press("u"), tab.reads("#toast", "Nothing to undo")
    assert pins() == {}


def test_the_color_under_the_pointer_is_the_files(finished, visit):
    scenes.write("in/a.png", patch=60)
    tab = visit(finished())
    tab.open("a.png"), tab.page.mouse.move(*tab.point(2.5 / 6, 3.5 / 4))
    tab.reads("#color", "RGB")
    shown = list(map(int, re.findall(r"\d+", tab("#color").inner_text())))
    stored = np.concatenate([scenes.patch(scenes.read(f"{side}/a.png")) for side in ("in", "out")])
    assert shown == pytest.approx(stored, abs=2)


def test_numbers_are_read_as_people_type_them(finished, visit):
    shoot("in/a.jpg", 1)
    tab = visit(finished())
    tab.open("a.jpg")
    for key, text, spoken in [
        ("k", "3200 K", "3200 kelvin"),
        ("k", "5,500", "5500 kelvin"),
        ("k", "4.300", "4300 kelvin"),
        ("t", "−12", "-12"),
        ("t", "+7,2", "+7"),
    ]:
        tab.type(key, text)
        slider = tab("#kelvin" if key == "k" else "#tint")
        expect(slider).to_have_attribute("aria-valuetext", spoken)
    for text in ("warm", "55"):
        tab.type("k", text), tab.reads("#toast", f"“{text}” is not a number from 1667")
    assert pins() == {"a.jpg": "4300 K, tint +7"}


def test_a_slow_save_does_not_overwrite_what_is_being_typed(finished, visit):
    shoot("in/a.jpg", 1)
    tab = visit(finished())
    tab.open("a.jpg"), tab.page.route("**/api/decide", lambda route: None)
    tab.type("k", "4000"), tab.press("t", "2")
    tab.page.unroute("**/api/decide")
    expect(tab("#kelvin")).to_have_attribute("aria-valuetext", "4000 kelvin")
    tab.press("5", "Enter"), tab.reads("#words", "4000 K, tint +25")


def test_a_slider_that_is_moved_during_a_save_keeps_its_value(finished, visit):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2)
    tab = visit(finished() + "#sort=name")
    tab.open("a.jpg")
    for decide, saved, at in [
        (lambda: tab.type("k", "4000"), "4000 K", 0.3),
        (lambda: tab.press("l"), "as it is", 0.6),
    ]:
        let_go = tab.hold("**/api/decide")
        decide(), tab.grab("#strength", at)
        percent = int(tab("#strength-typed").input_value())
        with tab.page.expect_request("**/small/after*"):  # the last thing that an answer leads to
            let_go()
        tab.reads("#words", saved), tab.page.mouse.up()
        assert percent == pytest.approx(100 * at, abs=5)
        tab.reads("#words", f"strength {percent / 100:g}")
    assert list(pins()) == ["a.jpg"]


def test_at_100_percent_a_trial_ends_and_the_picker_reads_its_ring(finished, visit):
    pixels = np.full((1000, 6000, 3), (40, 160, 60), np.uint8)
    pixels[490:510, 2990:3010] = 190, 150, 110
    Path("in").mkdir(), Image.fromarray(pixels).save("in/a.png")
    tab = visit(finished())
    tab.open("a.png"), tab.press("z")
    expect(tab("#zoom-state")).to_have_text("100%")
    sharp = tab("#after-pane .tile").first

    x, y = tab.grab("#strength", 0.98)
    tab.page.mouse.move(x - 60, y)
    expect(sharp).to_be_hidden()
    tab.page.mouse.move(x + 20, y), tab.page.mouse.up()
    expect(sharp).to_be_visible()
    assert pins() == {}

    tab.press("w", "Enter"), tab.reads("#toast", "Pinned"), tab.press("Control+s")
    tab.reads("#toast", "Finished")
    assert np.ptp(scenes.read("out/a.png")[500, 3000]) <= 1


def test_a_key_for_a_light_says_why_a_restored_photograph_has_none(finished, visit):
    shoot("in/a.jpg", 1)
    tab = visit(finished())
    tab.open("a.jpg"), tab.press("r")
    expect(tab("#kelvin")).to_be_disabled()
    tab.press("k"), tab.reads("#toast", "no temperature or tint, since it is restored")


def test_after_a_menu_the_keys_are_the_grids_again(finished, visit):
    for number, name in enumerate("abc"):
        shoot(f"in/{name}.jpg", number)
    tab = visit(finished())
    tab("#sort").click(), tab("#sort").select_option("name"), tab.lists(["a.jpg", "b.jpg", "c.jpg"])
    tab.press("End")
    expect(tab.card("c.jpg")).to_be_focused()
    # Someone who came by Tab goes on choosing with Up and Down.
    tab("#reason").focus(), tab.press("Tab", "ArrowUp")
    expect(tab("#sort")).to_have_value("time")
    expect(tab("#sort")).to_be_focused()
    tab.press("Home")
    expect(tab.card("a.jpg")).to_be_focused()
    expect(tab("#sort")).to_have_value("time")


def test_the_place_outlasts_esc_reload_and_back(finished, visit):
    for number in range(40):
        shoot(f"in/{number}.jpg", number)
    tab = visit(finished())
    tab("#sort").select_option("name")
    expect(tab(".card[aria-posinset='3'] b")).to_have_text("2.jpg")
    tab.press("Escape", "End", "ArrowLeft", "ArrowLeft", "ArrowLeft", "Enter")
    tab.sees("36.jpg"), tab.press("l"), tab.sees("37.jpg")

    def is_at(name):
        expect(tab.card(name)).to_be_focused()
        expect(tab.card(name)).to_be_in_viewport()

    tab.page.reload(), tab.sees("37.jpg")
    tab.page.get_by_role("button", name="38.jpg").click(), tab.sees("38.jpg")
    tab.page.go_back(), is_at("38.jpg")
    tab.page.reload(), is_at("38.jpg")
    tab.press("Enter"), tab.sees("38.jpg"), tab.press("ArrowLeft"), tab.sees("37.jpg")
    tab.press("Escape"), is_at("37.jpg")


def test_a_decided_photograph_keeps_its_place_and_counts_follow_the_folder(finished, visit):
    for number, name in enumerate([f"{LONG}/a", f"{LONG}/b", f"{LONG}/c", "d"]):
        shoot(f"in/{name}.jpg", number)
    tab = visit(finished())
    tab.counts("All 4"), tab("#folder").select_option(label=LONG), tab.counts("All 3")
    expect(tab("#folder-name")).to_have_text(LONG)
    expect(tab(".card b")).to_contain_text([".jpg"] * 3)
    expect(tab(".card")).to_have_count(3)
    names = [tab(f".card[aria-posinset='{n}'] b").inner_text() for n in (1, 2, 3)]
    tab.open(names[0]), tab.press("l"), tab.sees(names[1]), tab.press("Escape")
    tab.counts("Decided 1"), tab.counts("Changed 2"), tab.page.reload()
    tab.counts("All 3"), tab.lists(names)


def test_sorting_by_name_and_by_time(finished, visit):
    for number, name in enumerate(["IMG_10", "a", "IMG_9"]):
        shoot(f"in/{name}.jpg", number)
    (exif := Image.Exif())[0x8769] = {36867: "1999:01:01 10:00:00"}
    Image.open("in/a.jpg").save("in/z.jpg", exif=exif)
    os.utime("in/z.jpg", (1_900_000_000,) * 2)
    tab = visit(finished())
    tab("#sort").select_option("name"), tab.lists(["a.jpg", "IMG_9.jpg", "IMG_10.jpg", "z.jpg"])
    tab("#sort").select_option("time"), tab.lists(["z.jpg", "IMG_10.jpg", "a.jpg", "IMG_9.jpg"])


def test_axe_finds_nothing_serious(finished, visit):
    shoot("in/day/a.jpg", 1), shoot("in/b.jpg", 2), put("in/bad.jpg", b"junk")
    tab = visit(finished(), bypass_csp=True)

    def serious():
        found = Axe().run(tab.page).response["violations"]
        grave = [each for each in found if each["impact"] in ("serious", "critical")]
        return [(each["id"], node["html"]) for each in grave for node in each["nodes"]]

    tab.reads(".card.failed", "bad.jpg"), tab.press("Control+a"), tab.reads("#selected", "3")
    assert serious() == []
    tab.press("Escape"), tab.open("a.jpg")
    assert serious() == []
    tab.press("?"), tab.reads("#keys", "gray picker")
    assert serious() == []


@pytest.mark.parametrize("size", [(390, 664), (750, 342)], ids=["upright", "sideways"])
def test_on_a_phone_the_picture_has_most_of_the_screen(finished, visit, size):
    name = "the_bride_and_her_father_on_the_steps_" * 3 + "1.jpg"
    shoot(f"in/{LONG}/{name}", 1), put(f"in/{LONG}/bad.jpg", b"junk")
    tab = visit(finished(), *size, has_touch=True, is_mobile=True)
    tab.open(name)
    box = tab("#frame").bounding_box()
    assert box["width"] * box["height"] > 0.7 * size[0] * size[1]
    for selector in ("#name", "#in-folder", "#accept", "#more"):
        expect(tab(selector)).to_be_in_viewport(ratio=1)
    tab.button("Tools").tap()
    expect(tab("#kelvin")).to_be_in_viewport(ratio=1)
    tab.button("Apply to folder").tap()
    tab.page.wait_for_function(
        """() => {
          const [message, picture] = [toast, frame].map((each) => each.getBoundingClientRect());
          return toast.textContent.includes("Passed over") && message.bottom <= picture.top + 1;
        }"""
    )
