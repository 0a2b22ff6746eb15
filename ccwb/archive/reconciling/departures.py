"""Find the ledger's entries whose inputs are no longer under their names."""

import os
from collections import defaultdict
from collections.abc import Iterable

from ccwb.archive.entry import Entry, size_in
from ccwb.archive.folder import claim_on, is_one_file
from ccwb.archive.ledger import Ledger
from ccwb.archive.reconciling.matching import last_parts
from ccwb.archive.reconciling.sighting import Sighting
from ccwb.archive.sources import Coverage
from ccwb.digests import stamp_at


class Departures:
    """The entries whose inputs have left their names.

    Only the entries that resemble an arrival are looked for, so that a small run stays fast.
    """

    def __init__(self, ledger: Ledger, coverage: Coverage, seen: set[bytes]) -> None:
        self._ledger, self._coverage, self._seen = ledger, coverage, seen
        self._has_size: dict[str, bool] = {}
        self._by_digest: dict[str, list[Entry]] = defaultdict(list)
        self._by_file_name: dict[bytes, list[bytes]] | None = None
        self._new_spellings: dict[bytes, bytes] = {}

    def note(self, sightings: Iterable[Sighting]) -> None:
        """Add the entries whose names now hold other bytes, and remember which names are new."""
        self._new_spellings = {}
        for sighting in sightings:
            if sighting.has_new_name:
                self._new_spellings[claim_on(sighting.item.relative)] = sighting.source
            elif (known := sighting.known) and not (sighting.is_same or sighting.rival):
                self._look_for_size(size := size_in(known.stamp))
                self._has_size[size] = True
                self._by_digest[known.digest].append(known)

    def any_of_size(self, stamp: str) -> bool:
        """Return whether an input of the size in `stamp` has left its name."""
        self._look_for_size(size := size_in(stamp))
        return self._has_size[size]

    def with_digest(self, digest: str) -> list[Entry]:
        """Return the departures with this digest, except any that the run has changed since.

        `any_of_size` must have been called for their size first.
        """
        return [e for e in self._by_digest.get(digest, ()) if self._ledger.look_up(e.name) == e]

    def with_file_name(self, file_name: bytes) -> list[Entry]:
        """Return the departures in the run's folders with this file name, from `last_parts`."""
        if self._by_file_name is None:
            self._by_file_name = defaultdict(list)
            for name in self.unseen():
                self._by_file_name[last_parts(name)].append(name)
        return self._that_left(self._by_file_name.get(file_name, ()))

    def unseen(self) -> list[bytes]:
        """Return the names of the entries that the run covers, but whose inputs it has not met."""
        if not self._coverage.folders or self._seen.issuperset(self._ledger.names()):
            return []
        return [
            name
            for name, source in self._ledger.sources()
            if name not in self._seen
            and self._coverage.covers(os.fsdecode(source), os.fsdecode(name))
        ]

    def is_respelled(self, name: bytes, source: bytes) -> bool:
        """Return whether an entry's `source` still opens only because its disk ignores case."""
        new = self._new_spellings.get(claim_on(os.fsdecode(name)))
        return new is not None and name not in self._seen and is_one_file(source, new)

    def _look_for_size(self, size: str) -> None:
        if size not in self._has_size:
            entries = self._that_left(self._ledger.names_of_size(size))
            self._has_size[size] = bool(entries)
            for entry in entries:
                self._by_digest[entry.digest].append(entry)

    def _that_left(self, names: Iterable[bytes]) -> list[Entry]:
        """Return the entries with these names whose inputs are missing, changed or respelled."""
        entries = (self._ledger.look_up(name) for name in names if name not in self._seen)
        return [
            entry
            for entry in entries
            if entry
            and entry.stamp
            and (
                stamp_at(entry.source, follow_links=True) != entry.file_stamp
                or self.is_respelled(entry.name, entry.source)
            )
        ]
