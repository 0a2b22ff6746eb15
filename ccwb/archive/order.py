"""What passes between a run and its workers."""

import os
from dataclasses import dataclass, field
from typing import NamedTuple

from ccwb.archive.changes import Content
from ccwb.archive.entry import Entry, Written
from ccwb.archive.staleness import Stale
from ccwb.batch.discovery import Input
from ccwb.pipeline.decision import Decision
from ccwb.pipeline.outputs import Destination, Staged, discard
from ccwb.pipeline.setup import Setup
from ccwb.record import Record


@dataclass(frozen=True, kw_only=True)
class Order:
    """The work on one input. `known` is the input's old entry, and `entry` the start of its new."""

    item: Input
    info: os.stat_result
    why: Stale
    setup: Setup  # with the photograph's pin, if it has one
    destination: Destination
    known: Entry | None
    entry: Entry

    @property
    def path(self) -> str:
        return self.item.path

    @property
    def mirrored(self) -> str:
        """The input's name under the output folder, to which each output adds its suffix."""
        return self.destination.copy

    @property
    def targets(self) -> list[str]:
        """The paths of the outputs that this order may write."""
        return [self.mirrored + suffix for suffix in self.entry.suffixes.split("/")]

    @property
    def places(self) -> dict[str, str]:
        """The paths of the targets, and of outputs that earlier options gave, by suffix."""
        suffixes = [*self.entry.suffixes.split("/"), *self.entry.outputs]
        return {suffix: self.mirrored + suffix for suffix in suffixes}

    def history_of(self, target: str) -> list[Written]:
        """Return the files that ccwb has put at `target`, the latest first."""
        return self.entry.outputs.get(target.removeprefix(self.mirrored), [])

    def own_file(self, target: str, digest: str) -> Written | None:
        """Return the output that ccwb put at `target` with this digest, or None if it put none."""
        return next((each for each in self.history_of(target) if each.digest == digest), None)


class Existing(NamedTuple):
    """What a worker found at the path of an output, before anything was replaced."""

    stamp: str = ""
    digest: str = ""
    # Whether the file has the staged file's pixels. Found out only where an identity is missing.
    has_same_pixels: bool = False
    # Whether the file has more pixels than the input. Found out only for a turned photograph.
    is_larger: bool = True


@dataclass
class Outcome:
    """A worker's answer to an order. `record` is None if the outputs proved to be up to date."""

    record: Record | None = None
    is_lasting: bool = True  # false if the next run is to try the input again
    digest: str = ""
    identity: str = ""
    decision: Decision | None = None
    staged: dict[str, Staged] = field(default_factory=dict)
    existing: dict[str, Existing] = field(default_factory=dict)

    @property
    def content(self) -> Content:
        return Content(self.digest, self.identity)

    def discard(self) -> None:
        """Delete the staged files that have not been put in place."""
        discard(self.staged)
