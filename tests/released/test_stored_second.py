"""A ledger of version 2 and pins of version 1 still hold. Commit 0ef93dc wrote `stored_second`:

ccwb pin in/as-is.jpg -o out --as-is
ccwb pin in/before.jpg -o out --light 3000K --strength 0.8
ccwb pin in/raw.dng -o out --light 4100K
ccwb correct in -o out OPTIONS
(before.jpg became renamed.jpg, card.jpg became another photograph, and the run was repeated)
ccwb pin in/unapplied.jpg -o out --as-is
"""

import os
import shutil
from pathlib import Path

import pytest

from tests.archive.photos import read, shoot
from tests.released.folders import lay_out
from tests.systems import needs_modes

OPTIONS = "--preset archive --mirror --method gray-world --output-format jpeg".split()
PINNED = {"as-is.jpg": 6504, "renamed.jpg": 3000, "raw.dng": 4100, "unapplied.jpg": 6504}


@pytest.fixture(params=["in place", "moved", "copied"])
def correct(request, run):
    """Its paths lead to the inputs, to nothing, or to a copy of the inputs."""
    lay_out("stored_second", version=2, place="." if request.param == "in place" else "old")
    if request.param == "copied":
        shutil.copytree("in", "old/in")

    def by_name(*more):
        records = run("correct", "in", "-o", "out", *OPTIONS, *more).records
        return {record["path"].removeprefix("in/"): record for record in records}

    return by_name


def test_the_upgrade_does_only_what_the_last_pin_asks(correct, run):
    before = read("out")
    for options in (["--dry-run"], []):
        records = correct(*options)
        assert [n for n, r in records.items() if r["action"] != "up-to-date"] == ["unapplied.jpg"]
    assert read("out") == before | {"unapplied.jpg": read("in")["unapplied.jpg"]}
    listed = {Path(r["path"]).name: r["reason"] for r in run("status", "-o", "out").records}
    assert listed == dict.fromkeys(PINNED, "pinned") | {
        "before.jpg": "no-input",
        "card.earlier-1254e4c4.jpg": "kept",
    }
    assert {r["action"] for r in run("correct", "-o", "out").records} == {"up-to-date"}


@pytest.mark.parametrize("is_ledger_lost", [False, True])
def test_every_pin_holds_on_its_own_photograph_through_new_tags(correct, is_ledger_lost):
    if is_ledger_lost:
        os.remove("out/.ccwb/ledger.sqlite")
    shoot("in/as-is.jpg", 1, title="Holiday")
    records = correct("--force")
    assert {n: r["cct"] for n, r in records.items() if r["reason"] == "pinned"} == PINNED


@needs_modes
def test_what_it_set_aside_becomes_private_with_its_input(correct):
    os.chmod("in/card.jpg", 0o600), correct()
    assert os.stat("out/card.earlier-1254e4c4.jpg").st_mode & 0o077 == 0
