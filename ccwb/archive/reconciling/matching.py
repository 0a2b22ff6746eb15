"""Pair files that have left their names with files that have arrived under others."""

import itertools
import operator
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from ccwb.archive.changes import Content
from ccwb.archive.entry import Entry
from ccwb.archive.folder import claim_on
from ccwb.archive.pins import Pin
from ccwb.archive.reconciling.sighting import Sighting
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
