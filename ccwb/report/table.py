"""Records for people: a row for each file, its name first."""

import os
import shutil
import textwrap
import unicodedata
from typing import TextIO

from ccwb.record import Record
from ccwb.report.escaping import for_terminal
from ccwb.report.words import outcome_of

_FORMATS = {"cct": ".0f", "tint": "+z.1f", "radius": ".1f", "class": "d", "mired": ".1f"}
_COLUMN = 7  # cells for a number, with the space before it
_FOR_WORDS, _FOR_FAILED = 27, 9  # cells for the longest outcome, and for "skipped" alone
_NAME_WIDTHS, _LEAST_OF_FOLDER = (20, 48), 6
_INDENT = "    "


class Table:
    """The table of records that a person reads.

    In a pipe each file takes one line. On a terminal, what does not fit gets a line of its own.
    `foreseen` words the results for a run that writes no pictures.
    """

    def __init__(self, stream: TextIO, fields: tuple[str, ...], foreseen: bool) -> None:
        self._stream, self._foreseen = stream, foreseen
        self._columns = [name for name in _FORMATS if name in fields]
        self._classifies = "class" in fields  # then no result of correcting is shown
        self._width = shutil.get_terminal_size().columns
        self._wraps = stream.isatty() or "COLUMNS" in os.environ
        self._folder = ""  # the last one that was printed whole
        for_numbers = _COLUMN * len(self._columns)
        room = self._width - for_numbers - (_FOR_FAILED if self._classifies else _FOR_WORDS)
        narrowest, widest = _NAME_WIDTHS
        name_width = min(max(room, narrowest), widest) if self._wraps else widest
        self._end = name_width + for_numbers
        titles = "".join(name.rjust(_COLUMN) for name in self._columns)
        self._header = [f"{'path':{name_width}}{titles}{'' if self._classifies else '  result'}"]

    def write(self, record: Record) -> None:
        if record.action == "up-to-date":
            return
        numbers, (outcome, notes) = self._numbers(record), self._words(record)
        *above, name = self._name(for_terminal(record.path), self._end - len(numbers) - 1)
        start = name + " " * max(self._end - len(numbers) - _cells(name), 1) + numbers + "  "
        joint = "; " if record.status == "ok" else ": "
        rows = [start + joint.join(filter(None, [outcome, notes]))]
        if self._wraps and _cells(rows[0]) > self._width:
            rows = [start + outcome, *self._wrapped(notes)]
        # The header waits for the first row, so that a run that cannot start prints nothing.
        lines, self._header = [*self._header, *above, *rows], []
        self._stream.write("".join(f"{line.rstrip()}\n" for line in lines if line.strip()))
        self._stream.flush()

    def _name(self, path: str, room: int) -> list[str]:
        """Return the lines that show a path: any that go above the row, then the row's own cell.

        A path longer than `room` keeps its end, under a line that names the whole folder.
        """
        if not self._wraps or _cells(path) <= room:
            return [path]
        folder, name = os.path.split(path)
        if _cells(name) + _LEAST_OF_FOLDER > room:
            return [path, ""]
        while _cells(path) >= room:
            path = path[1:]
        heading, self._folder = [f"in {folder}:"] * (folder != self._folder), folder
        return [*heading, f"…{path}"]

    def _numbers(self, record: Record) -> str:
        """Return the light's columns, which are empty for a picture in which no cast was found."""
        if not record.rgb or (_has_no_cast(record) and not self._classifies):
            return ""
        values = {c: getattr(record, "cct_class" if c == "class" else c) for c in self._columns}
        cells = ("" if v is None else format(v, _FORMATS[c]) for c, v in values.items())
        return "".join(cell.rjust(_COLUMN) for cell in cells).lstrip()

    def _words(self, record: Record) -> tuple[str, str]:
        """Return a file's outcome in words, and its message without what the outcome says."""
        outcome, notes = outcome_of(record, foreseen=self._foreseen), record.message or ""
        is_said_by_notes = record.reason == "pinned" and notes.startswith("pinned")
        if is_said_by_notes or (self._classifies and record.status == "ok"):
            outcome = ""
        elif record.action == "unchanged" and not record.is_warning:
            notes = notes.replace("no visible change; copied byte for byte", "").strip("; ")
        return outcome, for_terminal(notes)

    def _wrapped(self, notes: str) -> list[str]:
        """Return a message as indented lines, with each path and flag in it left whole."""
        width = max(self._width - len(_INDENT), _FOR_WORDS)
        lines = textwrap.wrap(notes, width, break_long_words=False, break_on_hyphens=False)
        return [_INDENT + line for line in lines]


def _has_no_cast(record: Record) -> bool:
    is_white = all(abs(channel - 1) < 1e-3 for channel in record.rgb or ())
    return (record.action == "unchanged" or record.reason == "converted") and is_white


def _cells(text: str) -> int:
    """Return the number of terminal cells that a text takes."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )
