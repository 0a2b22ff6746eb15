"""The one owner of a run's counts and its exit status."""

from collections import Counter
from collections.abc import Mapping

from ccwb.record import Record
from ccwb.report.words import is_doubtful

_WORDS = {
    "corrected": "corrected",
    "unchanged": "left alone",
    "copied": "copied",
    "moved": "moved",
    "pruned": "pruned",
    "ok": "ok",
    "doubtful": "doubtful",
    "up-to-date": "up to date",
    "skipped": "skipped",
    "failed-before": "failed before",
    "failed": "failed",
}


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        """What is doubtful is counted as that, and as what became of it too."""
        if record.is_news and is_doubtful(record):
            self.counts["doubtful"] += 1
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
    always = ["failed"]
    if counts.get("corrected") or counts.get("unchanged"):
        always += ["corrected", "unchanged", "doubtful"]
    return ", ".join(
        f"{counts.get(key, 0)} {word}"
        for key, word in words.items()
        if counts.get(key) or key in always
    )
