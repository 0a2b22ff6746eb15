"""The review's brightness slider, and its key for rooms."""

from pathlib import Path

from examples import casts
from tests.pipeline.test_rooms import dim, room, saved


def test_a_key_makes_rooms_and_a_slider_keeps_its_brightness(review, run, visit):
    Path("in").mkdir()
    saved(dim(0.3), "in/a.png"), saved(casts.encoded(room(0.2)), "in/b.png")
    saved(dim(0.4), "in/c.png")
    run("correct", "in", "-o", "out")
    tab = visit(review())
    tab.open("a.png"), tab("#brightness").fill("1.2"), tab.reads("#words", "brightness +1.2")
    tab.press("Escape"), tab.counts("Decided 1")
    for name in ("b.png", "c.png"):
        tab.card(name).locator(".check").click()
    tab.press("i"), tab.counts("Decided 3")

    run("correct", "-o", "out")
    run("correct", "in", "-o", "slid", "--brighten", "1.2")
    run("correct", "in", "-o", "rooms", "--preset", "interior")
    for wanted in map(Path, ("slid/a.png", "rooms/b.png", "rooms/c.png")):
        assert Path("out", wanted.name).read_bytes() == wanted.read_bytes()
