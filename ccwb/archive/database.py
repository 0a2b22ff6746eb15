"""The ledger's SQLite file: its tables, their migrations, and its rebuilding after damage."""

import itertools
import json
import logging
import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

from ccwb.archive.entry import Entry, Written
from ccwb.archive.lock import connect
from ccwb.archive.sources import absolute
from ccwb.atomic import replace_file
from ccwb.errors import Busy, UsageError

FORMAT_VERSION = 4
TABLES = ("files", "problems", "kept", "last_run", "warnings", "runs")
SEPARATOR = os.fsencode(os.sep)
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_log = logging.getLogger(__name__)


def as_stored(path: bytes) -> bytes:
    """Return a path as the ledger holds and sorts it: with `/`, so that any system reads it."""
    return path.replace(SEPARATOR, b"/")


def bring_up_to_date(database: sqlite3.Connection, path: str) -> None:
    """Migrate a ledger in one transaction, so that it is never between two versions."""
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise UsageError(f"{path} was written by a newer ccwb; upgrade this one")
    if version < FORMAT_VERSION:
        database.execute("BEGIN IMMEDIATE")
        for step in (_to_version_1, _to_version_2, _to_version_3, _to_version_4)[max(version, 0) :]:
            step(database)
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        database.commit()


def _to_version_1(database: sqlite3.Connection) -> None:
    database.execute(
        """CREATE TABLE files (
            name BLOB PRIMARY KEY, source BLOB, stamp TEXT, digest TEXT, recipe TEXT, version TEXT,
            state TEXT, suffixes TEXT, stamps TEXT, written TEXT, record TEXT, claim BLOB, run TEXT
        ) WITHOUT ROWID"""
    )
    database.execute("CREATE INDEX claims ON files (claim)")


def _to_version_2(database: sqlite3.Connection) -> None:
    for statement in (
        *(
            f"ALTER TABLE files ADD {name} TEXT DEFAULT ''"
            for name in ("action", "reason", "identity", "pin")
        ),
        "ALTER TABLE files ADD sidecars TEXT",
        "CREATE INDEX stamps ON files (stamp)",
        "CREATE INDEX digests ON files (digest)",
        "CREATE TABLE problems (source BLOB PRIMARY KEY, stamp TEXT, message TEXT)",
        "CREATE TABLE kept (name BLOB PRIMARY KEY, was BLOB)",
        "CREATE TABLE last_run (only INTEGER PRIMARY KEY, started REAL, ended REAL, counts TEXT)",
    ):
        database.execute(statement)
    last = b""
    while rows := database.execute(
        "SELECT * FROM files WHERE name > ? ORDER BY name LIMIT 1000", [last]
    ).fetchall():
        for entry in (Entry(*row) for row in rows):
            _migrate_entry(database, entry)
        last = rows[-1][0]


def _to_version_3(database: sqlite3.Connection) -> None:
    for statement in (
        "ALTER TABLE files ADD decision TEXT DEFAULT ''",
        "ALTER TABLE files ADD inode INTEGER DEFAULT 0",
        "ALTER TABLE files ADD ctime INTEGER DEFAULT 0",
        "ALTER TABLE files ADD attributes TEXT DEFAULT ''",
        "ALTER TABLE kept ADD input BLOB DEFAULT x''",
        "ALTER TABLE kept ADD made_from TEXT DEFAULT ''",
        "ALTER TABLE kept ADD identity TEXT DEFAULT ''",
        "CREATE TABLE warnings (path BLOB PRIMARY KEY, message TEXT)",
        "CREATE TABLE runs (number INTEGER PRIMARY KEY, run TEXT UNIQUE)",
    ):
        database.execute(statement)
    for name, was in database.execute("SELECT name, was FROM kept").fetchall():
        stem = os.path.splitext(was)[0]  # a raw's outputs add a suffix, and a light map two
        names = [was, stem, stem.removesuffix(b".light")]
        found = database.execute("SELECT max(name) FROM files WHERE name IN (?, ?, ?)", names)
        input = found.fetchone()[0] or was
        database.execute("UPDATE kept SET input = ? WHERE name = ?", [input, name])
    # Sources were spelled as they had been typed, and a problem is found by its source.
    for (source,) in database.execute("SELECT source FROM problems").fetchall():
        spelled = os.fsencode(absolute(os.fsdecode(source)))
        database.execute(
            "UPDATE OR REPLACE problems SET source = ? WHERE source = ?", [spelled, source]
        )
    if SEPARATOR != b"/":  # paths were stored with the system's own separator
        database.create_function("as_stored", 1, lambda path: path and as_stored(path))
        for table, columns in (
            ("files", ["name", "source", "claim"]),
            ("problems", ["source"]),
            ("kept", ["name", "was", "input"]),
        ):
            changes = ", ".join(f"{column} = as_stored({column})" for column in columns)
            database.execute(f"UPDATE OR REPLACE {table} SET {changes}")


def _to_version_4(database: sqlite3.Connection) -> None:
    # Its outputs may also list their inputs' parts, and its decisions their modes' settings.
    database.execute("ALTER TABLE files ADD awaits_mirror INTEGER DEFAULT 0")
    database.execute("ALTER TABLE kept ADD is_in_doubt INTEGER DEFAULT 0")


