"""No two inputs share an output, not even on a file system that ignores letter case."""

import os
import unicodedata
from contextlib import suppress

from ccwb.archive.entry import Entry
from ccwb.archive.ledger import Ledger
from ccwb.digests import digest_of


def claim_on(relative: str) -> bytes:
    return os.fsencode(unicodedata.normalize("NFC", relative).casefold())


class Claims:
    def __init__(self, ledger: Ledger, run: str) -> None:
        self._ledger, self._run = ledger, run
        self._in_flight: dict[bytes | None, bytes] = {}

    def take(self, entry: Entry) -> bytes | None:
        """None if the entry now holds its claim, and else the input that does."""
        assert entry.claim is not None
        if entry.claim in self._in_flight:
            return self._in_flight[entry.claim]
        rival = self._ledger.rival(entry.claim, entry.name)
        if rival and os.path.exists(rival.source) and not _is_one_file(rival.source, entry.source):
            return rival.source
        self._in_flight[entry.claim] = entry.source
        return None

    def release(self, entry: Entry) -> None:
        self._in_flight.pop(entry.claim, None)

    def is_anothers(self, known: Entry, path: str, force: bool) -> bool:
        """Whether the entry is for another file of the same name, and not for a moved one."""
        if (
            not known.has_outputs
            or not os.path.exists(known.source)
            or is_same_path(known.source, path)
        ):
            return False
        if known.run == self._run:
            return True
        with suppress(OSError):
            return not force and digest_of(path) != known.digest
        return True


def is_same_path(first: bytes, second: str) -> bool:
    return os.path.realpath(first) == os.path.realpath(os.fsencode(second))


def _is_one_file(first: bytes, second: bytes) -> bool:
    """As after a rename that changed only the letter case, where the file system ignores that."""
    with suppress(OSError):
        return first != second and os.path.samefile(first, second) and os.stat(first).st_nlink == 1
    return False
