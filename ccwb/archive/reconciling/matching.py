"""Find the files that have left their names, and pair them with those that have arrived."""

import itertools
import operator
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from ccwb.archive.changes import Content
from ccwb.archive.entry import Entry, size_in
from ccwb.archive.folder import claim_on, is_one_file
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import Pin
from ccwb.archive.reconciling.sighting import Sighting
from ccwb.archive.sources import Coverage
from ccwb.digests import stamp_at
from ccwb.images.identity import TurnedSearch

_MOST_COMPARED = 32


@dataclass(eq=False, slots=True)
class Trace:
    """What is known of a file that has left its name: its entry, its pin, or both."""

    name: bytes
    stamp: str
    inode: int
    content: Content
    entry: Entry | None = None
    pinned: Pin | None = None

    @classmethod
    def of_entry(cls, entry: Entry, pinned: Pin | None) -> "Trace":
        return cls(entry.name, entry.file_stamp, entry.inode, entry.content, entry, pinned)

    @classmethod
    def of_pin(cls, pinned: Pin) -> "Trace":
        name = os.fsencode(pinned.name or pinned.path)
        return cls(name, pinned.stamp, pinned.inode, pinned.content, None, pinned)


Pairs = list[tuple[Trace, Sighting]]
Key = Callable[[Trace | Sighting], Hashable]


def last_parts(name: bytes, count: int = 1) -> bytes:
    """Return the last `count` parts of a name, with their letter case folded."""
    return claim_on(os.sep.join(os.fsdecode(name).split(os.sep)[-count:]))


# These tell apart files with equal content, such as copies in albums. The surest clue comes first.
_CLUES: tuple[Key, ...] = (
    lambda file: (file.inode, file.stamp),
    lambda file: (last_parts(file.name, 2), file.stamp),
    lambda file: (last_parts(file.name), file.stamp),
    lambda file: last_parts(file.name, 2),
    lambda file: last_parts(file.name),
    lambda file: file.stamp,
    lambda file: True,
)


def pair_by(key: Key, traces: Iterable[Trace], sightings: Iterable[Sighting]) -> Pairs:
    """Return pairs of a trace and a sighting for which `key` gives one value that is not empty.

    No trace or sighting is in two pairs. Where several have the same value, `_CLUES` decide.
    """
    pairs: Pairs = []
    for left, arrived in _groups(key, traces, sightings):
        for clue in _CLUES if len(left) + len(arrived) > 2 else _CLUES[-1:]:
            found = [pair for group in _groups(clue, left, arrived) for pair in _nearest(*group)]
            taken = {file for pair in found for file in pair}
            left = [trace for trace in left if trace not in taken]
            arrived = [sighting for sighting in arrived if sighting not in taken]
            pairs += found
    return pairs


def pair_turned(traces: Iterable[Trace], sightings: list[Sighting]) -> Pairs:
    """Pair each trace with the sighting that looks like it when turned, if just one does."""
    search = TurnedSearch([sighting.content.identity for sighting in sightings])
    found: dict[int, Trace] = {}
    for trace in traces:
        if (index := search.index_for(trace.content.identity)) is not None:
            found.setdefault(index, trace)
    return [(trace, sightings[index]) for index, trace in found.items()]


def _groups(
    key: Key, traces: Iterable[Trace], sightings: Iterable[Sighting]
) -> list[tuple[list[Trace], list[Sighting]]]:
    left, arrived = defaultdict(list), defaultdict(list)
    for sighting in sightings:
        arrived[key(sighting)].append(sighting)
    for trace in traces:
        left[key(trace)].append(trace)
    return [(left[value], arrived[value]) for value in left if value and value in arrived]


def _nearest(traces: list[Trace], sightings: list[Sighting]) -> Pairs:
    """Pair files that no clue tells apart, by how their names begin. Pinned traces go first."""
    chosen = sorted(traces, key=lambda trace: trace.pinned is None)[: len(sightings)]
    waiting = iter(sorted(sightings, key=lambda sighting: sighting.name))
    near, pairs = list(itertools.islice(waiting, _MOST_COMPARED)), []
    for trace in sorted(chosen, key=lambda trace: trace.name):
        shared = [_shared_start(trace.name, sighting.name) for sighting in near]
        pairs.append((trace, near.pop(shared.index(max(shared)))))
        near += itertools.islice(waiting, 1)
    return pairs


def _shared_start(first: bytes, second: bytes) -> int:
    return sum(itertools.takewhile(bool, map(operator.eq, first, second)))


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
