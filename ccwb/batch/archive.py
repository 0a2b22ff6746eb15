"""Keep an output folder up to date. Only this side of a run touches the ledger, or an output."""

import json
import os
import shutil
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

from ccwb.atomic import move_into_place
from ccwb.batch import fingerprints
from ccwb.batch.answers import packed, planned, remembered
from ccwb.batch.discovery import STATE_FOLDER, Input
from ccwb.batch.fingerprints import digest_of, recipe_of, stamp_at, stamp_of
from ccwb.batch.ledger import Entry, Ledger
from ccwb.batch.lock import locked
from ccwb.batch.run import Job
from ccwb.batch.staging import Order, Outcome, fulfil
from ccwb.batch.tree import OutputTree
from ccwb.errors import PhotoError, Skipped, Transient, cause
from ccwb.pipeline.files import record_of, with_notes
from ccwb.pipeline.outputs import Destination, in_the_way, refuse_to_replace, writing
from ccwb.pipeline.plan import Plan
from ccwb.record import Record

_PLACING = "placing"
_UNSEEN = Record(path="", status="skipped")  # it is only counted


@contextmanager
def open_archive(tree: OutputTree, plan: Plan) -> Iterator["Archive"]:
    state = os.path.join(tree.folder, STATE_FOLDER)
    ledger, temporary = os.path.join(state, "ledger.sqlite"), os.path.join(state, "tmp")
    run = os.urandom(8).hex()
    with ExitStack() as stack:
        if not plan.options.dry_run:
            tree.create(STATE_FOLDER)
            stack.enter_context(locked(os.path.join(state, "lock"), tree.folder))
            shutil.rmtree(temporary, ignore_errors=True)  # what a killed run left
            tree.create(STATE_FOLDER, "tmp", run)
            stack.callback(shutil.rmtree, temporary, ignore_errors=True)
        opened = stack.enter_context(closing(Ledger(ledger, read_only=plan.options.dry_run)))
        yield Archive(tree, plan, opened, os.path.join(temporary, run))


