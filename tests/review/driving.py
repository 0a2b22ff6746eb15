"""What a person does on the review's page, for the tests that use a browser."""

import re
from pathlib import Path

from playwright.sync_api import expect

from ccwb.archive.pins import read_pins

METHOD = ("--method", "white-patch")
expect.set_options(timeout=30_000)  # for a busy machine; no test waits that long when it passes


def pins():
    """The saved pins' notes, by their photographs' names."""
    path = Path("out/.ccwb/pins.jsonl")
    return {Path(p.path).name: p.note for p in read_pins(str(path))} if path.exists() else {}


class Reviewer:
    def __init__(self, page):
        self.page = page

    def __call__(self, selector):
        return self.page.locator(selector)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def card(self, name):
        return self(".card").filter(has=self.page.get_by_text(name, exact=True))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def open(self, name):
        self.card(name).click()
        self.sees(name)

    def sees(self, name):
        expect(self("#name")).to_be_visible()
        expect(self("#name")).to_have_text(name)
        expect(self("#frame")).not_to_have_class(re.compile("loading"))

    def reads(self, selector, text):
        expect(self(selector)).to_contain_text(text)

    def counts(self, text):
        expect(self.button(text)).to_be_visible()

    def lists(self, names):
        """Wait until the grid has these cards, in this order."""
        expect(self(".card")).to_have_count(len(names))
        for position, name in enumerate(names, 1):
            expect(self(f".card[aria-posinset='{position}'] b")).to_have_text(name)

    def point(self, x, y):
        """The window's point at these fractions of the picture."""
        box = self("#after").bounding_box()
        return box["x"] + x * box["width"], box["y"] + y * box["height"]

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def hold(self, pattern):
        """Keep requests like this waiting, until the function that is returned is called."""
        held = []
        self.page.route(pattern, lambda route: held.append(route))

        def let_go():
            while not held:
                self.page.wait_for_timeout(20)
            self.page.unroute(pattern)

        return let_go

    def grab(self, slider, at):
        """Press the mouse on a slider at this fraction of its track, and return that point."""
        box = self(slider).bounding_box()
        point = box["x"] + at * box["width"], box["y"] + box["height"] / 2
        self.page.mouse.move(*point), self.page.mouse.down()
        return point

    def type(self, key, text):
        self.press(key)
        self.page.keyboard.type(text)
        self.press("Enter")