def _migrate_entry(database: sqlite3.Connection, entry: Entry) -> None:
    """Rewrite one entry of version 1 in the form of version 2."""
    try:
        output, message, *_ = json.loads(entry.record) or (None, None)
        written = json.loads(entry.written).items()
    except (ValueError, TypeError, AttributeError):  # a damaged entry's input is done again
        database.execute("DELETE FROM files WHERE name = ?", [entry.name])
        return
    if b"\0" in entry.name:  # a failure that belonged to no output
        problem = entry.name.partition(b"\0")[2], entry.stamp, json.dumps(message)
        database.execute("REPLACE INTO problems VALUES (?, ?, ?)", problem)
        database.execute("DELETE FROM files WHERE name = ?", [entry.name])
        return
    made_from = "" if output is None else entry.digest
    # Version 1 did not say whether it had written a copy, or had found it there.
    outputs = {
        suffix: [Written(d, made_from * (d == digests[0]), "", d == entry.digest) for d in digests]
        for suffix, digests in written
    }
    action, reason = _action_and_reason(entry.state, output is not None, message or "")
    database.execute(
        "UPDATE files SET written = ?, action = ?, reason = ? WHERE name = ?",
        [entry.with_outputs(outputs).written, action, reason, entry.name],
    )


def _action_and_reason(state: str, has_output: bool, message: str) -> tuple[str, str]:
    """Return the action and the reason, which version 1 kept only in the words of a message."""
    if state == "ok":
        if "no visible change" in message:
            return "unchanged", "balanced"
        return "corrected", "fallback" if "fell back" in message else ""
    if state != "skipped":
        return "", ""
    reasons = {
        "was edited since": "edited",
        "--force overwrites": "in-the-way",
        "nothing to balance": "monochrome",
        "doubtful": "doubtful",
    }
    reason = next((code for words, code in reasons.items() if words in message), "unsupported")
    return "copied" if has_output else "", reason


class Database:
    """A connection to the ledger's file.

    With `as_copy`, all work is done on a copy in memory, which never stands in a run's way.
    """

    def __init__(self, path: str, *, as_copy: bool) -> None:
        self._path, self._as_copy = path, as_copy
        try:
            self._connection = connect(":memory:" if as_copy else path)
            try:
                if as_copy and os.path.exists(path):
                    with closing(connect(path, only_reads=True)) as stored:
                        stored.execute("BEGIN").execute("PRAGMA schema_version")  # waits its turn
                        stored.backup(self._connection)
                _prepare(self._connection, path)
            except sqlite3.Error as error:
                self._recover_from(error)
        except BaseException as error:
            with suppress(AttributeError):
                self._connection.close()
            if not isinstance(error, sqlite3.Error | OSError):
                raise
            if _code_of(error) == sqlite3.SQLITE_BUSY:
                raise Busy(f"another run holds {path}") from error
            raise UsageError(f"cannot use the ledger {path}: {error}") from error

    def execute(self, statement: str, values: Sequence[Any] = ()) -> list[Any]:
        """Run a statement and return its rows. All bytes in `values` and in the rows are paths."""
        if SEPARATOR == b"/":
            return self._rows(statement, values)
        rows = self._rows(statement, _respelled(values, SEPARATOR, b"/"))
        return [_respelled(row, b"/", SEPARATOR) for row in rows]

    def commit(self) -> None:
        self._connection.commit()

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._connection.commit()
        self._connection.close()

    def _rows(self, statement: str, values: Sequence[Any]) -> list[Any]:
        try:
            return self._connection.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            self._recover_from(error)
        return self._connection.execute(statement, values).fetchall()

    def _recover_from(self, error: sqlite3.Error) -> None:
        """Set a damaged file aside, and start a new one with whatever can still be read."""
        if _code_of(error) not in _DAMAGE and "decode to UTF-8" not in str(error):
            raise error
        rescued = {table: _readable_rows(self._connection, table) for table in TABLES}
        self._connection.close()
        if self._as_copy:
            _log.warning("the ledger %s is damaged; the next run rebuilds it", self._path)
        else:
            names = (f"{self._path}.damaged{f'-{n}' if n else ''}" for n in itertools.count())
            replace_file(self._path, aside := next(n for n in names if not os.path.lexists(n)))
            _log.warning("the ledger was damaged, and is rebuilt; the old one is %s", aside)
        self._connection = connect(":memory:" if self._as_copy else self._path)
        _prepare(self._connection, self._path)
        for table, rows in rescued.items():
            for row in rows:
                with suppress(sqlite3.Error):
                    marks = ",".join("?" * len(row))
                    self._connection.execute(f"REPLACE INTO {table} VALUES ({marks})", row)
        self._connection.commit()


def _respelled(values: Sequence[Any], old: bytes, new: bytes) -> tuple[Any, ...]:
    return tuple(each.replace(old, new) if isinstance(each, bytes) else each for each in values)


def _prepare(connection: sqlite3.Connection, path: str) -> None:
    # WAL is not used, since it fails on NFS and SMB.
    connection.execute("PRAGMA synchronous = NORMAL")
    # Only macOS heeds this. SQLite falls back to fsync on a disk that refuses F_FULLFSYNC.
    connection.execute("PRAGMA fullfsync = ON")
    bring_up_to_date(connection, path)
    connection.execute("SELECT * FROM files LIMIT 1").fetchall()


def _readable_rows(connection: sqlite3.Connection, table: str) -> list[Any]:
    """Return the rows that can be read from either end of a table, up to the damage."""
    rows = []
    with suppress(sqlite3.Error):
        connection.rollback()
    for order in ("ASC", "DESC"):
        with suppress(sqlite3.Error):
            for row in connection.execute(f"SELECT * FROM {table} ORDER BY 1 {order}"):
                rows.append(row)
            break
    return rows


def _code_of(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
