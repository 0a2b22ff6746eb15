"""The system's Chromium and Firefox, driven by Playwright."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FIREFOX = shutil.which("firefox-esr")


def launch_chromium(playwright: Playwright) -> Browser:
    offline = ["--disable-background-networking", "--disable-quic"]
    return playwright.chromium.launch(executable_path=CHROMIUM, args=offline)


def launch_firefox(playwright: Playwright) -> Browser:
    """Start a stock Firefox through WebDriver BiDi. It can reach only this machine's addresses."""
    return playwright.firefox.launch(
        channel="moz-firefox",
        executable_path=FIREFOX,
        env={**os.environ, "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1"},
        firefox_user_prefs={"network.dns.disabled": True},
    )


@contextmanager
def open_page(width: int = 1366, height: int = 800) -> Iterator[Page]:
    with sync_playwright() as playwright, launch_chromium(playwright) as browser:
        yield browser.new_page(viewport={"width": width, "height": height})
