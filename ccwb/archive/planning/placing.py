"""Plan what becomes of a file whose name is needed."""

import hashlib
import itertools
import json
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ccwb.access import users_attributes
from ccwb.archive import steps as do
from ccwb.archive.changes import Change, change_between
from ccwb.archive.entry import Entry, Written, ctime_of, inode_of
from ccwb.archive.folder import EARLIER, OutputFolder, file_above, folded
from ccwb.archive.ledger import Ledger, Problem
from ccwb.archive.ownership import Ownership
from ccwb.archive.records import BLOCKED, rerun_record, with_record
from ccwb.archive.staleness import failure_stamp
from ccwb.archive.steps import Occupant, Step
from ccwb.archive.worker import Existing, Order, Outcome
from ccwb.batch.discovery import Input
from ccwb.batch.names import SIDECAR_SUFFIXES, is_media
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import PhotoError, Skipped
from ccwb.pipeline.decision import packed
from ccwb.pipeline.outputs import in_the_way
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, record_of, with_notes

_LONGEST_NAME = 255
_CAUSES = {
    Change.LESSENED: "it has lost a part or is damaged, so ",
    Change.UNPROVEN: "it may not hold all that it did when an earlier ccwb read it, so ",
}


class Aside:
    """Plans the steps that keep a file beside its old name, or in this run's part of the bin."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder, self._bin_name = folder, time.strftime("%Y-%m-%dT%H%M%S")
        self._displaced_stems: set[str] = set()

    def make_way(self, file: Occupant, item: Input, is_larger: bool = True) -> list[Step]:
        """Return the step that frees the name of an output of `item`, unless it can be remade.

        `is_larger` says whether the output may have more pixels than the input has now.
        """
        if file.can_be_made_again:
            return []
        if file.own is None or file.own.may_be_original:
            is_precious = True
        elif file.change in (Change.TURNED, Change.UNPROVEN):
            is_precious = is_larger and file.change is Change.TURNED
        else:
            stem, suffix = os.path.splitext(folded(item.relative))
            is_picture = item.kind == "photo" or file.own.identity or is_media(item.relative)
            is_of_displaced = suffix in SIDECAR_SUFFIXES and stem in self._displaced_stems
            is_precious = bool(is_picture or is_of_displaced)
        return [self.beside(file, item) if is_precious else self.into_bin(file, item)]

    def beside(self, file: Occupant, item: Input) -> do.SetAside:
        whole, name = folded(item.relative), os.fsencode(item.relative)
        self._displaced_stems |= {whole, os.path.splitext(whole)[0]}
        return do.SetAside(
            file, name_beside(file.path), name, item.path, _CAUSES.get(file.change, "")
        )

    def into_bin(self, file: Occupant, item: Input) -> do.Bin:
        relative = file.path.removeprefix(self._folder.prefix)
        runs = _numbered(os.path.join(self._folder.bin, self._bin_name), "")
        place = next(p for run in runs if self._is_free(p := os.path.join(run, relative)))
        return do.Bin(
            file, place, os.fsencode(item.relative), item.path, _CAUSES.get(file.change, "")
        )

    def _is_free(self, path: str) -> bool:
        # A file in the place of the bin itself blocks every path, and the move will say so.
        return not os.path.lexists(path) and file_above(path) in (None, self._folder.bin)


def name_beside(path: str, *, merges: bool = True) -> str:
    """Return a free NAME.earlier-1a2b3c4d.EXT for the file at NAME.EXT.

    With `merges`, it may be the name of a file that was kept before and has the same bytes.
    """
    folder, name = os.path.split(path)
    stem, suffix = os.path.splitext(name)
    while len(os.fsencode(stem + suffix)) > _LONGEST_NAME - 24 and stem:
        stem = stem[:-1]
    digest = digest_at(path) or os.urandom(4).hex()  # a folder has no digest
    names = _numbered(os.path.join(folder, f"{stem}{EARLIER}{digest[:8]}"), suffix)
    return next(n for n in names if not os.path.lexists(n) or (merges and digest_at(n) == digest))


def _numbered(stem: str, suffix: str) -> Iterator[str]:
    return (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in itertools.count(1))


@dataclass
class Planner:
    """What every planner of a run knows. A planner reads the disk, and changes nothing."""

    folder: OutputFolder
    ledger: Ledger
    setup: Setup
    ownership: Ownership
    aside: Aside


@dataclass
class Placer(Planner):
    """Plans the steps that follow a worker's outcome.

    `may_be_renamed` says whether a failed input may be one whose good output has another name.
    """

    may_be_renamed: Callable[[Entry], bool]

    def plan(self, order: Order, outcome: Outcome) -> tuple[list[Step], Record]:
        """Return the steps that place an outcome's files and store its entry, and its record."""
        entry, known, record, steps = order.entry, order.known, outcome.record, list[Step]()
        if record is None:
            assert known is not None
            entry = known._replace(source=entry.source, claim=entry.claim, run=entry.run)
            record = rerun_record(entry, order.path, order.mirrored)
        elif not outcome.is_lasting:
            return failing(order, record), record
        else:
            entry = entry._replace(digest=outcome.digest)
            try:
                if record.status != "failed":
                    steps, entry, record = self._placed(order, outcome, record)
                elif outcome.staged and self._has_no_output(order, entry):
                    record = with_notes(replace(record, output=order.mirrored), ["copied as it is"])
                    steps, entry, record = self._placed(order, outcome, record)
            except Skipped as reason:
                record = record_of(order.path, reason)
            entry = with_record(entry, record, order.mirrored)
            entry = entry._replace(identity=outcome.identity, decision=packed(outcome.decision))
            record = _as_reported(record, entry, known)
        has_failed = entry.state == "failed"
        entry = entry._replace(
            stamp=failure_stamp(order.info, order.setup) if has_failed else order.entry.stamp,
            claim=entry.claim if entry.has_outputs else None,
            awaits_mirror=int(has_failed and not order.setup.options.archive.mirror),
        )
        tags, entry = tagging(entry, order.info, order.mirrored)
        written = {step.target for step in steps if isinstance(step, do.Write)}
        steps += [tag for tag in tags if isinstance(tag, do.Tag) and tag.path not in written]
        steps += [do.SetProblem(entry.source, None), do.Save(entry, entry.suffixes.split("/"))]
        return steps, record

    def _has_no_output(self, order: Order, entry: Entry) -> bool:
        """Return whether a failed input has no output under any name, but for an earlier copy."""
        now = (order.own_file(p, digest_at(p)) for p in order.places.values() if stamp_at(p))
        return all(now) and not self.may_be_renamed(entry)

    def _placed(
        self, order: Order, outcome: Outcome, record: Record
    ) -> tuple[list[Step], Entry, Record]:
        """Return the steps for each of an input's outputs, with its entry and record after them.

        Raises `Skipped` if a file is in the way that ccwb may not replace.
        """
        steps, ahead, after = list[Step](), order.entry.outputs, {}
        for suffix, target in order.places.items():
            existing = _existing_now(target, outcome)
            own, history = order.own_file(target, existing.digest), order.history_of(target)
            old = Occupant.at(target, own, existing.change)._replace(stamp=existing.stamp)
            if staged := outcome.staged.get(target):
                is_there = existing.digest == staged.digest
                is_copy = staged.digest == outcome.digest
                may_be_original = is_there and (own.may_be_original if own else is_copy)
                new = Written(staged.digest, *outcome.content, may_be_original, outcome.parts)
                # Until the rename both are ccwb's. Then an old file that is put back is the user's.
                ahead[suffix], after[suffix] = [new, own] if own and not is_there else [new], [new]
                if not is_there:
                    steps += self._under_new(old, existing, order, outcome) if old.stamp else []
                    attributes = _attributes(old, order) | self.ownership.mark(order.entry, new)
                    steps.append(do.Write(staged.path, target, order.path, attributes, old))
                elif own not in (order.known.outputs.get(suffix, []) if order.known else []):
                    record = with_notes(
                        record, ["the existing output is the same, and was adopted"]
                    )
            elif own:
                ahead[suffix] = [own]
                steps += (away := self._without_new(old, existing, order, outcome, record))
                after |= {} if away else {suffix: [own]}
            elif existing.stamp and history:
                if target in order.targets and not order.setup.options.output.force:
                    raise in_the_way(target, edited=True)
                after[suffix] = history[:1]
        entry = order.entry._replace(digest=outcome.digest)
        steps = [do.SaveAhead([entry.with_outputs(ahead)]), *steps] if steps else []
        return steps, entry.with_outputs(after), record

    def _under_new(
        self, old: Occupant, existing: Existing, order: Order, outcome: Outcome
    ) -> list[Step]:
        """Return the steps that make way for a new output."""
        if old.own:
            return self.aside.make_way(old, order.item, existing.is_larger)
        history = order.history_of(old.path)
        if not order.setup.options.output.force:
            raise in_the_way(old.path, edited=bool(history))
        if os.path.isdir(old.path) and not os.path.islink(old.path):
            raise PhotoError(f"its output {old.path} is a folder")
        change = change_between(history[0].origin, outcome.content) if history else Change.SAME
        is_precious = existing.digest and (
            not change.keeps_photograph or existing.digest == outcome.digest
        )
        return [(self.aside.beside if is_precious else self.aside.into_bin)(old, order.item)]

    def _without_new(
        self, old: Occupant, existing: Existing, order: Order, outcome: Outcome, record: Record
    ) -> list[Step]:
        """Return the steps for an earlier output that no new output replaces.

        If the input no longer holds all that it did, the output must give up its name all the same.
        """
        if not (old.change.keeps_pixels or old.change is Change.UNPROVEN):
            return self.aside.make_way(old, order.item, existing.is_larger)
        # Under --only-changed the picture needs no output any more, and the old one would mislead.
        misleads = record.status == "ok" and not outcome.staged and old.path in order.targets
        if not misleads or existing.digest == outcome.digest:
            return []
        return self.aside.make_way(old, order.item) or [self.aside.into_bin(old, order.item)]


