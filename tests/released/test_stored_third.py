"""A ledger of version 3, pins of version 2 and a job still hold. 84e6a81 wrote `stored_third`:

ccwb correct in -o out --mirror --method gray-world --output-format jpeg --exposure 1
ccwb pin in/as-is.jpg -o out --as-is
ccwb pin in/lit.jpg -o out --light 3000K --strength 0.8 --warmth 10
ccwb pin in/retinex.jpg -o out --mode retinex
ccwb pin in/raw.dng -o out --light 4100K
(before.jpg became renamed.jpg, card.jpg became another photograph, and the job was repeated)
"""

import os

import pytest

from tests.archive.photos import binned, read, shoot
from tests.released.folders import lay_out

PINNED = {"as-is.jpg", "lit.jpg", "retinex.jpg", "raw.dng"}


@pytest.fixture
def repeat(run):
    lay_out("stored_third", version=3, place=".")

    def by_name(*more):
        records = run("correct", "-o", "out", *more).records
        return {os.path.basename(record["path"]): record for record in records}

    return by_name


def test_the_upgrade_redoes_nothing(repeat):
    before = read("out")
    for options in (["--dry-run"], [], ["--checksum"]):
        records = repeat(*options)
        assert records.pop("bad.jpg")["reason"] == "failed-before"
        assert [record["action"] for record in records.values()] == ["up-to-date"] * 9
    assert (read("out"), binned()) == (before, {})


def test_a_file_that_failed_is_mirrored_once_it_is_tried_again(repeat):
    assert repeat("--retry-failed")["bad.jpg"]["status"] == "failed"
    assert read("out")["bad.jpg"] == read("in")["bad.jpg"]


def test_its_pins_hold_and_a_pin_without_settings_takes_the_runs(repeat):
    assert {n for n, r in repeat("--force").items() if r["reason"] == "pinned"} == PINNED
    before = read("out")
    repeat("--mode", "retinex", "--set", "algorithm=blake")
    assert {name for name in PINNED - {"raw.dng"} if read("out")[name] != before[name]} == {
        "retinex.jpg"
    }


def test_new_tags_replace_a_copy_without_a_word(repeat):
    before = read("out")
    shoot("in/fine.jpg", 9, cast=False, title="Holiday")
    assert repeat("--warmth", 30)["fine.jpg"]["message"] is None
    assert (read("out").keys() - {"bad.jpg"}, binned()) == (before.keys(), {})
