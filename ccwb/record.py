"""What ccwb reports about one photograph."""

from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["ok", "skipped", "failed"]
Source = Literal["raw", "rendered", "linear"]

FIELDS = (
    *("path", "status", "method", "source", "r", "g", "b", "x", "y", "cct", "tint"),
    *("radius", "output", "message"),
)
CLASS_FIELDS = ("class", "mired")

_DECIMALS = dict.fromkeys("rgbxy", 5) | {"cct": None, "tint": 1, "radius": 2, "mired": 2}
_CLASS_MIREDS = [1e6 / 8500 + step * (400 - 1e6 / 8500) / 12 for step in range(13)]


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
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    taken: str = field(default="", repr=False)  # this and the next are for the contact sheet
    thumbnail: bytes | None = field(default=None, repr=False)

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
