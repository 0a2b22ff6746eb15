"""What ccwb reports about one photograph."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ccwb.errors import CcwbError, InternalError, Skipped

Status = Literal["ok", "skipped", "failed"]
Source = Literal["raw", "rendered", "linear"]
Action = Literal["corrected", "unchanged", "copied", "up-to-date", "moved", "pruned"]

LIGHT_FIELDS = ("method", "source", "r", "g", "b", "x", "y", "cct", "tint", "radius")
# New fields go last, so that a column keeps its place.
FIELDS = ("path", "status", *LIGHT_FIELDS, "output", "message", "action", "reason")
CLASS_FIELDS = (*FIELDS[:-2], "class", "mired", *FIELDS[-2:])

_DECIMALS = dict.fromkeys("rgbxy", 5) | {"cct": None, "tint": 1, "radius": 2, "mired": 2}
_CLASS_MIREDS = [1e6 / 8500 + step * (400 - 1e6 / 8500) / 12 for step in range(13)]
_FOUND_BY_EVERY_RUN = ("duplicate", "too-new", "unlisted")


@dataclass(frozen=True, kw_only=True, slots=True)
class Record:
    """One photograph's light and what became of the file. See docs/cli.md for the fields."""

    path: str
    status: Status = "ok"
    method: str | None = None
    source: Source | None = None
    r: float | None = None
    g: float | None = None
    b: float | None = None
    x: float | None = None
    y: float | None = None
    cct: float | None = None
    tint: float | None = None
    radius: float | None = None
    output: str | None = None
    message: str | None = None
    action: Action | None = None
    reason: str | None = None
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    taken: str = field(default="", repr=False)  # this and the next are for the contact sheet
    thumbnail: bytes | None = field(default=None, repr=False)
    is_news: bool = field(default=True, repr=False)  # false where an earlier run said the same
    is_warning: bool = field(default=False, repr=False)  # to be shown even in a quiet run

    @property
    def rgb(self) -> tuple[float, float, float] | None:
        """The light in the source's RGB, with green at 1."""
        if self.r is None or self.g is None or self.b is None:
            return None
        return self.r, self.g, self.b

    @property
    def mired(self) -> float | None:
        return None if self.cct is None else 1e6 / self.cct

    @property
    def cct_class(self) -> int | None:
        """The kelvin of the nearest of Tominaga and Wandell's 13 classes."""
        if (mired := self.mired) is None:
            return None
        return round(1e6 / min(_CLASS_MIREDS, key=lambda center: abs(center - mired)))

    def as_dict(self, fields: tuple[str, ...] = FIELDS) -> dict[str, Any]:
        """The fields as they are printed: flat, rounded, and None where empty."""
        values = {name: getattr(self, "cct_class" if name == "class" else name) for name in fields}
        for name, decimals in _DECIMALS.items():
            if (value := values.get(name)) is not None:
                values[name] = round(value, decimals) + 0  # the sum makes −0.0 plain 0.0
        return values


def with_notes(record: Record, notes: Iterable[str]) -> Record:
    message = "; ".join(dict.fromkeys(filter(None, [record.message, *notes])))
    return replace(record, message=message or None)


def with_error(record: Record, error: CcwbError) -> Record:
    """The record of a file whose work ended in `error`."""
    if isinstance(error, Skipped):
        is_news = error.reason not in _FOUND_BY_EVERY_RUN
        record = replace(
            record, status="skipped", action=None, reason=error.reason, is_news=is_news
        )
    else:
        reason = "internal-error" if isinstance(error, InternalError) else None
        record = replace(record, status="failed", action=None, reason=reason)
    return with_notes(replace(record, output=None), [str(error)])


def record_of(path: str, error: CcwbError) -> Record:
    return with_error(Record(path=path), error)
