"""Find out where each arrival has come from, reading no more files than that takes."""

import itertools
import operator
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from ccwb.archive.changes import Change, Content
from ccwb.archive.entry import Entry, size_in
from ccwb.archive.folder import claim_on, is_one_file
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import Pin
from ccwb.archive.reconciling.pin_tracker import PinTracker
from ccwb.archive.reconciling.sighting import Inspector, Sighting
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


class Tracing:
    """A search for the `origin` and the pin of each arrival, using the surest evidence first."""

    def __init__(
        self,
        sightings: list[Sighting],
        departures: Departures,
        pins: PinTracker,
        inspector: Inspector,
    ) -> None:
        self._sightings, self._departures = sightings, departures
        self._pins, self._inspector = pins, inspector
        self._loose = dict.fromkeys(pins.loose(sightings, departures))
        self._loose_by_name = {os.fsencode(pinned.name): pinned for pinned in self._loose}
        self._taken: set[bytes] = set()

    def run(self) -> None:
        """Set `origin` and `pinned` on each sighting for which they can be found."""
        self._by_bytes()
        self._by_pixels()
        for sighting in self._sightings:
            if sighting.origin and (pinned := self._loose_pin_of(sighting.origin)):
                self._take([(Trace.of_pin(pinned), sighting)])

    def _by_bytes(self) -> None:
        """Pair arrivals with the departures and loose pins that have the same digest."""
        sizes = {size_in(pinned.stamp) for pinned in self._loose}
        digests = {
            self._inspector.hash(sighting): None
            for sighting in self._arrivals()
            if self._departures.any_of_size(sighting.stamp) or size_in(sighting.stamp) in sizes
        }
        entries = [entry for digest in digests for entry in self._departures.with_digest(digest)]
        self._match(lambda file: file.content.digest, entries)
        self._take(self._pins.earlier_moves(self._loose, self._sightings))

    def _by_pixels(self) -> None:
        """Decode the arrivals that may have been both renamed and edited, and pair them."""
        arrivals = [s for s in self._arrivals() if not s.origin]
        file_names = {last_parts(s.name): None for s in arrivals if s.has_new_name}
        namesakes = {name: self._departures.with_file_name(name) for name in file_names}
        entries = [e for group in namesakes.values() for e in group if e.name not in self._taken]
        wanted = {last_parts(entry.name) for entry in entries}
        self._inspector.identify(
            s for s in arrivals if self._loose or (s.has_new_name and last_parts(s.name) in wanted)
        )
        entries += [s.known for s in arrivals if s.known and s.change is Change.REPLACED]
        entries += filter(None, map(self._pins.entry_of, self._loose))
        self._match(lambda file: file.content.pixels, entries)
        decoded = [s for s in self._arrivals() if s.identity and not (s.origin or s.pinned)]
        self._take(pair_turned(self._traces(entries), decoded))
        self._take(
            pair_turned(map(Trace.of_pin, self._loose), [s for s in decoded if not s.pinned])
        )
        self._by_name_alone(entries)

    def _by_name_alone(self, entries: list[Entry]) -> None:
        """Pair entries with arrivals by name, so that a rotted file's good output follows it."""
        entries = [entry for entry in entries if not os.path.lexists(entry.source)] + [
            entry for entry in entries if self._departures.is_respelled(entry.name, entry.source)
        ]
        keys: tuple[Key, ...] = (
            lambda file: claim_on(os.fsdecode(file.name)),
            lambda file: (last_parts(file.name), file.stamp),
        )
        for key in keys:
            self._take(pair_by(key, self._traces(entries), self._newcomers()))
        # Where an input's folder has gone too, the folder is likely to be what was renamed.
        entries = [e for e in entries if not os.path.exists(os.path.dirname(e.source))]
        folders = {
            os.path.dirname(s.origin.name): os.path.dirname(s.name)
            for s in self._sightings
            if s.origin
        }

        def name_now(file: Trace | Sighting) -> bytes | None:
            folder, file_name = os.path.split(file.name)
            if isinstance(file, Sighting):
                return file.name
            return os.path.join(folders[folder], file_name) if folder in folders else None

        self._take(pair_by(name_now, self._traces(entries), self._newcomers()))
        damaged = [s for s in self._newcomers() if s.is_damaged]
        self._take(pair_by(lambda file: last_parts(file.name), self._traces(entries), damaged))

    def _match(self, key: Key, entries: list[Entry]) -> None:
        """Pair arrivals with `entries` by `key`, and then with the loose pins.

        Entries go first, so that a pin does not jump to another copy of its photograph.
        """
        traces = self._traces(entries)
        self._take(pair_by(key, traces, [s for s in self._arrivals() if not s.origin]))
        tried = {trace.pinned for trace in traces}
        for had_its_turn in (False, True):
            pins = [Trace.of_pin(p) for p in self._loose if (p in tried) is had_its_turn]
            free = [s for s in self._arrivals() if not (s.pinned or (had_its_turn and s.origin))]
            self._take(pair_by(key, pins, free))

    def _take(self, pairs: Pairs) -> None:
        """Give the sighting of each pair the entry and the pin of its trace."""
        for trace, sighting in pairs:
            if trace.entry:
                sighting.origin = trace.entry
                self._taken.add(trace.name)
            pinned = trace.pinned
            if pinned and pinned in self._loose and self._pins.move(pinned, sighting):
                del self._loose[pinned]

    def _traces(self, entries: Iterable[Entry]) -> list[Trace]:
        free = {entry.name: entry for entry in entries if entry.name not in self._taken}
        return [Trace.of_entry(entry, self._loose_pin_of(entry)) for entry in free.values()]

    def _loose_pin_of(self, entry: Entry) -> Pin | None:
        pinned = self._loose_by_name.get(entry.name)
        return pinned if pinned and pinned in self._loose and self._pins.entry_of(pinned) else None

    def _arrivals(self) -> list[Sighting]:
        return [sighting for sighting in self._sightings if sighting.has_arrived]

    def _newcomers(self) -> list[Sighting]:
        """Return the arrivals that have a new name, and no origin yet."""
        return [s for s in self._arrivals() if s.has_new_name and not s.origin]
