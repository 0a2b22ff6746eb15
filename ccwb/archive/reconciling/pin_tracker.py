"""Keep each pin with its photograph through one run."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ccwb.archive.changes import Change, change_between
from ccwb.archive.entry import Entry, inode_of
from ccwb.archive.ledger import Ledger
from ccwb.archive.naming import name_in_ledger
from ccwb.archive.pins import Pin, PinIndex, Rewrites
from ccwb.archive.reconciling.matching import Departures, Pairs, Trace, pair_by
from ccwb.archive.reconciling.relocation import Relocations
from ccwb.archive.reconciling.sighting import Inspector, Sighting
from ccwb.archive.sources import Coverage, absence_of, root_of
from ccwb.batch.discovery import Input


class PinTracker:
    """A run's own copy of the pins, which it rewrites as their photographs move or change.

    Nothing is saved here: `take_rewrites` returns what is to be saved.
    """

    def __init__(
        self, pins: PinIndex, ledger: Ledger, coverage: Coverage, inspector: Inspector
    ) -> None:
        self._pins, self._ledger = PinIndex(pins), ledger
        self._coverage, self._inspector = coverage, inspector
        self._found: set[Pin] = set()
        self._on_damaged: set[Pin] = set()
        self._loose: dict[Pin, None] | None = None
        # Maps each rewritten pin to the form that pins.jsonl still has.
        self._stored: dict[Pin, Pin] = {}
        self._dropped: list[Pin] = []

    def untouched(self, name: str, known: Entry, info: os.stat_result) -> Pin | None:
        """Return the pin on a file that has not changed since the pin was saved, or None.

        The pin then counts as found.
        """
        pins = self._pins.named(name)
        if len(pins) != 1 or (pinned := pins[0]).is_lost:
            return None
        now = known.digest, known.file_stamp, inode_of(info)
        if (pinned.digest, pinned.stamp, pinned.inode) != now:
            return None
        self._found.add(pinned)
        return pinned

    def may_concern(self, name: str, known: Entry) -> bool:
        """Return whether a pin was applied to an entry, or has the entry's name or content."""
        return bool(known.pin or self._pins.named(name)) or self._pins.has_content(known.content)

    def relocate(self, relocations: Relocations) -> None:
        """Rewrite the paths of the pins whose whole source has moved."""
        for pinned in list(self._pins):
            self._rewrite(pinned, replace(pinned, path=relocations.follow(pinned.path)))

    def match_in_place(self, sightings: list[Sighting], seen: set[bytes]) -> None:
        """Give each sighting the pin at its name or path, if the photograph is still the same."""
        near = {s: pins for s in sightings if (pins := self._near(s))}
        self._inspector.identify(
            s for s, pins in near.items() if {p.digest for p in pins} != {self._inspector.hash(s)}
        )
        arrivals = [s for s in sightings if s.has_arrived]
        by_inode, by_stamp = {s.inode: s for s in arrivals}, {s.stamp: s for s in arrivals}
        for sighting in near:
            item = sighting.item
            if pinned := self._pins.on(item.relative, item.path, sighting.content):
                filed = _filed_away(pinned, sighting, by_inode, by_stamp)
                if not (filed and self._holds(filed, pinned) and self.move(pinned, filed)):
                    self._confirm(pinned, sighting, _better_name(pinned, item.relative, seen))
            elif sighting.is_damaged:
                self._on_damaged.update(self._near(sighting))
        self._match_unnamed(sightings)

    def loose(self, sightings: Iterable[Sighting], departures: Departures) -> list[Pin]:
        """Return the pins whose photographs are no longer where they were."""
        if self._loose is None:
            looked_at = {sighting.source: sighting for sighting in sightings}
            self._loose = {
                pinned: None
                for pinned in self._pins
                if pinned not in self._found and self._has_left(pinned, looked_at, departures)
            }
        return [p for p in self._loose if p in self._pins and p not in self._found]

    def earlier_moves(self, loose: Iterable[Pin], sightings: list[Sighting]) -> Pairs:
        """Pair loose pins with files that the ledger already knows under their present names."""
        traces, free = list(map(Trace.of_pin, loose)), [s for s in sightings if not s.pinned]
        # The very same file, renamed back to a name that it had before.
        pairs = pair_by(lambda f: f.inode and (f.inode, f.stamp, f.content.digest), traces, free)
        # Version 1 of the pins never followed a rename, but the ledger says where each was applied.
        applied = defaultdict(list)
        for sighting in free:
            applied[sighting.known and sighting.known.pin].append(sighting)
        unnamed = defaultdict(list)
        for trace in traces:
            if trace.pinned and not trace.pinned.name:
                unnamed[trace.pinned.decision.fingerprint].append(trace)
        for fingerprint, some in unnamed.items():
            pairs += pair_by(lambda file: file.content.pixels, some, applied[fingerprint])
        copies = {t.pinned.copy: t for t in traces if t.pinned and t.pinned.copy}
        pairs += [(copies[s.item.relative], s) for s in free if s.item.relative in copies]
        return pairs

    def move(self, pinned: Pin, sighting: Sighting) -> bool:
        """Move a pin to a sighting, and return whether the search for its photograph is over.

        A sighting is refused if it has a pin already, or holds another photograph. While a pin's
        own disk may be away, it only notes the copy, to go there if its folder is deleted.
        """
        if sighting.pinned:
            return False
        holds = self._holds(sighting, pinned)
        if (holds or sighting.is_damaged) and self._may_return(pinned, sighting):
            self._rewrite(pinned, replace(pinned, copy=pinned.copy or sighting.item.relative))
            return True
        if holds:
            self._confirm(pinned, sighting, sighting.item.relative)
            return True
        if sighting.is_damaged:  # the pin waits there for a good copy
            item = sighting.item
            moved = replace(pinned, name=item.relative, path=os.path.realpath(item.path))
            self._found.add(self._rewrite(pinned, moved))
        return sighting.is_damaged

    def note_replaced(self, sightings: list[Sighting], departures: Departures) -> None:
        """Set each sighting's `lost` to the loose pins at its name that found no other file."""
        unclaimed = set(self._unreported(self.loose(sightings, departures)))
        for sighting in sightings if unclaimed else ():
            if not (sighting.rival or sighting.error):
                sighting.lost = tuple(p for p in self._near(sighting) if p in unclaimed)
                unclaimed.difference_update(sighting.lost)
                self._found.update(sighting.lost)

    def missing(self, departures: Departures) -> Iterator[tuple[Pin, Change]]:
        """Yield each pin whose file the finished run should have met, with the file's change."""
        for pinned in self._unreported(
            self.loose((), departures) if self._coverage.folders else ()
        ):
            place = self._place_of(pinned)
            if self._coverage.covers(place, pinned.name):
                yield pinned, absence_of(place) or Change.REPLACED
            elif pinned.name and not os.path.exists(root_of(place, pinned.name)):
                yield pinned, Change.OUT_OF_REACH
            elif not pinned.name and not self._coverage.holds(place) and absence_of(place):
                yield pinned, Change.GONE  # no run knows the file, so no other run would report it

    def entry_of(self, pinned: Pin) -> Entry | None:
        """Return the ledger's entry for the photograph that a pin is on, or None."""
        entry = self._ledger.look_up(os.fsencode(pinned.name)) if pinned.name else None
        if entry is None or not entry.stamp:
            return None
        is_its_own = change_between(pinned.content, entry.content).keeps_photograph
        return entry if is_its_own or entry.state == "failed" else None

    def take_rewrites(self) -> Rewrites:
        """Return the pins that have changed since the last call, each with its new form."""
        stored, dropped, self._stored, self._dropped = self._stored, self._dropped, {}, []
        return {old: new for new, old in stored.items()} | dict.fromkeys(dropped)

    def _match_unnamed(self, sightings: list[Sighting]) -> None:
        """Give each pin without a name to the sighting whose name is the end of the pin's path."""
        free = {s.item.relative: s for s in sightings if not (s.pinned or s.rival)}
        file_names = set(map(os.path.basename, free))
        for pinned in self._pins.named(""):
            if pinned in self._found or pinned.path.rpartition(os.sep)[2] not in file_names:
                continue
            if self._coverage.holds(pinned.path):
                continue
            if os.path.exists(pinned.path) and name_in_ledger(self._ledger, pinned.path):
                continue
            parts = pinned.path.split(os.sep)
            for start in range(1, len(parts)):
                sighting = free.get(os.sep.join(parts[start:]))
                if sighting and self.move(pinned, sighting):
                    break

    def _has_left(
        self, pinned: Pin, looked_at: dict[bytes, Sighting], departures: Departures
    ) -> bool:
        """Return whether a pin's photograph is no longer at its last known path."""
        source = os.fsencode(place := self._place_of(pinned))
        if pinned.is_lost or departures.is_respelled(os.fsencode(pinned.name), source):
            return True
        try:
            there = looked_at.get(source) or Sighting.of(Input(place, ""), source, os.stat(place))
        except (OSError, ValueError):
            return True
        if source not in looked_at and there.stamp == pinned.stamp:
            return False
        holds = self._holds(there, pinned)
        if there.is_damaged:
            self._on_damaged.add(pinned)
        return not holds

    def _may_return(self, pinned: Pin, sighting: Sighting) -> bool:
        """Return whether a pin's file may be on a disk that is away, and a sighting only a copy."""
        is_edited = sighting.digest != pinned.digest
        is_the_file = sighting.inode == pinned.inode and (
            is_edited or sighting.stamp == pinned.stamp
        )
        if is_the_file or pinned.is_lost or not pinned.name:
            return False
        return absence_of(self._place_of(pinned)) is Change.OUT_OF_REACH

    def _holds(self, sighting: Sighting, pinned: Pin) -> bool:
        """Return whether a sighting holds a pin's photograph, decoding it only if bytes differ."""
        if self._inspector.hash(sighting) != pinned.digest:
            self._inspector.identify([sighting])
        return change_between(pinned.content, sighting.content).keeps_photograph

    def _confirm(self, pinned: Pin, sighting: Sighting, name: str) -> None:
        """Put a pin on a sighting under `name`, and drop any earlier pin on the same file."""
        is_same = sighting.digest == pinned.digest
        now = replace(
            pinned,
            name=name,
            path=os.path.realpath(sighting.item.path),
            stamp=sighting.stamp,
            inode=sighting.inode,
            digest=sighting.content.digest,
            identity=pinned.identity if is_same else sighting.content.identity,
            is_lost=False,
            copy="",
        )
        sighting.pinned = self._rewrite(pinned, now)
        self._found.add(sighting.pinned)
        for other in self._near(sighting):
            is_earlier = other.path == now.path or not pinned.name
            is_on_it = is_earlier and other.name == name and other not in self._found
            if is_on_it and change_between(other.content, sighting.content).keeps_photograph:
                self._pins.remove(other)  # a later decision has replaced it
                self._dropped.append(self._stored.pop(other, other))

    def _rewrite(self, old: Pin, new: Pin) -> Pin:
        if new.line == old.line:
            return old
        self._pins.replace(old, new)
        self._stored[new] = self._stored.pop(old, old)
        if old in self._found:
            self._found.add(new)
        if self._loose is not None and old in self._loose:
            self._loose[new] = self._loose.pop(old)
        return new

    def _near(self, sighting: Sighting) -> list[Pin]:
        return self._pins.near(sighting.item.relative, sighting.item.path)

    def _place_of(self, pinned: Pin) -> str:
        """Return the last known path of a pin's photograph, by the ledger or else by the pin."""
        return os.fsdecode(entry.source) if (entry := self.entry_of(pinned)) else pinned.path

    def _unreported(self, pins: Iterable[Pin]) -> list[Pin]:
        return [pinned for pinned in pins if not (pinned.is_lost or pinned in self._on_damaged)]


def _filed_away(
    pinned: Pin, here: Sighting, by_inode: dict[int, Sighting], by_stamp: dict[str, Sighting]
) -> Sighting | None:
    """Return the sighting of the pinned file, if it has moved and `here` is only a new copy."""
    if here.inode == pinned.inode:
        return None
    moved = by_inode.get(pinned.inode) if pinned.inode else None
    if moved and (moved.stamp == pinned.stamp or here.digest == pinned.digest):
        return moved
    is_new_copy = here.digest == pinned.digest and here.stamp != pinned.stamp
    return by_stamp.get(pinned.stamp) if is_new_copy else None


def _better_name(pinned: Pin, name: str, seen: set[bytes]) -> str:
    """Return `name` or the pin's own name, whichever counts from the top of the source.

    A run over a part of the source sees shorter names, which must not replace the full ones.
    """
    is_fuller = name.endswith(os.sep + pinned.name) and os.fsencode(pinned.name) not in seen
    return name if is_fuller or not pinned.name else pinned.name
