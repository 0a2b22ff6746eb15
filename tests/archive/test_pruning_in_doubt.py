"""`--prune` leaves an output where it is, unless it is sure that the output is not needed."""

import os
from contextlib import suppress
from pathlib import Path

import pytest

from tests import scenes
from tests.archive.photos import binned, read, rot, shoot

AS_JPEG = ("--output-format", "jpeg")


@pytest.fixture
def superseded(sync):
    """An archive in which a raw has a JPEG, and a TIFF from an earlier run."""
    shoot("in/b.jpg", 1), scenes.write("in/a.dng"), sync(), sync(*AS_JPEG)


@pytest.mark.usefixtures("superseded")
def test_the_superseded_output_of_an_excluded_input_stays(sync):
    sync(*AS_JPEG, "--prune", "--exclude", "a.dng")
    assert binned() == {}
    sync(*AS_JPEG, "--prune")
    assert list(binned()) == ["a.dng.tif"]


@pytest.mark.usefixtures("superseded")
def test_the_superseded_output_of_an_input_that_is_being_replaced_stays(sync):
    before = read("out")
    scenes.write("in/a.dng", patch=12)
    assert sync(*AS_JPEG, "--prune", "--min-age", 3600).of["a.dng"]["reason"] == "too-new"
    assert (read("out"), binned()) == (before, {})


@pytest.mark.parametrize("keeps_time", [True, False])
def test_the_output_of_an_input_that_was_renamed_and_has_rotted_stays(sync, keeps_time):
    for number, name in enumerate("abc"):
        shoot(f"in/{name}.jpg", number)
    sync()
    good = read("out")["a.jpg"]
    os.rename("in/a.jpg", "in/holiday.jpg"), rot("in/holiday.jpg", keeps_time)
    assert sync("--prune").of["holiday.jpg"]["status"] == "failed"
    assert (good in read("out").values(), binned()) == (True, {})


def test_nothing_is_taken_from_a_folder_that_a_link_leads_out_to(sync):
    for number, name in enumerate(("a", "b", "trip/c", "trip/d")):
        shoot(f"in/{name}.jpg", number)
    sync(), os.rename("out/trip", "elsewhere")
    with suppress(OSError):
        os.symlink(Path("elsewhere").absolute(), "out/trip", target_is_directory=True)
    if not os.path.exists("out/trip"):  # Wine makes no symbolic link, and raises no error
        pytest.skip("needs links")
    os.remove("in/a.jpg"), os.remove("in/trip/c.jpg"), sync("--prune")
    assert (scenes.files_in("elsewhere"), list(binned())) == (["c.jpg", "d.jpg"], ["a.jpg"])


@pytest.mark.usefixtures("superseded")
def test_an_output_that_the_run_would_write_stays_while_its_input_is_too_new(sync):
    assert sync("--prune", "--min-age", 3600).of["a.dng"]["reason"] == "too-new"
    assert binned() == {}


@pytest.mark.parametrize(
    ("first", "then"), [((), AS_JPEG), ((), ("--convert", "png")), (("--convert", "png"), ())]
)
def test_a_dry_run_names_the_outputs_that_a_new_format_supersedes(sync, first, then):
    shoot("in/b.jpg", 1), shoot("in/fine.jpg", 2, cast=False), scenes.write("in/a.dng")
    sync(*first)
    foreseen, pruned = (
        {r["output"] for r in sync(*then, "--prune", *dry).records if r["action"] == "pruned"}
        for dry in (["--dry-run"], [])
    )
    assert foreseen == pruned != set()
