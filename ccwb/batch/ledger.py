"""What was made of each input: a SQLite file in the output folder (docs/archives.md)."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ccwb.errors import Busy, Transient, UsageError

FORMAT_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE files (
    name BLOB PRIMARY KEY, source BLOB, stamp TEXT, digest TEXT, recipe TEXT, version TEXT,
    state TEXT, suffixes TEXT, stamps TEXT, written TEXT, record TEXT, claim BLOB, run TEXT
) WITHOUT ROWID;
CREATE INDEX claims ON files (claim);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_SAVE_EVERY = 1000
_READ_AHEAD = 50


class Entry(NamedTuple):
    """Names are bytes, since a file's name need not be text."""

    name: bytes  # under the input folder, and so under the output folder
    source: bytes  # the input's absolute path
    stamp: str  # its size and time
    digest: str  # of its content
    recipe: str  # the options that shaped the output
    version: str  # of ccwb and its model
    state: str  # a record's status, or "placing" until the outputs are known to be in place
    suffixes: str  # what each output adds to `name`, joined by /
    stamps: str  # the size and time of each, as last seen
    written: str  # JSON: for each suffix, the digests of what ccwb wrote there, the latest first
    record: str  # JSON: the light and the message
    claim: bytes | None  # the output's name with its letter case folded
    run: str


class Ledger:
    """Changes are saved now and then: losing the last few costs only time."""

    def __init__(self, path: str, *, read_only: bool = False) -> None:
        self._read_only, self._unsaved = read_only, 0
        self._ahead: dict[bytes, Entry] = {}
        self._first = self._last = b""
        try:
            self._database = _open(path, read_only)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise Busy(f"another run holds {path}") from error
            raise UsageError(f"cannot use the ledger {path}: {error}") from error
        except sqlite3.DatabaseError:
            if not read_only:
                os.replace(path, f"{path}.damaged")
            self._database = _open(":memory:" if read_only else path, False)

    def get(self, name: bytes) -> Entry | None:
        """Names are mostly asked for in order, so those that follow are fetched too."""
        if not self._first <= name <= self._last:
            entries = self._find(f"name >= ? ORDER BY name LIMIT {_READ_AHEAD}", name)
            self._ahead = {entry.name: entry for entry in entries}
            self._first, self._last = name, entries[-1].name if entries else name
        return self._ahead.get(name)

    def rival(self, claim: bytes, name: bytes) -> Entry | None:
        return next(iter(self._find("claim = ? AND name != ? LIMIT 1", claim, name)), None)

    def put(self, entry: Entry, *, at_once: bool = False) -> None:
        if self._read_only:
            return
        self._ahead[entry.name] = entry
        try:
            self._database.execute(
                f"REPLACE INTO files VALUES ({','.join('?' * len(entry))})", entry
            )
            self._unsaved += 1
            if at_once or self._unsaved >= _SAVE_EVERY:
                self._database.commit()
                self._unsaved = 0
        except sqlite3.Error as error:
            if at_once:
                raise Transient(f"cannot write the ledger: {error}") from error

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._database.commit()
        self._database.close()

    def _find(self, condition: str, *values: bytes) -> list[Entry]:
        try:
            rows = self._database.execute(
                f"SELECT * FROM files WHERE {condition}", values
            ).fetchall()
        except sqlite3.DatabaseError as error:
            raise Transient(f"cannot read the ledger ({error}); deleting it is safe") from error
        return list(map(Entry._make, rows))


def _open(path: str, read_only: bool) -> sqlite3.Connection:
    if read_only:
        exists = os.path.exists(path)
        path = f"{Path(path).absolute().as_uri()}?mode=rw" if exists else ":memory:"
    database = sqlite3.connect(path, timeout=0, uri=read_only)
    try:
        # The run holds the folder anyway. WAL is not used, since it fails on NFS and SMB.
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = NORMAL;")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise UsageError(f"{path} was written by a newer ccwb; upgrade this one")
        if version == 0:
            database.executescript(_SCHEMA)
        database.execute("SELECT * FROM files LIMIT 1").fetchall()
    except BaseException:
        database.close()
        raise
    return database
