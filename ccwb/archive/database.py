"""A SQLite file that is rebuilt if it turns out to be damaged."""

import itertools
import logging
import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

from ccwb.archive import schema
from ccwb.archive.lock import connect
from ccwb.atomic import replace_file
from ccwb.errors import Busy, UsageError

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_log = logging.getLogger(__name__)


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
        if schema.SEPARATOR == b"/":
            return self._rows(statement, values)
        rows = self._rows(statement, _respelled(values, schema.SEPARATOR, b"/"))
        return [_respelled(row, b"/", schema.SEPARATOR) for row in rows]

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
        rescued = {table: _readable_rows(self._connection, table) for table in schema.TABLES}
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
    schema.bring_up_to_date(connection, path)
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
