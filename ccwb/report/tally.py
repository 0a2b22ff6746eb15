"""Count a run's records, and derive its summary and its exit status from the counts."""

from collections import Counter
from collections.abc import Mapping

from ccwb.record import Record
from ccwb.report.words import is_doubtful

_WORDS = {
    "corrected": "corrected",
    "converted": "only converted",
    "unchanged": "left alone",
    "copied": "copied",
    "moved": "moved",
    "pruned": "pruned",
    "ok": "ok",
    "unpinned": "unpinned",
    "up-to-date": "up to date",
    "skipped": "skipped",
    "failed-before": "failed before",
    "failed": "failed",
}
# For a record without an action, by its reason. Any other is counted by its status.
_COUNTED_AS = {"failed-before": "failed-before", "unpinned": "unpinned", "doubtful": "skipped"}
_MANY_FADED = 4, 0.25  # at least so many, and such a share; a few ordinary pictures seem so too


class Tally:
    """The number of a run's records with each outcome."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        """Count a record under its outcome, and also under "doubtful" or "faded" if it is so."""
        if record.is_news and is_doubtful(record):
            self.counts["doubtful"] += 1
        if record.details.get("faded", 0) > 0.5 and record.reason not in ("graphic", "negative"):
            self.counts["faded"] += 1
        outcome = record.action or _COUNTED_AS.get(record.reason or "", record.status)
        is_converted = (outcome, record.reason) == ("corrected", "converted")
        self.counts["converted" if is_converted else outcome] += 1

    @property
    def exit_status(self) -> int:
        return 1 if self.counts["failed"] else 0


def summary_of(counts: Mapping[str, int], *, foreseen: bool = False) -> str:
    """Return a run's counts in words. `foreseen` is for a run that writes no pictures."""
    to_do = {"corrected": "to correct", "unchanged": "to leave alone", "pruned": "to prune"}
    to_do["converted"] = "only to convert"
    judged = counts.get("corrected", 0) + counts.get("unchanged", 0)
    always = ["failed", "corrected", "unchanged"] if judged else ["failed"]
    summary = _listed(counts, _WORDS | to_do if foreseen else _WORDS, always)
    if doubtful := counts.get("doubtful"):
        summary += f"; {doubtful} of them {'is' if doubtful == 1 else 'are'} doubtful"
    if (faded := counts.get("faded", 0)) >= max(_MANY_FADED[0], _MANY_FADED[1] * judged):
        summary += f"; {faded} seem faded, and --preset faded would restore them"
    return summary


def summary_of_pinning(counts: Mapping[str, int]) -> str:
    """Return the counts of `ccwb pin` in words."""
    words = {"corrected": "pinned", "unchanged": "pinned to stay unchanged", "ok": "had no pin"}
    return _listed(counts, _WORDS | words, ["failed"])


def _listed(counts: Mapping[str, int], words: Mapping[str, str], always: list[str]) -> str:
    """Return a line such as "3 files: 2 corrected, 1 failed".

    The keys in `always` are listed even with a count of zero.
    """
    if not (total := sum(counts.get(key, 0) for key in words)):
        return "no photographs found"
    parts = (
        f"{counts.get(k, 0)} {word}" for k, word in words.items() if counts.get(k) or k in always
    )
    return f"{total} file{'s' * (total != 1)}: {', '.join(parts)}"
