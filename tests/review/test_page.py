"""Deciding and writing, in a real browser."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from ccwb.color.difference import angle
from examples import casts
from tests import scenes
from tests.archive import photos
from tests.archive.photos import put, read
from tests.estimators.test_auto import ASTRONAUT, cast_of
from tests.operations.test_scenes import shoot
from tests.pipeline.test_chart import COFFEE, on_a_table, saved
from tests.pipeline.test_restore import RED
from tests.review.driving import METHOD, pins

MARKUP = "<img src=x onerror=alert(1)>&amp;.png"


def shoot_some(names):
    for number, name in enumerate(names):
        photos.shoot(f"in/{name}.jpg", number)


def changed(before):
    return sorted(name for name, data in read("out").items() if data != before.get(name))


@pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True)
def test_a_whole_review(review, run, visit):
    for number, name in enumerate([MARKUP, "gray.png", "undone.png", "<b>/1.png", "<b>/2.png"]):
        scenes.write(f"in/{name}", casts.camera_light(3000 + 200 * number), patch=60)
    put("in/<i>bad.jpg", b"junk")
    run("correct", "in", "-o", "out", *METHOD)
    before, tab = read("out"), visit(review(*METHOD))

    def back(decided):
        tab.press("Escape")
        tab.counts(f"Decided {decided}")

    expect(tab(".card")).to_have_count(6)
    tab.reads(".card.failed", "<i>bad.jpg")
    expect(tab("#write")).to_be_disabled()

    tab.open(MARKUP), tab.press("l"), back(1)

    tab.open("gray.png"), tab.press("w")
    tab.page.mouse.click(*tab.point(3.5 / 6, 0.8))
    tab.reads("#toast", "Pinned"), back(2)

    tab.open("1.png")
    tab("#kelvin").fill("-250"), tab.reads("#words", "4000 K")
    tab("#strength").fill("0.5"), tab.reads("#words", "strength 0.5")
    tab.press("f"), tab.reads("#toast", "2 photographs"), back(4)

    tab.open("undone.png"), tab.press("l", "u"), tab.reads("#toast", "Undone"), back(4)

    tab.button("Write 4 files").click()
    expect(tab("#write")).to_have_text("All written")

    written = read("out")
    again = run("correct", "in", "-o", "out", *METHOD, "--force").records
    records = {Path(record["path"]).name: record for record in again}
    assert read("out") == written
    assert changed(before) == sorted([MARKUP, "gray.png", "<b>/1.png", "<b>/2.png"])
    assert written[MARKUP] == read("in")[MARKUP]
    assert angle(scenes.patch(scenes.read("out/gray.png"), (3, 3)), np.ones(3)) < 0.5
    assert [records[name]["cct"] for name in ("1.png", "2.png")] == [4000] * 2


@pytest.mark.parametrize("options", [(), ("--preset", "event")], ids=["plain", "event"])
def test_one_key_decides_a_scene_and_another_restores_slides(review, run, visit, options):
    shoot("a", 0, 60), shoot("b", 3, 60), shoot("c", 6, 95), shoot("later", 900, 60)
    for name in ("slide1", "slide2"):
        Image.fromarray(RED).save(f"in/{name}.png")
    run("correct", "in", "-o", "out", *options)

    tab = visit(review(*options))
    tab.open("a.jpg"), tab("#kelvin").fill("-200"), tab.reads("#words", "5000 K")
    tab.press("s"), tab.reads("#toast", "3 photographs")
    tab.press("Escape"), tab.counts("Decided 3")
    for name in ("slide1.png", "slide2.png"):
        tab.card(name).locator(".check").click()
    tab.press("r")
    expect(tab(".card").filter(has_text="pinned: restored")).to_have_count(2)

    a, b, c, later, *slides = run("correct", "in", "-o", "out", *options).records
    assert (a["cct"], b["cct"]) == (5000, 5000)
    assert 1e6 / c["cct"] == pytest.approx(235, abs=8)
    assert later["reason"] != "pinned"
    assert [record["method"] for record in slides] == ["restore"] * 2


@pytest.mark.parametrize("path", ["in", "in/day"])
def test_a_review_of_a_path_keeps_the_job_and_never_prunes(review, run, visit, path):
    shoot_some(["day/a", "day/b", "day/gone", "c"])
    run("correct", "in", "-o", "out", *METHOD, "--warmth", 30, "--prune")
    Path("in/day/gone.jpg").unlink()
    before, tab = read("out"), visit(review("--prune", paths=[path]))
    tab.open("a.jpg"), tab.press("l", "Escape")
    tab.button("Write 1 file").click()
    tab.reads("#progress", "Finished")
    assert read("out") == before | {"day/a.jpg": read("in")["day/a.jpg"]}


def test_write_says_first_what_other_options_would_redo(review, run, visit):
    shoot_some("abc"), run("correct", "in", "-o", "out", *METHOD, "--warmth", 30)
    before, tab = read("out"), visit(review(*METHOD))
    tab.counts("Write 3 files"), tab.open("a.jpg"), tab.press("l", "Escape")
    tab.counts("Decided 1"), tab.press("Control+s")
    tab.reads("#consent", "2 written with other options")
    assert changed(before) == []
    tab.button("Write only my decisions").click()
    tab.counts("Write 2 files")
    assert changed(before) == ["a.jpg"]
    tab("#write").click(), tab.button("Write all 2").click()
    tab.counts("All written")
    assert changed(before) == ["a.jpg", "b.jpg", "c.jpg"]


def test_a_light_goes_only_to_files_of_its_kind(review, visit):
    for number, name in enumerate(["a.dng", "b.dng", "c.jpg", "d.jpg"]):
        scenes.write(f"in/{name}", patch=24 + 2 * number)
    put("in/e.jpg", b"junk")
    tab = visit(review(*METHOD))
    tab.counts("Failed 1"), tab.open("a.dng"), tab.press("f")
    tab.reads("#toast", "Applied to 2 photographs")
    tab.reads("#toast", "Passed over 2: this decision is for raws, not for rendered pictures")
    tab.reads("#toast", "Passed over 1: cannot be read")
    of_raws = pins()
    assert set(of_raws) == {"a.dng", "b.dng"}

    tab.press("Escape"), tab.open("c.jpg"), tab.type("k", "5000"), tab.reads("#words", "5000 K")
    tab.press("Escape", "Control+a"), tab.button("Treat like c.jpg").click()
    tab.reads("#toast", "Passed over 2: this decision is for rendered pictures, not for raws")
    assert pins() == of_raws | dict.fromkeys(["c.jpg", "d.jpg"], pins()["c.jpg"])


def test_a_folders_decision_spares_graphics_and_counts_what_it_replaces(review, run, visit):
    for name, kelvin in zip("abc", (3000, 3300, 3600), strict=True):
        Path("in").mkdir(exist_ok=True)
        Image.fromarray(cast_of(ASTRONAUT[::2, ::2], kelvin)).save(f"in/{name}.jpg")
    for name, color in (("logo", "orange"), ("pinned logo", "blue")):
        (logo := Image.new("RGB", (200, 120), "white")).paste(color, (40, 30, 160, 90))
        logo.save(f"in/{name}.png")
    run("pin", "in/b.jpg", "in/pinned logo.png", "-o", "out", "--as-is")
    run("correct", "in", "-o", "out")
    tab = visit(review())
    tab.open("a.jpg"), tab.type("k", "4000"), tab.press("f")
    tab.reads("#toast", "to 3 photographs. Replaced 1 earlier decision. Passed over 2: a graphic.")
    assert pins().keys() == {"a.jpg", "b.jpg", "c.jpg", "pinned logo.png"}
    assert pins()["pinned logo.png"] == "as it is"


def test_ctrl_s_writes_a_decision_that_is_still_being_saved_or_typed(review, run, visit):
    shoot_some("ab"), run("correct", "in", "-o", "out", *METHOD)
    tab = visit(review() + "#sort=name")
    tab.counts("All written"), tab.open("a.jpg")
    let_go = tab.hold("**/api/decide")
    tab.press("l", "Control+s"), let_go(), tab.reads("#toast", "1 left alone")
    assert read("out")["a.jpg"] == read("in")["a.jpg"]
    tab.sees("b.jpg"), tab.press("k", *"4000", "Control+s"), tab.reads("#toast", "1 corrected")
    assert [record["cct"] for record in run("correct", "-o", "out").records][1] == 4000


def test_with_the_server_gone_the_page_stops_and_says_what_was_not_saved(review, run, visit):
    shoot_some("ab"), run("correct", "in", "-o", "out", *METHOD)
    tab = visit(review() + "#sort=name")
    tab.open("a.jpg")
    # The page is not to learn of it from its polling first.
    polls = []
    tab.page.route("**/api/state*", lambda route: polls.append(route))
    while not polls:
        tab.page.wait_for_timeout(50)
    review.process.kill(), review.process.wait()
    tab.press("l")
    expect(tab("#unsaved")).to_be_visible()
    tab.press("Escape", "Escape", "ArrowRight")
    expect(tab("#stopped")).to_be_visible()
    expect(tab("#name")).to_have_text("a.jpg")
    expect(tab("#words")).not_to_contain_text("pinned")
    assert pins() == {}


def test_a_photograph_is_accepted_only_once_it_is_on_the_screen(review, run, visit):
    shoot_some("ab"), run("correct", "in", "-o", "out", *METHOD)
    tab, held = visit(review() + "#sort=name"), []
    tab.page.route("**/pictures/1/large/*", lambda route: held.append(route))
    tab.open("a.jpg"), tab.press("ArrowRight"), tab.reads("#name", "b.jpg"), tab.press("a")
    tab.reads("#toast", "Nothing was decided")
    assert pins() == {}
    tab.page.unroute("**/pictures/1/large/*")  # which lets those that are held go on
    tab.sees("b.jpg"), tab.press("a"), tab.reads("#words", "pinned")
    assert set(pins()) == {"b.jpg"}


def test_a_decision_that_the_server_refuses_is_told_and_not_shown(review, run, visit):
    shoot_some("ab"), run("correct", "in", "-o", "out", *METHOD)
    tab = visit(review() + "#sort=name")
    tab.open("a.jpg")
    Path("out/.ccwb/pins.jsonl.lock").mkdir()
    tab.press("l"), tab.reads("#toast", "Not saved: a.jpg: cannot write to out")
    tab.sees("a.jpg")
    expect(tab("#words")).not_to_contain_text("pinned")


def test_an_open_page_follows_pin_correct_and_another_tab(review, run, visit):
    shoot_some("ab"), run("correct", "in", "-o", "out", *METHOD)
    tab = visit(address := review())
    tab.open("a.jpg")
    run("pin", "in/a.jpg", "-o", "out", "--light", "4000K")
    tab.reads("#words", "pinned: 4000 K")
    expect(tab("#kelvin-typed")).to_have_value("4000")

    other = visit(address)
    other.open("a.jpg"), other.press("l"), tab.reads("#words", "pinned: as it is")
    tab.press("Escape"), tab.counts("Write 1 file")
    run("correct", "-o", "out"), tab.counts("All written")

    photos.shoot("in/c.jpg", 3), run("correct", "in", "-o", "out", "--light", "5000K")
    expect(tab(".card").filter(has_text="corrected · 5000 K")).to_have_count(2)
    tab.counts("All written")
    photos.shoot("in/d.jpg", 4), tab.page.reload()
    expect(tab.card("d.jpg")).to_contain_text("to correct · 5000 K")


def test_write_with_sidecar_gives_raws_their_lights_and_develops_nothing(review, visit):
    for number, name in enumerate("ab"):
        scenes.write(f"in/{name}.dng", patch=24 + 2 * number).rename(f"in/{name}.CR2")
    scenes.write("in/c.jpg"), scenes.write("in/d.dng")
    tab = visit(review(*METHOD, "--sidecar", "xmp"))
    expect(tab.card("c.jpg")).to_contain_text("no sidecar")
    tab.open("a.CR2"), tab.type("k", "4100"), tab.reads("#words", "4100 K"), tab.press("Escape")
    tab.button("Write 2 sidecars").click(), tab.button("Write only my decisions").click()
    tab.counts("Write 1 sidecar")
    assert 'Temperature="4100"' in Path("in/a.xmp").read_text()
    assert not Path("in/b.xmp").exists()
    tab("#write").click(), tab.button("Write all 1").click()
    tab.counts("All written"), tab.button("1 warning").click()
    tab.reads("#report", "d.dng: Lightroom and Camera Raw ignore a sidecar beside a DNG")
    assert Path("in/b.xmp").exists()
    assert read("out") == {}
    assert not Path("out/.ccwb/job.json").exists()


@pytest.mark.parametrize("has_run", [False, True])
def test_a_gray_picture_is_shown_and_takes_no_decision(review, run, visit, has_run):
    shoot_some("a"), (gray := COFFEE.convert("L")).save("in/gray.png")
    gray.convert("RGB").save("in/toneless.jpg")
    gray.save("in/moving.gif", save_all=True, append_images=[gray.rotate(180)])
    if has_run:
        run("correct", "in", "-o", "out", *METHOD)
    tab = visit(review(*METHOD))
    for name in ("gray.png", "toneless.jpg"):
        expect(tab.card(name)).to_contain_text("nothing to balance")
        expect(tab.card(name).locator("img")).not_to_have_js_property("naturalWidth", 0)
    expect(tab.card("moving.gif").locator("p")).to_contain_text("a GIF file")

    tab.open("gray.png"), tab.press("z"), expect(tab("#zoom-state")).to_have_text("100%")
    expect(tab("#accept")).to_be_disabled()
    tab.press("k"), tab.reads("#toast", "it has nothing to balance")
    tab.press("Escape", "Escape", "Control+a", "l"), tab.reads("#toast", "3: nothing to balance")
    assert list(pins()) == ["a.jpg"]


def test_a_key_picks_the_grays_of_a_chart(review, run, visit):
    saved("in/a.jpg", on_a_table()), COFFEE.save("in/b.jpg")
    tab = visit(review("--convert", "png", "--max-size", "90"))
    tab.open("b.jpg"), tab.press("g"), tab.reads("body", "no chart was found")
    tab.press("Escape"), tab.open("a.jpg"), tab.press("g"), tab.reads("body", "Pinned a.jpg")
    run("correct", "in", "-o", "out", "--convert", "png")
    assert angle(scenes.read("out/a.jpg.png")[232, 394], np.ones(3)) < 1


@pytest.mark.parametrize("has_run", [False, True])
@pytest.mark.parametrize("light", [("--light", "chart"), ("--lights", "lights.csv")])
def test_a_photograph_that_the_options_give_no_light_can_be_given_one(
    review, run, visit, light, has_run
):
    saved("in/a.jpg", on_a_table()), COFFEE.save("in/b.jpg"), COFFEE.rotate(180).save("in/c.jpg")
    put("lights.csv", b"path,cct\nin/a.jpg,3400\n")
    if has_run:
        run("correct", "in", "-o", "out", *light)
    tab = visit(review(*light))
    tab.open("a.jpg"), tab.press("f"), tab.reads("#toast", "to 3 photographs"), tab.press("u")
    tab.reads("#toast", "Undone"), tab.press("Escape"), tab.open("b.jpg")
    tab.type("k", "4000"), tab.reads("#words", "4000 K"), tab.press("Control+s")
    tab.reads("body", "Finished")
    assert sorted(read("out")) == ["a.jpg", "b.jpg"]
