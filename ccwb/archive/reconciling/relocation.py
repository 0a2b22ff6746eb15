"""Notice that a whole source has been moved or copied."""

import os
from collections import defaultdict

from ccwb.archive.changes import change_between
from ccwb.archive.entry import Entry, size_in
from ccwb.archive.folder import is_within
from ccwb.archive.ledger import Ledger
from ccwb.archive.reconciling.matching import last_parts
from ccwb.archive.reconciling.sighting import Inspector, Sighting
from ccwb.archive.sources import Coverage, root_of


class Relocations:
    """The root folders that have moved. One has when over half its files turn up under another."""

    def __init__(self, ledger: Ledger, coverage: Coverage) -> None:
        self._ledger, self._coverage = ledger, coverage
        self._met: dict[tuple[str, str], set[bytes]] = defaultdict(set)  # by old and new root
        self._roots: dict[str, str] = {}

    def note_met(self, entry: Entry, sighting: Sighting) -> None:
        """Note that the photograph of `entry` was met as `sighting`, perhaps under a new root."""
        old, new = _root_of(entry.name, entry.source), _root_of(sighting.name, sighting.source)
        # An album inside the source may hold copies of its files, and is not its new place.
        is_album = (is_within(new, old) or is_within(old, new)) and os.path.exists(entry.source)
        if old != new and not is_album and self._coverage.folders:
            self._met[old, new].add(entry.name)

    def look_closer(self, sightings: list[Sighting], inspector: Inspector, files_seen: int) -> None:
        """Count the renamed and retagged files too, if the run met no file at its old path."""
        met, others = sum(map(len, self._met.values())), [s for s in sightings if not s.is_same]
        if met + len(others) < files_seen or not self._coverage.folders:
            return
        for sighting in others:
            if self._ledger.has_size(size_in(sighting.stamp)):
                for entry in self._ledger.with_digest(inspector.hash(sighting)):
                    is_namesake = last_parts(entry.name) == last_parts(sighting.name)
                    if met or is_namesake or not os.path.exists(entry.source):
                        self.note_met(entry, sighting)
        for sighting in others:
            if (known := sighting.known) and known.identity and known.source != sighting.source:
                inspector.identify([sighting])
                if not change_between(known.content, sighting.content).keeps_photograph:
                    break  # it is likely another card, whose every file would be decoded in vain
                self.note_met(known, sighting)

    def settle(self, files_seen: int) -> bool:
        """Point the ledger at each root that has moved, and return whether any root has."""
        met, self._met = self._met, defaultdict(set)
        behind: dict[str, list[bytes]] = {old: [] for old, _ in met}
        for name, source in self._ledger.sources() if met else ():
            if (names := behind.get(_root_of(name, source))) is not None:
                names.append(name)
        for old, new in sorted(met, key=lambda roots: -len(met[roots])):
            unmet = [name for name in behind[old] if name not in met[old, new]]
            if old in self._roots or not self._has_moved(
                old, unmet, len(met[old, new]), files_seen
            ):
                continue
            self._roots[old] = new
            for entry in filter(None, map(self._ledger.get, behind[old])):
                self._ledger.put(entry._replace(source=os.path.join(os.fsencode(new), entry.name)))
        return bool(met and self._roots)

    def follow(self, path: str) -> str:
        """Return where a path is now, which is the same path unless its root has moved."""
        for roots in self._roots.items():
            for old, new in (roots, map(os.path.realpath, roots)):
                if is_within(path, old) and not (is_within(new, old) and is_within(path, new)):
                    return os.path.normpath(os.path.join(new, os.path.relpath(path, old)))
        return path

    def _has_moved(self, old: str, unmet: list[bytes], met: int, files_seen: int) -> bool:
        """Return whether the root `old` has moved, given that `met` of its files are elsewhere.

        `unmet` holds the names of the root's other entries.
        """
        if self._coverage.holds(os.path.join(old, "")):  # the run walks both
            return False
        paths = (os.path.join(old, os.fsdecode(name)) for name in unmet)
        if remaining := sum(map(os.path.lexists, paths)):
            return met > remaining
        # With the old place gone, files that were deleted long ago cannot be told from the rest.
        return met > min(len(unmet), files_seen - met)


def _root_of(name: bytes, source: bytes) -> str:
    return root_of(os.fsdecode(source), os.fsdecode(name))