def failing(order: Order, record: Record) -> list[Step]:
    """Return the step for an input that the next run is to try again."""
    problem = Problem("", record.message or "") if record.status == "failed" else None
    return [do.SetProblem(order.entry.source, problem)]


def tagging(entry: Entry, info: os.stat_result, mirrored: str) -> tuple[list[Step], Entry]:
    """Return the steps that carry an input's changed extended attributes over, and its entry."""
    changed, attributes = _changed_attributes(entry)
    if not entry.action:  # the outputs are edited, or are of an earlier version of the input
        changed, attributes = {}, entry.attributes
    steps: list[Step] = [do.Tag(mirrored + suffix, changed) for suffix in entry.outputs if changed]
    return steps, entry._replace(inode=inode_of(info), ctime=ctime_of(info), attributes=attributes)


def _attributes(old: Occupant, order: Order) -> dict[str, bytes | None]:
    """Return a new output's attributes. What a person set on the old one stays, if it can."""
    is_anothers = order.item.kind == "photo" and old.own and not old.change.keeps_photograph
    set_on_old = {} if is_anothers or not order.history_of(old.path) else users_attributes(old.path)
    return users_attributes(order.path) | set_on_old | _changed_attributes(order.entry)[0]


def _changed_attributes(entry: Entry) -> tuple[dict[str, bytes | None], str]:
    """Return the attributes of an input that differ from its entry's, and the entry's new text."""
    values = users_attributes(os.fsdecode(entry.source))
    now = {name: hashlib.sha256(value).hexdigest()[:8] for name, value in values.items()}
    try:
        before = dict(json.loads(entry.attributes or "{}"))
    except (ValueError, TypeError):
        before = {}
    changed = {name: values.get(name) for name in now | before if now.get(name) != before.get(name)}
    return changed, json.dumps(now) if now else ""


def _as_reported(record: Record, entry: Entry, known: Entry | None) -> Record:
    if record.reason in BLOCKED:
        is_new = not known or (known.digest, known.pin) != (entry.digest, entry.pin)
        return replace(record, is_warning=is_new)
    if known is None and any(own.may_be_original for own, *_ in entry.outputs.values()):
        message = "up to date: a copy is there already"
        return replace(record, status="skipped", action="up-to-date", message=message)
    return record


def _existing_now(target: str, outcome: Outcome) -> Existing:
    """Return what the worker saw at a target, unless the file has changed since."""
    seen, stamp = outcome.existing.get(target, Existing()), stamp_at(target)
    if stamp == seen.stamp or (digest := digest_at(target)) == seen.digest:
        return seen._replace(stamp=stamp)
    return Existing(stamp, digest)
