"""A worker's part of a correction: it writes outputs aside, for the run's owner to put in place."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from ccwb.atomic import finish_file
from ccwb.batch.fingerprints import digest_of, stamp_at, stamp_of
from ccwb.errors import Transient
from ccwb.pipeline.files import correct_file, record_of
from ccwb.pipeline.outputs import Destination, in_the_way, writing
from ccwb.pipeline.plan import Plan
from ccwb.record import Record


class Staged(NamedTuple):
    path: str
    digest: str


class Existing(NamedTuple):
    stamp: str
    digest: str


@dataclass(frozen=True)
class Order:
    """`written` maps a target to the digests of what ccwb has put there, the latest first.

    `done_digest` is that of the input from which the latest were made, if with these options.
    """

    path: str
    stamp: str
    destination: Destination
    plan: Plan
    staging: str
    written: dict[str, list[str]]
    done_digest: str | None


@dataclass
class Outcome:
    """`record` is None where the outputs turned out to be up to date."""

    record: Record | None = None
    is_lasting: bool = True
    digest: str = ""
    staged: dict[str, Staged] = field(default_factory=dict)
    existing: dict[str, Existing] = field(default_factory=dict)

    def discard(self) -> None:
        for staged in self.staged.values():
            with suppress(OSError):
                os.unlink(staged.path)
        self.staged = {}


def fulfil(order: Order) -> Outcome:
    outcome = Outcome()
    try:
        outcome.record = _work(order, outcome)
    except Exception as error:
        outcome.record = record_of(order.path, error)
        outcome.is_lasting = not isinstance(error, Transient | MemoryError | OSError)
        outcome.discard()
    if _has_changed(order):
        outcome.discard()
        message = "it changed while it was read; the next run will take it"
        outcome.record, outcome.is_lasting = (
            Record(path=order.path, status="skipped", message=message),
            False,
        )
    return outcome


def _work(order: Order, outcome: Outcome) -> Record | None:
    options = order.plan.options
    with suppress(PermissionError):  # the pipeline will say so in its own words
        outcome.digest = digest_of(order.path) if os.path.isfile(order.path) else ""
    for target in order.destination.targets(options):
        if stamp := stamp_at(target):
            is_file = os.path.isfile(target) and not os.path.islink(target)
            outcome.existing[target] = Existing(stamp, digest_of(target) if is_file else "")
    found = {target: existing.digest for target, existing in outcome.existing.items()}
    for target, digest in found.items():
        if digest not in order.written.get(target, [digest]) and not options.force:
            raise in_the_way(target, edited=True)
    latest = {
        t: order.written[t][0] for t in order.destination.targets(options) if t in order.written
    }
    if order.done_digest == outcome.digest and latest and found == latest:
        return None
    return correct_file(order.path, order.destination, order.plan, _StagedOutputs(order, outcome))


def _has_changed(order: Order) -> bool:
    try:
        return stamp_of(os.stat(order.path)) != order.stamp
    except OSError:
        return False


class _StagedOutputs(NamedTuple):
    order: Order
    outcome: Outcome

    @contextmanager
    def open(self, target: str) -> Iterator[BinaryIO]:
        # The staging folder is never made here: if it has gone, so has the output folder.
        path = os.path.join(self.order.staging, os.urandom(8).hex())
        self.outcome.staged[target] = Staged(path, "")
        with writing(target):
            with open(path, "x+b") as file:
                yield file
                finish_file(file, os.stat(self.order.path).st_mtime_ns)
            self.outcome.staged[target] = Staged(path, digest_of(path))