class Archive:
    def __init__(self, tree: OutputTree, plan: Plan, ledger: Ledger, staging: str) -> None:
        self._tree, self._plan, self._ledger, self._staging = tree, plan, ledger, staging
        self._run, self._here = os.path.basename(staging), os.getcwd()
        self._recipes = {raw: recipe_of(plan, of_raw=raw) for raw in (False, True)}
        self._in_flight: dict[bytes, bytes] = {}

    def start(self, item: Input, plan: Plan) -> Record | Job:
        """Answer from the ledger if nothing has changed, and else give the work to do."""
        options = plan.options
        try:
            status = os.stat(item.path)
        except (OSError, ValueError) as error:
            return self._unreachable(item, error)
        name, source = os.fsencode(item.relative), self._source_of(item)
        known = self._ledger.get(name)
        if (
            known
            and known.source != source
            and _is_other_file(known, item.path, options.force, self._run)
        ):
            return self._lose_to(known.source, item, status)
        if known and (record := self._from_ledger(known, item, status, plan)):
            if known.source != source:
                self._ledger.put(known._replace(source=source))
            return record
        if abs(time.time() - status.st_mtime) < options.min_age:
            raise Skipped(f"changed less than {options.min_age:g} s ago; a later run will take it")

        mirrored = self._tree.prefix + item.relative
        destination = Destination.of(item.path, mirrored, options)
        for target in destination.targets(options):
            self._tree.check(target)
            refuse_to_replace(item.path, target)
        suffix = destination.picture.removeprefix(mirrored)
        claim = os.fsencode(unicodedata.normalize("NFC", item.relative + suffix).casefold())
        if rival := self._rival(claim, name):
            return self._lose_to(rival, item, status)

        entry = Entry(
            name, source, stamp_of(status), "", self._recipe(plan, bool(suffix)),
            fingerprints.version_with_models(), _PLACING,
            "/".join(t.removeprefix(mirrored) for t in destination.targets(options)), "",
            known.written if known else "{}", "{}", claim, self._run,
        )  # fmt: skip
        self._in_flight[claim] = source
        if options.dry_run:
            return planned(item, known, entry, destination.picture, options.force)
        is_done = known and known.state == "ok" and self._is_current(known, plan, bool(suffix))
        written = {mirrored + s: digests for s, digests in json.loads(entry.written).items()}
        order = Order(
            item.path, entry.stamp, destination, plan, self._staging, written,
            known.digest if known and is_done else None,
        )  # fmt: skip
        return Job(partial(fulfil, order), partial(self._finish, order, known, entry, status))

    def _source_of(self, item: Input) -> bytes:
        if item.path.startswith("/"):  # the usual case, without the cost of joining
            return os.fsencode(item.path)
        return os.fsencode(os.path.join(self._here, item.path))

    def _recipe(self, plan: Plan, of_raw: bool) -> str:
        return self._recipes[of_raw] if plan is self._plan else recipe_of(plan, of_raw=of_raw)

    def _is_current(self, known: Entry, plan: Plan, of_raw: bool) -> bool:
        options = plan.options
        if options.force or (
            options.refresh and known.version != fingerprints.version_with_models()
        ):
            return False
        return known.recipe == self._recipe(plan, of_raw)

    def _from_ledger(
        self, known: Entry, item: Input, status: os.stat_result, plan: Plan
    ) -> Record | None:
        """The path of a rerun: it must cost little more than the two `stat` calls."""
        suffixes, mirrored = known.suffixes.split("/"), self._tree.prefix + item.relative
        if known.state == "failed":
            if plan.options.retry_failed or known.stamp != self._failure_stamp(status):
                return None
        elif known.state == _PLACING or known.stamp != stamp_of(status):
            return None
        if not self._is_current(known, plan, bool(suffixes[0])):
            return None
        if known.state != "failed" and known.stamps != _stamps(mirrored, suffixes):
            return None
        return remembered(known, item.path, mirrored) if plan.options.shows_records else _UNSEEN

    def _failure_stamp(self, status: os.stat_result) -> str:
        """A change of permissions, or of --max-pixels, may cure a failure too."""
        access = f"{status.st_mode}:{status.st_uid}:{status.st_gid}"
        return f"{stamp_of(status)}:{access}:{self._plan.options.pixel_limit:g}"

    def _rival(self, claim: bytes, name: bytes) -> bytes | None:
        if claim in self._in_flight:
            return self._in_flight[claim]
        rival = self._ledger.rival(claim, name)
        return rival.source if rival and os.path.exists(rival.source) else None

    def _lose_to(self, rival: bytes, item: Input, status: os.stat_result) -> Record:
        if _is_same_file(rival, item.path):
            raise Skipped("given twice")
        message = f"{os.fsdecode(rival)} has the same output; rename one of them"
        return self._fail_once(item, self._failure_stamp(status), message)

    def _unreachable(self, item: Input, error: Exception) -> Record:
        message = f"cannot read it: {cause(error)}"
        if os.path.islink(item.path):  # a broken link is there to stay; a missing path is news
            return self._fail_once(item, stamp_at(item.path), message)
        raise Transient(message)

    def _fail_once(self, item: Input, stamp: str, message: str) -> Record:
        """For a failure that is found anew by every run, and so needs no retry."""
        name = os.fsencode(item.relative) + b"\0" + self._source_of(item)
        known, record = (
            self._ledger.get(name),
            Record(path=item.path, status="failed", message=message),
        )
        entry = Entry(
            name, b"", stamp, "", "", "", "failed", "", "", "{}", packed(record, ""), None, ""
        )
        if known and known.stamp == stamp and not self._plan.options.retry_failed:
            return remembered(entry, item.path, "")
        self._ledger.put(entry)
        return record

    def _finish(
        self,
        order: Order,
        known: Entry | None,
        entry: Entry,
        status: os.stat_result,
        result: Callable[[], Outcome],
    ) -> Record:
        assert entry.claim is not None
        del self._in_flight[entry.claim]
        mirrored = order.destination.copy
        try:
            outcome = result()
        except PhotoError as error:  # the worker crashed or hung
            outcome = Outcome(record_of(order.path, error), not isinstance(error, Transient))
        entry = entry._replace(digest=outcome.digest)
        if (record := outcome.record) is None:
            assert known is not None
            entry = entry._replace(state="ok", version=known.version, record=known.record)
            record = remembered(entry, order.path, mirrored)
        else:
            try:
                entry, record = self._place(order, outcome, entry, record)
            except Skipped as reason:
                record = record_of(order.path, reason)
            finally:
                outcome.discard()
            entry = entry._replace(state=record.status, record=packed(record, mirrored))
        if outcome.is_lasting:
            self._ledger.put(
                entry._replace(
                    stamp=self._failure_stamp(status) if record.status == "failed" else entry.stamp,
                    stamps=_stamps(mirrored, entry.suffixes.split("/")),
                    claim=entry.claim if entry.written != "{}" else None,
                ),
            )
        return record

    def _place(
        self, order: Order, outcome: Outcome, entry: Entry, record: Record
    ) -> tuple[Entry, Record]:
        written, moves = json.loads(entry.written), {}
        for target, staged in outcome.staged.items():
            stamp, digest = outcome.existing.get(target, ("", ""))
            is_ours = digest in order.written.get(target, ())
            if stamp_at(target) != stamp or (stamp and digest != staged.digest and not is_ours):
                if not order.plan.options.force:
                    raise in_the_way(target)
                digest = ""
            if digest != staged.digest:
                moves[target] = staged.path
            elif not is_ours:
                record = with_notes(record, ["the existing output is the same, and was adopted"])
            written[target.removeprefix(order.destination.copy)] = [
                staged.digest,
                *[digest] * is_ours,
            ]
        entry = entry._replace(written=json.dumps(written))
        if moves:
            # Said before it is done: whenever the run dies, the next knows these files as its own.
            self._ledger.put(entry, at_once=True)
        for target, path in moves.items():
            with writing(target):
                move_into_place(path, target)
        return entry, record


def _is_other_file(known: Entry, path: str, force: bool, run: str) -> bool:
    """Whether the entry is for another photograph of the same name, and not for a moved one."""
    if (
        known.written == "{}"
        or not os.path.exists(known.source)
        or _is_same_file(known.source, path)
    ):
        return False
    if known.run == run:
        return True
    with suppress(OSError):
        return not force and digest_of(path) != known.digest
    return True


def _is_same_file(first: bytes, second: str) -> bool:
    return os.path.realpath(first) == os.path.realpath(os.fsencode(second))


def _stamps(mirrored: str, suffixes: list[str]) -> str:
    return "/".join([stamp_at(mirrored + suffix) for suffix in suffixes])
