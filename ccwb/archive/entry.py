"""One input's row in the ledger."""

import json
import os
import sys
from typing import Any, NamedTuple

from ccwb.archive.changes import Content
from ccwb.formats.reading import Parts

PLACING = "placing"  # an entry's state until its outputs are known to be in place
CONVERTED = "converted"  # in place of `sidecars`, where an added suffix does not mean a raw
MISSING = "missing"  # in place of an output's stamp; it equals no real one, so the output is stale


class Written(NamedTuple):
    """An output that ccwb counts as its own, with the input that the output was made from."""

    digest: str
    made_from: str = ""  # the input's digest
    identity: str = ""  # of the photograph in the input
    may_be_original: bool = False  # a copy of the input that ccwb found there, and did not write
    parts: Parts | None = None  # of the input; unknown before version 4

    @property
    def origin(self) -> Content:
        """The content that the input had when this output was made."""
        return Content(self.made_from, self.identity)


class Entry(NamedTuple):
    """The ledger's row for one input. Names are bytes, since a file's name need not be text."""

    name: bytes  # the input's path under the input folder, which its outputs repeat
    source: bytes = b""  # the input's absolute path, when it was last seen
    stamp: str = ""  # the input's size and time; empty once the input is known to have moved away
    digest: str = ""  # of the input's bytes
    recipe: str = ""  # a hash of the options that shaped the output
    version: str = ""  # of ccwb and its model
    state: str = PLACING  # afterward, the status of the input's record
    suffixes: str = ""  # what each output adds to `name`, joined by /
    stamps: str = ""  # the size and time of each output as last seen, joined by /
    written: str = "{}"  # JSON: see `outputs`
    record: str = "[]"  # JSON: the light and the message
    claim: bytes | None = None  # the output's name with its letter case folded
    run: str = ""  # the id of the run that last worked on the input
    action: str = ""
    reason: str = ""
    identity: str = ""  # of the photograph that the input holds
    pin: str = ""  # the fingerprint of the pin that was applied
    sidecars: str | None = None  # stamps of a raw's sidecars; None for other files and version 1
    decision: str = ""  # JSON: the pin that would give this output; empty before version 3
    inode: int = 0  # tells apart copies of one photograph when they are renamed
    ctime: int = 0  # the input's ctime when its extended attributes were last carried over
    attributes: str = ""  # JSON: a digest of each extended attribute, by the attribute's name
    awaits_mirror: int = 0  # 1 if the input failed in a run without --mirror, and so got no copy

    @property
    def content(self) -> Content:
        return Content(self.digest, self.identity)

    @property
    def is_raw(self) -> bool:
        return bool(self.picture_suffix) and self.sidecars != CONVERTED

    @property
    def picture_suffix(self) -> str:
        """The suffix that a developed or converted picture adds to its input's name."""
        return self.suffixes.partition("/")[0]

    @property
    def file_stamp(self) -> str:
        """The input's size and time, without the parts that `failure_stamp` appends."""
        return ":".join(self.stamp.split(":")[:2])

    def met_at(self, source: bytes, stamp: str) -> "Entry":
        """Return this entry with a new path and stamp, for an input whose bytes are unchanged."""
        return self._replace(source=source, stamp=stamp + self.stamp.removeprefix(self.file_stamp))

    @property
    def outputs(self) -> dict[str, list[Written]]:
        """The files that ccwb put at each suffix, the latest first; empty if the JSON is bad."""
        try:
            lists = json.loads(self.written).items()
            return {suffix: list(map(_written, history)) for suffix, history in lists}
        except (ValueError, TypeError, AttributeError):
            return {}

    def with_outputs(self, outputs: dict[str, list[Written]]) -> "Entry":
        return self._replace(written=json.dumps(outputs, separators=(",", ":")))

    @property
    def has_outputs(self) -> bool:
        return self.written != "{}"

    @property
    def has_good_outputs(self) -> bool:
        """Whether there is an output that is more than a copy of an input which fails."""
        digests = {own.digest for history in self.outputs.values() for own in history}
        return bool(digests - {self.digest} if self.state == "failed" else digests)

    @property
    def output_stamps(self) -> dict[str, str]:
        """The stamp that each present output had when it was last seen, by its suffix."""
        return dict(zip(self.suffixes.split("/"), self.stamps.split("/"), strict=False))

    def with_stamps(self, stamps: dict[str, str]) -> "Entry":
        """Return this entry with other stamps for the outputs at some suffixes."""
        stamps = self.output_stamps | stamps
        return self._replace(stamps="/".join(stamps.get(s, "") for s in self.suffixes.split("/")))


def _written(values: list[Any]) -> Written:
    written = Written(*values)
    return written._replace(parts=Parts(*written.parts)) if written.parts else written


def size_in(stamp: str) -> str:
    """Return the part of a stamp that is the file's size."""
    return stamp.partition(":")[0]


def inode_of(info: os.stat_result) -> int:
    """Return a file's number on its disk, cut to what SQLite can store."""
    return info.st_ino & (1 << 63) - 1


def ctime_of(info: os.stat_result) -> int:
    """Return a number that changes when another file takes this file's name."""
    # Windows gives the time of creation, and NTFS hands that on to the next file of the name.
    return info.st_ctime_ns ^ inode_of(info) if sys.platform == "win32" else info.st_ctime_ns
