"""Close calls and faded pictures, from a record's details to what a person reads."""

import pytest

from ccwb.archive.entry import Entry
from ccwb.archive.records import light_size, stored_record, with_record
from ccwb.record import Record
from ccwb.report.tally import Tally, summary_of
from ccwb.report.words import outcome_of
from ccwb.review.catalog import GROUPS, Photo


def record_with(action="unchanged", reason="balanced", **details):
    light = {"source": "rendered", "x": 0.33, "y": 0.34, "radius": 4.0}
    return Record(path="a.jpg", action=action, reason=reason, details=details, **light)


@pytest.mark.parametrize(
    "action, reason, words, usual_group",
    [
        ("corrected", "cast", "corrected, close call", "changed"),
        ("unchanged", "mood", "left: close call", "fine"),
    ],
)
def test_a_close_call_is_marked_stored_and_reviewed_early(action, reason, words, usual_group):
    close, plain = (
        with_record(Entry(b"a.jpg", b"a.jpg"), record_with(action, reason, close_call=flag), "")
        for flag in (True, False)
    )
    stored = stored_record(close, "a.jpg", "")
    assert (outcome_of(stored), stored.reason) == (words, reason)
    assert "close" not in outcome_of(stored_record(plain, "a.jpg", ""))
    assert light_size(close) == light_size(plain) != (None, 0, 0)
    first, second = (Photo(0, "a.jpg", "a.jpg", entry, True).place() for entry in (close, plain))
    assert first < second
    assert (GROUPS[first[0]], GROUPS[second[0]]) == ("close", usual_group)


@pytest.mark.parametrize("faded, others, times", [(6, 4, 1), (6, 100, 0), (2, 0, 0)])
def test_the_summary_names_the_preset_only_if_many_pictures_seem_faded(faded, others, times):
    tally = Tally()
    for chance in [0.9] * faded + [0.1] * others:
        tally.add(record_with(faded=chance))
    assert summary_of(tally.counts).count("--preset faded") == times
    assert summary_of(tally.counts).startswith(f"{faded + others} files")
