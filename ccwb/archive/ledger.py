"""The SQLite file in which an output folder notes what was made of each input."""

import itertools
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ccwb.archive.changes import Content
from ccwb.archive.database import Database, as_stored
from ccwb.archive.entry import PLACING, Entry
from ccwb.archive.folder import is_one_file, is_same_path
from ccwb.errors import Transient

_SAVE_EVERY = 1000
_READ_AHEAD = 100
_PAGE = 1000
_FEW = 16
_PLAIN_COLUMNS = """name, source, stamp, ctime, stamps, digest, identity,
    recipe || version || action || reason || (stamps = '')"""
_HAS_SEVERAL_OUTPUTS = """written LIKE '%]],"%'"""
_PLAIN_ROWS = f"""SELECT {_PLAIN_COLUMNS},
    action != '' AND suffixes = '' AND pin = '' AND NOT {_HAS_SEVERAL_OUTPUTS}
    FROM files WHERE name >= ? ORDER BY name LIMIT {_READ_AHEAD}"""


class Problem(NamedTuple):
    """A failure that no entry holds, since the input is not at fault or has no entry.

    The failure is reported again when `stamp` changes. With an empty stamp, every run retries.
    """

    stamp: str
    message: str


class Kept(NamedTuple):
    """A file that was set aside, or put into the bin. Names are under the output folder."""

    name: bytes
    was: bytes  # the file's name before it was set aside
    input: bytes = b""  # the name of the input that the file was an output of
    made_from: str = ""  # that input's digest at the time
    identity: str = ""
    is_in_doubt: int = 0  # 1 if the input still has that photograph, but perhaps not all of it

    @property
    def origin(self) -> Content:
        return Content(self.made_from, self.identity)


class Run(NamedTuple):
    """The times of a run, and its counts of files. `ended` is None if the run did not finish."""

    started: float
    ended: float | None
    counts: dict[str, int]


