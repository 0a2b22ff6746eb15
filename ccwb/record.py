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
    """One photograph's light, and what became of its file. A field that does not apply is None.

    Attributes:
        path: The input's path, or "<array>" for an image in memory.
        status: "ok", "skipped" or "failed".
        method: The method or mode that gave the answer.
        source: The kind of input: "raw", "rendered" (such as a JPEG) or "linear".
        r, g, b: The light in the source's RGB, with `g` at 1. For a rendered file this is the
            cast that the camera left, so a well-balanced JPEG reads about 6500 K.
        x, y: The light's CIE 1931 chromaticity.
        cct, tint: The light's temperature in kelvin, and its tint on Adobe's scale.
        radius: The angle in degrees within which the true light lies 9 times in 10.
        output: The path of the file that was written.
        message: Why the file was skipped or failed, or a warning.
        action: What was done, such as "corrected" or "unchanged". In an estimate, it is what
            `correct` would do.
        reason: A code that says why, such as "cast" or "balanced". docs/cli.md lists them.
        details: What only this method knows, such as the score of each candidate light.

    The remaining fields serve ccwb's own reports.
    """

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
    def is_close_call(self) -> bool:
        """Whether the chance of a cast was so near the threshold that a person should decide."""
        return bool(self.details.get("close_call"))

    @property
    def mired(self) -> float | None:
        """The light's temperature in mired, which is a million divided by `cct`."""
        return None if self.cct is None else 1e6 / self.cct

    @property
    def cct_class(self) -> int | None:
        """The kelvin of the nearest of Tominaga and Wandell's 13 classes of light."""
        if (mired := self.mired) is None:
            return None
        return round(1e6 / min(_CLASS_MIREDS, key=lambda center: abs(center - mired)))

    def as_dict(self, fields: tuple[str, ...] = FIELDS) -> dict[str, Any]:
        """Return the named fields as the command line prints them, with the numbers rounded."""
        values = {name: getattr(self, "cct_class" if name == "class" else name) for name in fields}
        for name, decimals in _DECIMALS.items():
            if (value := values.get(name)) is not None:
                values[name] = round(value, decimals) + 0  # the sum makes −0.0 plain 0.0
        return values


def with_notes(record: Record, notes: Iterable[str]) -> Record:
    """Return the record with `notes` added to its message."""
    message = "; ".join(dict.fromkeys(filter(None, [record.message, *notes])))
    return replace(record, message=message or None)


def with_error(record: Record, error: CcwbError) -> Record:
    """Return the record marked as skipped or failed, with `error` added to its message."""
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
    """Return the record of a file of which only its error is known."""
    return with_error(Record(path=path), error)
