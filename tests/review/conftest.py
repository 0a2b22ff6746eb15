import importlib.metadata
import subprocess
from contextlib import ExitStack

import pytest
from packaging.version import Version
from playwright.sync_api import sync_playwright

from benchmarks.browser import CHROMIUM, FIREFOX, launch_chromium, launch_firefox
from tests.processes import COMMAND
from tests.review.driving import Reviewer


@pytest.fixture
def review():
    """Start `ccwb review in -o out`, and give its address. `review.process` is the latest."""
    with ExitStack() as stack:

        def start(*options, paths=("in",)):
            words = [*COMMAND, "review", *paths, "-o", "out", "--port", "0", "--no-browser", "-qj1"]
            start.process = stack.enter_context(
                subprocess.Popen([*words, *options], stdout=subprocess.PIPE, text=True)
            )
            stack.callback(start.process.terminate)
            return start.process.stdout.readline().strip()

        yield start


@pytest.fixture(scope="package")
def playwright():
    if not (CHROMIUM or FIREFOX):
        pytest.skip("needs Chromium or Firefox")
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="package")
def chromium(playwright):
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with launch_chromium(playwright) as browser:
        yield browser


@pytest.fixture
def firefox(playwright):
    if not FIREFOX:
        pytest.skip("needs Debian's firefox-esr")
    if Version(importlib.metadata.version("playwright")) >= Version("1.64"):
        pytest.skip("needs the Playwright that pyproject.toml asks for")
    with launch_firefox(playwright) as browser:
        yield browser


@pytest.fixture
def browser(request):
    """Chromium, unless a test's parameter names another."""
    return request.getfixturevalue(getattr(request, "param", "chromium"))


@pytest.fixture
def visit(browser):
    """Open an address in a new tab. A script's error or alert fails the test."""
    problems = []
    with ExitStack() as stack:

        def open_tab(address, width=1366, height=800, **options):
            page = browser.new_page(viewport={"width": width, "height": height}, **options)
            stack.callback(page.close)
            page.on("pageerror", lambda error: problems.append(error))
            page.on(
                "dialog",
                lambda box: box.accept() if box.type == "beforeunload" else problems.append(box),
            )
            page.goto(address)
            return Reviewer(page)

        yield open_tab
    assert problems == []
