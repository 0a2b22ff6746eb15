"""`--series scenes`, and what every series keeps between runs."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image

from ccwb.operations.series import studied_folders
from examples.event import exif_of, with_cast
from tests import scenes
from tests.estimators.test_auto_rendered import screenshot
from tests.processes import contents

ASTRONAUT = Image.fromarray(skimage.data.astronaut())
MOTORCYCLE = Image.fromarray(skimage.data.stereo_motorcycle()[0])
EVENT = ("--preset", "event")


def shoot(name, seconds, mired, subject=ASTRONAUT, **exif):
    Path("in").mkdir(exist_ok=True)
    start = np.random.default_rng(int(seconds or 0)).uniform(0, 0.2, 2) * subject.size
    crop = subject.resize((240, 160), box=(*start, *(start + 0.8 * np.array(subject.size))))
    tags = {} if seconds is None else {"exif": exif_of(seconds, **exif)}
    with_cast(crop, mired).save(f"in/{name}.jpg", quality=92, **tags)


def estimated(run, *options):
    return {Path(r["path"]).stem: r for r in run("estimate", "in", "--details", *options).records}


def scenes_of(records):
    return "".join(r["details"].get("scene", "-")[0] for r in records.values())


def test_scenes_go_by_time_camera_flash_exposure_and_look(run):
    shoot("a", 0, 70), shoot("c", 4, 70), shoot("e", 9, 70)
    shoot("b", 2, 70, camera="B"), shoot("d", 6, 70, camera="B")
    shoot("f", 11, 70, flash=True), shoot("g", 13, 70)
    shoot("h", 16, 70, stops=13)
    shoot("i", 900, 70), shoot("j", 904, -40, MOTORCYCLE)
    shoot("k", None, 70), shoot("l", None, 70)
    screenshot().save("in/m.jpg", exif=exif_of(5))
    scenes.write("in/n.dng")
    records = estimated(run, *EVENT)
    assert scenes_of(records) == "ababafahijkl-n"
    assert len({records[name]["cct"] for name in "aceg"}) == 1
    assert records["m"]["reason"] == "graphic"
    assert records["k"]["cct"] == pytest.approx(
        estimated(run, "--preset", "neutral")["k"]["cct"], abs=5
    )


def test_a_jump_of_the_cameras_balance_is_evened_out(run):
    casts = np.array([50, 50, 85, 85, 50, 20, 50])
    for number, mired in enumerate(casts):
        shoot(number, 3 * number, mired)
    records = estimated(run, *EVENT)
    assert scenes_of(records) == "0" * 7
    assert np.ptp(casts - [record["cct"] ** -1 * 1e6 for record in records.values()]) < 15
    written = run("correct", "in", "-o", "out", *EVENT).records
    assert [r["cct"] for r in written] == [r["cct"] for r in records.values()]


def test_a_scene_gets_one_verdict_and_only_its_stray_frame_changes(run):
    for number, mired in enumerate([0, 0, -45, 0, 0]):
        shoot(number, 3 * number, mired, MOTORCYCLE)
    found = [(r["action"], r["reason"]) for r in estimated(run, "--series", "scenes").values()]
    assert found.pop(2) == ("corrected", "cast")
    assert found == [("unchanged", "balanced")] * 4


def test_a_divided_scene_loses_its_whole_cast_or_none_of_it(run, monkeypatch):
    def with_votes(count):
        def voting(*arguments, **keywords):
            for folder in studied_folders(*arguments, **keywords):
                for path in sorted(folder)[count:]:
                    folder[path] = folder[path]._replace(verdict="balanced", should_go=False)
                yield {path: study._replace(error=0.1) for path, study in folder.items()}

        monkeypatch.setattr("ccwb.operations.series.studied_folders", voting)
        return [(r["action"], r["cct"]) for r in estimated(run, "--series", "scenes").values()]

    for number in range(6):
        shoot(number, 3 * number, 70)
    assert [action for action, _ in with_votes(2)] == ["unchanged"] * 6
    assert with_votes(3) == with_votes(6) != with_votes(2)


def test_a_pinned_frame_keeps_its_pin(run):
    for number in range(3):
        shoot(number, 3 * number, 70)
    run("pin", "in/1.jpg", "-o", "out", "--as-is")
    records = run("correct", "in", "-o", "out", *EVENT).records
    assert [record["reason"] for record in records] == ["cast", "pinned", "cast"]


def correct(run, *options):
    """Return the actions of a run, and how many times it opened a picture."""
    result = run("correct", *options, "--debug")
    return [record["action"] for record in result.records], result.err.count("opened as")


@pytest.mark.parametrize("kind", ["scenes", "same", "smooth"])
def test_a_rerun_reads_no_picture_even_after_the_source_has_moved(run, kind):
    for number in range(3):
        shoot(number, 3 * number, 70)
    Image.fromarray(np.full((64, 64, 3), 90, np.uint8)).save("in/gray.jpg")
    assert correct(run, "in", "-o", "out", "--series", kind)[1] == 8
    shutil.move("in", "moved")
    actions, opened = correct(run, "moved", "-o", "out", "--series", kind)
    assert (actions[:3], opened) == (["up-to-date"] * 3, 0)


def test_a_new_frame_redoes_only_its_own_scene(run):
    shoot("a", 0, 70), shoot("b", 4, 70), shoot("c", 900, 30, MOTORCYCLE)
    correct(run, "in", "-o", "out", *EVENT)
    shoot("d", 905, 30, MOTORCYCLE)
    actions, opened = correct(run, "-o", "out")
    assert (actions[:2], actions[3]) == (["up-to-date"] * 2, "corrected")
    assert opened == 1 + actions.count("corrected")
    correct(run, "in", "-o", "fresh", *EVENT)
    assert contents("out") == contents("fresh")


def test_damaged_studies_are_made_again(run):
    shoot("a", 0, 70), shoot("b", 4, 70)
    correct(run, "in", "-o", "out", *EVENT)
    Path("out/.ccwb/studies.sqlite").write_bytes(b"junk" * 999)
    assert correct(run, "-o", "out") == (["up-to-date"] * 2, 2)
    assert correct(run, "-o", "out") == (["up-to-date"] * 2, 0)


def test_a_new_model_makes_the_studies_again(run, monkeypatch):
    shoot("a", 0, 70), shoot("b", 4, 70)
    correct(run, "in", "-o", "out", *EVENT)
    monkeypatch.setattr("ccwb.operations.series.version_with_models", lambda: "a later one")
    assert correct(run, "-o", "out") == (["up-to-date"] * 2, 2)
    assert correct(run, "-o", "out") == (["up-to-date"] * 2, 0)
