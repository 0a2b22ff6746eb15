"""`auto`'s second opinion on rendered files, and the verdict that it is part of."""

import numpy as np
import pytest
from PIL import Image

import ccwb
from benchmarks.photographs import collage
from ccwb import kernel
from ccwb.digests import digest_of
from ccwb.estimators.auto.rendered import second_opinion, view
from ccwb.estimators.auto.rendered.opinions import Opinions
from ccwb.estimators.auto.rendered.verdict import Constants
from ccwb.matrices.shipped import shipped_tables
from examples.event import with_cast
from examples.fading import faded
from tests.estimators.test_auto import MOTORCYCLE
from tests.estimators.test_auto_rendered import LAMPLIT, crops, distance, logo

SQUARE = view.view_of(LAMPLIT)
PICTURE = Image.fromarray(MOTORCYCLE).resize((192, 128))


@pytest.fixture
def asked(monkeypatch):
    """A list that grows each time the large network's weights are wanted."""
    calls, weights = [], second_opinion.weights
    monkeypatch.setattr(second_opinion, "weights", lambda: calls.append(1) or weights())
    return calls


def test_plain_pictures_never_load_it(asked):
    plain = PICTURE, collage(0, 600, has_cast=True), logo()
    assert [ccwb.estimate(each).reason for each in plain] == ["balanced", "cast", "graphic"]
    assert not asked


def test_a_growing_cast_is_left_then_doubted_then_removed_whole(asked):
    pictures = [with_cast(PICTURE, mired) for mired in range(0, 100, 6)]
    records = [ccwb.estimate(picture) for picture in pictures]
    assert 0 < len(asked) < len(pictures)
    assert (records[0].action, records[-1].action) == ("unchanged", "corrected")
    assert [records[0].is_close_call, records[-1].is_close_call] == [False, False]
    for picture, record in zip(pictures, records, strict=True):
        if record.action == "corrected":
            whole = ccwb.estimate(picture, preset="neutral")
            assert record.mired == pytest.approx(whole.mired, abs=8)
            assert distance(ccwb.correct(picture), picture) > 2


def test_the_cast_setting_moves_the_threshold_and_the_close_calls_with_it():
    picture, verdicts = collage(0, 400, has_cast=True), []
    for threshold in 1 / (1 + np.exp(np.arange(7, -8, -0.5))):
        record = ccwb.estimate(picture, settings={"cast": threshold})
        verdicts.append((record.action, record.is_close_call))
    assert (verdicts[0], verdicts[-1]) == (("corrected", False), ("unchanged", False))
    assert any(is_close for _, is_close in verdicts)


def test_a_box_of_faded_slides_gets_one_hint_and_other_pictures_none(run):
    for number, crop in enumerate(crops()):
        crop.save(f"fine-{number}.png")
        Image.fromarray(faded(np.asarray(crop), "very red film")).save(f"faded-{number}.png")
    for kind, hints in (("faded", 1), ("fine", 0)):
        result = run("estimate", *(f"{kind}-{number}.png" for number in range(8)))
        assert result.err.count("--preset faded") == hints


def test_the_constants_were_chosen_for_the_weights_that_ship():
    """If this fails, run calibration/make_auto_verdict.py."""
    assert shipped_tables("auto", rendered=True)["verdict_second"] == digest_of(second_opinion.PATH)


def test_the_kernel_computes_what_numpy_does(monkeypatch):
    fast = second_opinion.opinion_on(SQUARE, second_opinion.weights())
    monkeypatch.setattr(kernel, "library", lambda: None)
    plain = second_opinion.opinion_on(SQUARE, second_opinion.weights())
    assert np.hstack(fast) == pytest.approx(np.hstack(plain), abs=1e-3)


def test_eight_bits_compute_what_torch_does():
    torch = pytest.importorskip("torch", reason="needs the train extra")
    hub = pytest.importorskip("huggingface_hub", reason="needs the train extra")
    from calibration.rendered import dinov2

    if not hub.try_to_load_from_cache(*dinov2.PUBLISHED):
        pytest.skip("the published DINOv2 has not been downloaded")
    torch.manual_seed(0)
    model = dinov2.Model().eval()
    ours = second_opinion.opinion_on(SQUARE, model.exported())
    theirs = [values[0].detach().numpy() for values in model([SQUARE])]
    assert np.hstack(ours) == pytest.approx(np.hstack(theirs), abs=0.01)


def test_a_wild_second_light_moves_the_cast_only_a_little():
    tables = shipped_tables("auto", rendered=True)
    constants, evidence = Constants.of(tables), Opinions(SQUARE, tables).full
    wild = evidence._replace(second=evidence.second._replace(light=evidence.first.light + 2))
    assert np.linalg.norm(wild.cast(constants) - evidence.cast(constants)) < 0.15
