"""The one owner of a run's counts and its exit status."""

from collections import Counter
from collections.abc import Mapping

from ccwb.record import Record

_WORDS = {
    "corrected": "corrected",
    "unchanged": "left alone",
    "copied": "copied",
    "moved": "moved",
    "pruned": "pruned",
    "ok": "ok",
    "up-to-date": "up to date",
    "skipped": "skipped",
    "failed-before": "failed before",
    "failed": "failed",
}


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        self.counts[
            record.action
            or ("failed-before" if record.reason == "failed-before" else record.status)
        ] += 1

    @property
    def exit_status(self) -> int:
        return 1 if self.counts["failed"] else 0


def summary_of(counts: Mapping[str, int], *, foreseen: bool = False) -> str:
    """`foreseen` words it for a run that writes no pictures."""
    if not any(counts.values()):
        return "no photographs found"
    words = _WORDS | (
        {"corrected": "to correct", "unchanged": "to leave alone", "pruned": "to prune"}
        if foreseen
        else {}
    )
    return ", ".join(
        f"{counts.get(key, 0)} {word}"
        for key, word in words.items()
        if counts.get(key) or key == "failed"
    )
