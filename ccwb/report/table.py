"""Records for people: one line a file, its name first."""

import os
import shutil
import unicodedata
from typing import TextIO

from ccwb.record import Record
from ccwb.report.escaping import for_terminal
from ccwb.report.words import outcome_of

_COLUMNS = {
    "cct": (6, ".0f"),
    "tint": (6, "+z.1f"),
    "radius": (6, ".1f"),
    "class": (6, "d"),
    "mired": (6, ".1f"),
}
_FOR_WORDS, _NAME_WIDTHS = 26, (20, 48)


class Table:
    """On a terminal a line is cut to fit, unless it tells of a problem."""

    def __init__(self, stream: TextIO, fields: tuple[str, ...], foreseen: bool) -> None:
        self._stream, self._foreseen = stream, foreseen
        self._columns = {name: layout for name, layout in _COLUMNS.items() if name in fields}
        self._width = shutil.get_terminal_size().columns
        self._fits = stream.isatty() or "COLUMNS" in os.environ
        room = self._width - 7 * len(self._columns) - _FOR_WORDS - 2
        self._name_width = min(max(room, _NAME_WIDTHS[0]), _NAME_WIDTHS[1])
        titles = "".join(f" {name:>{width}}" for name, (width, _) in self._columns.items())
        self._header = f"{'path':{self._name_width}}{titles}  result\n"

    def write(self, record: Record) -> None:
        if record.action == "up-to-date":
            return
        name, notes = self._name(for_terminal(record.path)), for_terminal(record.message or "")
        line = name + " " * (self._name_width - _cells(name))
        for column, (width, digits) in self._columns.items() if record.rgb else ():
            value = getattr(record, "cct_class" if column == "class" else column)
            line += f" {'' if value is None else format(value, digits):>{width}}"
        outcome = outcome_of(record, foreseen=self._foreseen)
        if record.reason == "pinned" and notes.startswith("pinned"):
            outcome = ""
        elif record.action == "unchanged" and not record.is_warning:
            notes = notes.replace("no visible change; copied byte for byte", "").strip("; ")
        words = (
            "; ".join(filter(None, [outcome, notes]))
            if record.status == "ok"
            else ": ".join(filter(None, [outcome, notes]))
        )
        line = f"{line}  {words}".rstrip()
        if self._fits and not (record.status == "failed" or record.is_warning):
            line = _cut(line, max(self._width, _cells(name) + 14))
        self._stream.write(
            self._header + line + "\n"
        )  # not before: a run that cannot start prints nothing
        self._stream.flush()
        self._header = ""

    def _name(self, path: str) -> str:
        """Without as many of its folders as it takes to fit."""
        parts = path.split(os.sep)
        while self._fits and len(parts) > 1 and _cells(path) > self._name_width:
            parts.pop(0)
            path = os.sep.join(["…", *parts]) if len(parts) > 1 else parts[0]
        return path


def _cells(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _cut(text: str, width: int) -> str:
    if _cells(text) <= width:
        return text
    text = text[:width]
    while _cells(text) >= width:
        text = text[:-1]
    return text + "…"
