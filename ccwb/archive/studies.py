"""Keep what a series has learned of each photo, so that a rerun need not read the pictures.

The file is only a cache: if it cannot be used, the photos are read again.
"""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from ccwb.archive.lock import connect

_VERSION = 1
_TABLE = """CREATE TABLE studies (
    name BLOB, kind TEXT, key TEXT, source BLOB, study BLOB, PRIMARY KEY (name, kind))"""
_COMMIT_EVERY = 200
_log = logging.getLogger(__name__)


class Studies:
    """The cached studies of photos for one kind of series, by the photos' names in the archive."""

    def __init__(self, connection: sqlite3.Connection | None, kind: str, may_write: bool) -> None:
        self._connection, self._kind, self._may_write = connection, kind, may_write
        self._met: set[bytes] = set()
        self._unsaved: list[tuple[Any, ...]] = []

    def get(self, name: str, key: str) -> bytes | None:
        """Return a photo's study, or None if none was stored under this very `key`."""
        self._met.add(os.fsencode(name))
        rows = self._execute(
            "SELECT study FROM studies WHERE name = ? AND kind = ? AND key = ?",
            (os.fsencode(name), self._kind, key),
        )
        return rows[0][0] if rows else None

    def put(self, name: str, key: str, path: str, study: bytes) -> None:
        """Store the study of the photo at `path`. Studies reach the file in batches."""
        source = os.fsencode(os.path.abspath(path))
        self._unsaved.append((os.fsencode(name), self._kind, key, source, study))
        if len(self._unsaved) >= _COMMIT_EVERY:
            self.save()

    def save(self) -> None:
        """Write the studies that are still only in memory."""
        self._change("REPLACE INTO studies VALUES (?, ?, ?, ?, ?)", self._unsaved)
        self._unsaved = []

    def forget_what_is_gone(self) -> None:
        """Delete the studies of photos that this run has not met, and that no longer exist."""
        rows = self._execute("SELECT name, source FROM studies", ()) if self._may_write else []
        gone = [(name,) for name, path in rows if not (name in self._met or os.path.exists(path))]
        self._change("DELETE FROM studies WHERE name = ?", gone)

    def _execute(self, statement: str, values: tuple[Any, ...]) -> list[Any]:
        with suppress(sqlite3.Error):
            return (
                self._connection.execute(statement, values).fetchall() if self._connection else []
            )
        return []

    def _change(self, statement: str, rows: list[tuple[Any, ...]]) -> None:
        if self._connection and self._may_write and rows:
            with suppress(sqlite3.Error), self._connection:
                self._connection.executemany(statement, rows)


@contextmanager
def open_studies(path: str | None, kind: str, *, may_write: bool) -> Iterator[Studies]:
    """Yield the cache in the file at `path`, or an empty cache if there is no usable file."""
    connection = None
    if path and (os.path.exists(path) or (may_write and os.path.isdir(os.path.dirname(path)))):
        try:
            connection = _open(path, may_write)
        except (sqlite3.Error, OSError) as error:
            _log.debug("cannot use %s: %s", path, error)
    studies = Studies(connection, kind, may_write)
    try:
        yield studies
    finally:
        studies.save()
        if connection:
            connection.close()


def _open(path: str, may_write: bool) -> sqlite3.Connection | None:
    """Return a connection to the cache. With `may_write`, an unusable file is begun again."""
    if os.path.exists(path) and _is_usable(path):
        return connect(path, only_reads=not may_write)
    if not may_write:
        return None
    with suppress(FileNotFoundError):
        os.remove(path)
    os.close(os.open(path, os.O_CREAT | os.O_RDONLY, 0o600))  # the photos may be private
    connection = connect(path)
    connection.executescript(f"{_TABLE}; PRAGMA user_version = {_VERSION}")
    return connection


def _is_usable(path: str) -> bool:
    try:
        with closing(connect(path, only_reads=True)) as trial:
            return trial.execute("PRAGMA user_version").fetchone()[0] == _VERSION and bool(
                trial.execute("SELECT count(*) FROM studies").fetchone()
            )
    except sqlite3.OperationalError:  # the file is locked, or another user's
        raise
    except sqlite3.DatabaseError:
        return False
