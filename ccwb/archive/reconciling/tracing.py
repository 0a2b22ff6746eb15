"""Find out where each arrival has come from, reading no more files than that takes."""

import os
from collections.abc import Iterable

from ccwb.archive.changes import Change
from ccwb.archive.entry import Entry, size_in
from ccwb.archive.folder import claim_on
from ccwb.archive.pins import Pin
from ccwb.archive.reconciling.matching import (
    Departures,
    Key,
    Pairs,
    Trace,
    last_parts,
    pair_by,
    pair_turned,
)
from ccwb.archive.reconciling.pin_tracker import PinTracker
from ccwb.archive.reconciling.sighting import Inspector, Sighting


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
