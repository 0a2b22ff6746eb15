"""The one owner of a run's counts and its exit status."""

from collections import Counter

from ccwb.record import Record, Status


class Tally:
    def __init__(self) -> None:
        self._counts: Counter[Status] = Counter()

    def add(self, record: Record) -> None:
        self._counts[record.status] += 1

    @property
    def exit_status(self) -> int:
        return 1 if self._counts["failed"] else 0

    def summary(self) -> str:
        if not self._counts:
            return "no photographs found"
        statuses: tuple[Status, ...] = ("ok", "skipped", "failed")
        return ", ".join(f"{self._counts[status]} {status}" for status in statuses)
