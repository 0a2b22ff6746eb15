"""What was made of each input: a SQLite file in the output folder (docs/archives.md)."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ccwb.archive.database import Database
from ccwb.archive.entry import Entry
from ccwb.errors import Transient

_SAVE_EVERY = 1000
_READ_AHEAD = 100
_FEW = 16


class Problem(NamedTuple):
    """A failure that is not the file's own, or that has no entry. An empty stamp is tried again."""

    stamp: str
    message: str


class Run(NamedTuple):
    started: float
    ended: float | None
    counts: dict[str, int]


class Ledger:
    """Changes are saved now and then: losing the last few costs only time."""

    def __init__(self, path: str, *, as_copy: bool = False) -> None:
        self._database, self._unsaved = Database(path, as_copy=as_copy), 0
        self._ahead: dict[bytes, Entry] = {}
        self._first = self._last = b""
        self.problems = {
            source: Problem(stamp, str(_decoded(message)))
            for source, stamp, message in self._read("SELECT * FROM problems")
        }

    def get(self, name: bytes) -> Entry | None:
        """Names are mostly asked for in order, so those that follow are fetched too."""
        if not self._first <= name <= self._last:
            entries = self._find(f"name >= ? ORDER BY name LIMIT {_READ_AHEAD}", name)
            self._ahead = {entry.name: entry for entry in entries}
            self._first, self._last = name, entries[-1].name if entries else name
        return self._ahead.get(name)

    def entries(self) -> Iterator[Entry]:
        last = b""
        while entries := self._find("name > ? ORDER BY name LIMIT 1000", last):
            yield from entries
            last = entries[-1].name

    def names(self, *, with_outputs: bool = False) -> list[bytes]:
        where = "WHERE written != '{}'" if with_outputs else ""
        return [name for (name,) in self._read(f"SELECT name FROM files {where}")]

    def rival(self, claim: bytes, name: bytes) -> Entry | None:
        return next(iter(self._find("claim = ? AND name != ? LIMIT 1", claim, name)), None)

    def starting_with(self, prefix: bytes) -> list[Entry]:
        return self._find(f"name BETWEEN ? AND ? LIMIT {_FEW}", prefix, prefix + b"\xff")

    def with_stamp(self, prefix: str) -> list[Entry]:
        return self._find(f"stamp BETWEEN ? AND ? LIMIT {_FEW}", prefix, prefix + "~")

    def with_digest(self, digest: str) -> list[Entry]:
        return self._find(f"digest = ? LIMIT {_FEW**2}", digest) if digest else []

    def put(self, entry: Entry, *, at_once: bool = False) -> None:
        self._write(f"REPLACE INTO files VALUES ({','.join('?' * len(entry))})", entry, at_once)
        if self._first <= entry.name <= self._last:
            self._ahead[entry.name] = entry

    def remove(self, name: bytes) -> None:
        self._ahead.pop(name, None)
        self._write("DELETE FROM files WHERE name = ?", [name])

    def set_problem(self, source: bytes, problem: Problem | None) -> None:
        if problem:
            self.problems[source] = problem
            row = source, problem.stamp, json.dumps(problem.message)
            self._write("REPLACE INTO problems VALUES (?, ?, ?)", row)
        elif self.problems.pop(source, None):
            self._write("DELETE FROM problems WHERE source = ?", [source])

    def kept(self) -> dict[bytes, bytes]:
        """What was set aside, each with the name that it had."""
        return dict(self._read("SELECT * FROM kept"))

    def note_kept(self, name: bytes, was: bytes) -> None:
        self._write("REPLACE INTO kept VALUES (?, ?)", [name, was])

    def last_run(self) -> Run | None:
        rows = self._read("SELECT started, ended, counts FROM last_run")
        return Run(rows[0][0], rows[0][1], _decoded(rows[0][2]) or {}) if rows else None

    def note_run(self, started: float, ended: float | None, counts: Mapping[str, int]) -> None:
        self._write(
            "REPLACE INTO last_run VALUES (0, ?, ?, ?)", [started, ended, json.dumps(counts)]
        )

    def close(self) -> None:
        self._database.close()

    def _find(self, condition: str, *values: bytes | str) -> list[Entry]:
        return list(map(Entry._make, self._read(f"SELECT * FROM files WHERE {condition}", values)))

    def _read(self, statement: str, values: Any = ()) -> list[Any]:
        try:
            return self._database.execute(statement, values)
        except sqlite3.Error as error:
            raise Transient(f"cannot read the ledger: {error}") from error

    def _write(self, statement: str, values: Any, at_once: bool = False) -> None:
        try:
            self._database.execute(statement, values)
            self._unsaved += 1
            if at_once or self._unsaved >= _SAVE_EVERY:
                self._database.commit()
                self._unsaved = 0
        except sqlite3.Error as error:
            if at_once:
                raise Transient(f"cannot write the ledger: {error}") from error


def _decoded(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError):
        return None