class Ledger:
    """An output folder's entries, problems, kept files, warnings and runs.

    Changes are committed only now and then, since losing the last few costs only time. With
    `as_copy`, changes never reach the file.
    """

    def __init__(self, path: str, *, as_copy: bool = False) -> None:
        self._database, self._unsaved = Database(path, as_copy=as_copy), 0
        self._ahead: dict[bytes, Entry] = {}
        self._plain: dict[bytes, tuple[Any, ...]] = {}
        self._first, self._last = self._plain_first, self._plain_last = b"\xff", b""
        self.problems = {
            source: Problem(stamp, str(_decoded(message)))
            for source, stamp, message in self._read("SELECT * FROM problems")
        }

    def get(self, name: bytes) -> Entry | None:
        """Return the entry with this name, or None.

        A walk asks for names mostly in order, so the entries that follow are fetched too.
        """
        if not self._first <= (key := as_stored(name)) <= self._last:
            entries = self._find(f"name >= ? ORDER BY name LIMIT {_READ_AHEAD}", name)
            self._ahead = {entry.name: entry for entry in entries}
            self._first, self._last = key, as_stored(entries[-1].name) if entries else key
        return self._ahead.get(name)

    def plain_row(self, name: bytes) -> tuple[Any, ...] | None:
        """Return the `_PLAIN_COLUMNS` of an entry, or None if the entry is missing or not plain.

        A plain entry is finished, has no pin, and has at most one output, which has the input's own
        name. The last column joins all that the options are judged by. Rows are read ahead as in
        `get`, but later writes do not show in them.
        """
        if not self._plain_first <= (key := as_stored(name)) <= self._plain_last:
            rows = self._read(_PLAIN_ROWS, [name])
            self._plain = {row[0]: row[:-1] for row in rows if row[-1]}
            self._plain_first, self._plain_last = key, as_stored(rows[-1][0]) if rows else key
        return self._plain.get(name)

    def look_up(self, name: bytes) -> Entry | None:
        """Return the entry with this name, or None, without reading ahead as `get` does."""
        return next(iter(self._find("name = ?", name)), None)

    def has_entries(self) -> bool:
        return bool(self._read("SELECT 1 FROM files LIMIT 1"))

    def entries(self) -> Iterator[Entry]:
        return map(Entry._make, self._pages("*"))

    def names(self) -> Iterator[bytes]:
        return (name for (name,) in self._pages("name"))

    def sources(self) -> Iterator[tuple[bytes, bytes]]:
        """Yield each entry's name and source, which is far quicker than the whole entries."""
        return self._pages("name, source")

    def inside(self, folder: bytes) -> Iterator[Entry]:
        """Yield the entries under a folder, or all entries if `folder` is empty."""
        prefix = os.path.join(folder, b"")
        entries = map(Entry._make, self._pages("*", after=prefix))
        return itertools.takewhile(lambda entry: entry.name.startswith(prefix), entries)

    def that_may_have_spare_outputs(self, actions: Sequence[str]) -> Iterator[Entry]:
        """Yield the entries with several outputs, and photographs with one and any of `actions`."""
        condition = f"""written != '{{}}' AND ({_HAS_SEVERAL_OUTPUTS} OR
            reason != 'not-a-photo' AND action IN ({",".join("?" * len(actions))}))"""
        return map(Entry._make, self._pages("*", condition, *actions))

    def failed(self) -> Iterator[Entry]:
        return map(Entry._make, self._pages("*", "state = 'failed'"))

    def names_with_outputs(self) -> Iterator[bytes]:
        return (name for (name,) in self._pages("name", "written != '{}'"))

    def has_size(self, size: str) -> bool:
        """Return whether any entry's input has this size in bytes."""
        query = "SELECT 1 FROM files WHERE stamp BETWEEN ? AND ? LIMIT 1"
        return bool(self._read(query, [f"{size}:", f"{size};"]))

    def shares_stamp(self, entry: Entry) -> bool:
        """Return whether another entry's input has the same size and time as this entry's."""
        query = "SELECT 1 FROM files WHERE stamp = ? AND name != ? LIMIT 1"
        return bool(self._read(query, [entry.stamp, entry.name]))

    def names_of_size(self, size: str) -> list[bytes]:
        rows = self._read(
            "SELECT name FROM files WHERE stamp BETWEEN ? AND ?", [f"{size}:", f"{size};"]
        )
        return sorted(name for (name,) in rows)

    def rivals(self, entry: Entry) -> list[Entry]:
        """Return the other entries whose output has the name of this entry's, in any case."""
        return self._find(f"claim = ? AND name != ? LIMIT {_FEW}", entry.claim or b"", entry.name)

    def rival_of(self, entry: Entry) -> bytes | None:
        """Return the source of another input that has an entry's output, if there is one."""
        there = self.look_up(entry.name)
        # It may have been written since the reconciler met this entry's input.
        if there and there.run == entry.run and there.has_outputs and there.state != PLACING:
            is_own = is_same_path(there.source, entry.source) or not os.path.exists(there.source)
            if not is_own:
                return there.source
        sources = (rival.source for rival in self.rivals(entry) if os.path.exists(rival.source))
        return next((source for source in sources if not is_one_file(source, entry.source)), None)

    def with_output(self, name: bytes) -> Entry | None:
        """Return the entry that has an output of this name, or None."""
        stem = name
        for _ in range(3):  # NAME, NAME.tif and NAME.light.tif
            if (entry := self.look_up(stem)) and os.fsdecode(name[len(stem) :]) in entry.outputs:
                return entry
            stem = os.path.splitext(stem)[0]
        return None

    def with_digest(self, digest: str) -> list[Entry]:
        """Return the entries whose inputs have this digest, up to a limit."""
        return self._find(f"digest = ? LIMIT {_FEW**2}", digest) if digest else []

    def put(self, entry: Entry) -> None:
        self._write(_replacing("files", entry), entry)
        if self._first <= as_stored(entry.name) <= self._last:
            self._ahead[entry.name] = entry

    def put_ahead(self, entries: Sequence[Entry]) -> None:
        """Commit entries before their files are renamed into place, or raise `Transient`.

        If the run dies after this call, the next run still knows those files as ccwb's own.
        """
        try:
            for entry in entries:
                self._database.execute(_replacing("files", entry), entry)
            self._database.commit()
        except sqlite3.Error as error:
            raise Transient(f"cannot write the ledger: {error}") from error
        self._first, self._last, self._unsaved = b"\xff", b"", 0

    def remove(self, name: bytes) -> None:
        self._ahead.pop(name, None)
        self._write("DELETE FROM files WHERE name = ?", [name])

    def set_problem(self, source: bytes, problem: Problem | None) -> None:
        """Store the problem of the input at `source`, or remove it if `problem` is None."""
        if problem:
            self.problems[source] = problem
            row = source, problem.stamp, json.dumps(problem.message)
            self._write("REPLACE INTO problems VALUES (?, ?, ?)", row)
        elif self.problems.pop(source, None):
            self._write("DELETE FROM problems WHERE source = ?", [source])

    def kept(self) -> list[Kept]:
        """Return the files that were set aside or put into the bin."""
        return list(map(Kept._make, self._read("SELECT * FROM kept")))

    def note_kept(self, kept: Kept) -> None:
        self._write(_replacing("kept", kept), kept)

    def rename_input_of_kept(self, names: Mapping[bytes, bytes]) -> None:
        """Tie kept files to the new names of their inputs. `names` maps old names to new."""
        for kept in self.kept():
            if kept.input in names:
                self.note_kept(kept._replace(input=names[kept.input]))

    def warnings(self) -> dict[bytes, str]:
        """Return the warnings that were given once and still hold, by the path they concern."""
        return {path: str(_decoded(text)) for path, text in self._read("SELECT * FROM warnings")}

    def set_warning(self, path: bytes, message: str | None) -> None:
        """Store the warning about a path, or remove it if `message` is None."""
        if message:
            self._write("REPLACE INTO warnings VALUES (?, ?)", [path, json.dumps(message)])
        else:
            self._write("DELETE FROM warnings WHERE path = ?", [path])

    def begin_run(self, run: str) -> None:
        """Commit the id of a new run, so that `knows_run` recognizes the marks on its outputs."""
        self._write("INSERT INTO runs (run) VALUES (?)", [run], saves=True)

    def first_run(self) -> str:
        """Return the id of the ledger's first run, or an empty text if there has been none."""
        rows = self._read("SELECT run FROM runs ORDER BY number LIMIT 1")
        return str(rows[0][0]) if rows else ""

    def knows_run(self, run: str) -> bool:
        return bool(self._read("SELECT 1 FROM runs WHERE run = ?", [run]))

    def last_run(self) -> Run | None:
        rows = self._read("SELECT started, ended, counts FROM last_run")
        return Run(rows[0][0], rows[0][1], _decoded(rows[0][2]) or {}) if rows else None

    def note_run(self, started: float, ended: float | None, counts: Mapping[str, int]) -> None:
        """Store the times and counts that `last_run` returns."""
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

    def _pages(
        self, columns: str, condition: str = "1", *values: str, after: bytes = b""
    ) -> Iterator[Any]:
        """Yield rows in the order of their names, so that the caller may write meanwhile."""
        query = f"SELECT {columns} FROM files WHERE name > ? AND {condition} ORDER BY name"
        while rows := self._read(f"{query} LIMIT {_PAGE}", [after, *values]):
            yield from rows
            after = rows[-1][0]

    def _write(self, statement: str, values: Any, *, saves: bool = False) -> None:
        with suppress(sqlite3.Error):
            self._database.execute(statement, values)
            self._unsaved += 1
            if saves or self._unsaved >= _SAVE_EVERY:
                self._database.commit()
                self._unsaved = 0


def _replacing(table: str, row: Sequence[Any]) -> str:
    return f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})"


def _decoded(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError):
        return None
