"""The ledger's tables, and how each version becomes the next."""

import json
import os
import sqlite3

from ccwb.archive.entry import Entry, Written
from ccwb.archive.sources import absolute
from ccwb.errors import UsageError

FORMAT_VERSION = 4
TABLES = ("files", "problems", "kept", "last_run", "warnings", "runs")
SEPARATOR = os.fsencode(os.sep)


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
