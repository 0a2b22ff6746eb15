"""Lay out an archive that an earlier release has stored."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

WRITTEN_IN = "/srv/archive"


def lay_out(name, version, place):
    """Copy `in` and `out` to here, with the paths in their state leading to `place`."""
    shutil.copytree(Path(__file__).parent / name, ".", dirs_exist_ok=True)
    for path in filter(Path.is_file, [*Path("in").rglob("*"), *Path("out").rglob("*")]):
        os.utime(path, (1700000000, 1700000000))
    place = os.path.abspath(place).replace(os.sep, "/")
    for text in Path("out/.ccwb").glob("*.json*"):
        text.write_text(text.read_text().replace(WRITTEN_IN, place))
    with closing(sqlite3.connect("out/.ccwb/ledger.sqlite")) as ledger, ledger:
        assert ledger.execute("PRAGMA user_version").fetchone() == (version,)
        change = "UPDATE files SET source = CAST(replace(source, ?, ?) AS BLOB)"
        ledger.execute(change, [WRITTEN_IN, place])
        # A failure is tried again when its file has another owner, as it may have here.
        info = os.stat(min(Path("in").glob("*.jpg")))
        access = f":{info.st_mode}:{info.st_uid}:{info.st_gid}:"
        ledger.execute("UPDATE files SET stamp = replace(stamp, ':33188:0:0:', ?)", [access])
