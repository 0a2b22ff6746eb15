"""What Write would do with each file, in the page's words. Dry runs say it, and nothing else."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Literal, NamedTuple

from ccwb.archive.reconciling.reconciler import Finding
from ccwb.archive.records import BLOCKED
from ccwb.archive.staleness import Stale
from ccwb.batch.discovery import Input
from ccwb.batch.spread import Finished, spread
from ccwb.digests import stamp_at
from ccwb.errors import CcwbError
from ccwb.modes.registry import DEFAULT_MODE
from ccwb.operations.correct import Foreseen
from ccwb.operations.setups import Setups
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import AS_IS
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.writing import write_sidecar
from ccwb.record import Record, record_of
from ccwb.review.catalog import Photo
from ccwb.sidecars.writing import Sidecar, sidecar_of

_NEW, _MOVED = "new, or without an output yet", "renamed, so that the output follows"
_CHANGED = "changed since the last run"
_WHY_ELSE = {
    Stale.NEW: _NEW,
    Stale.WANTS_COPY: _NEW,
    Stale.OPTIONS: "written with other options than this review has",
    Stale.FORCED: "to be done again because of --force",
    Stale.UPGRADED: "written by an earlier version of ccwb",
    Stale.INPUT: _CHANGED,
    Stale.SIDECAR: _CHANGED,
    Stale.INTERRUPTED: "left unfinished by the last run",
    Stale.FAILED: "to be tried again after a failure",
    Stale.OUTPUT: "with an output that is missing",
}
_TO_COMPARE = "with a file in the output's place, which is only compared"
_FOR_UNREACHABLE = "Mount its disk or make it readable, or else remove it."
_ONLY_A_WHITE = "its sidecar holds only the white. A review without --sidecar writes the rest."
_REMEDIES = {
    **dict.fromkeys(BLOCKED, "Or move that file away, and write again."),
    "unlisted": "Decide on it here, or add it to the table.",
}


class Line(NamedTuple):
    """One file that Write would do, or cannot do.

    One that it cannot do is "blocked" if something stays unwritten, and else only a "warning".
    """

    path: str
    kind: Literal["decided", "other", "blocked", "warning"]
    words: str = ""  # why it would be written; or else the cause and the remedy
    photo: Photo | None = None
    has_output: bool = False  # from an earlier run


class Forecast(NamedTuple):
    """What Write would do."""

    due: set[str]  # the paths of all the files that it would write
    decided: set[str]  # those of them that wait for a decision, or for its undoing
    others: Counter[str]  # how many more, by the reason in words
    obstacles: list[Line]  # the blocked ones first

    @classmethod
    def of(cls, lines: Iterable[Line]) -> "Forecast":
        forecast = cls(set(), set(), Counter(), [])
        for line in lines:
            if line.kind in ("blocked", "warning"):
                forecast.obstacles.append(line)
            elif line.path not in forecast.due:
                forecast.due.add(line.path)
                if line.kind == "decided":
                    forecast.decided.add(line.path)
                else:
                    forecast.others[line.words] += 1
        forecast.obstacles.sort(key=lambda line: line.kind)
        return forecast

    @property
    def needs_consent(self) -> bool:
        return bool(self.others.keys() - {_NEW, _MOVED, _TO_COMPARE})


def line_of(foreseen: Foreseen, photo: Photo | None) -> Line | None:
    """Return the line for a part of the plan of `correct`, or None if the file is up to date."""
    record, found, why = foreseen
    if record.action == "up-to-date":
        return None
    if not isinstance(found, Finding):
        blocks = record.reason not in ("pin-lost", "duplicate")
        return obstacle(record, blocks=blocks, remedy=_FOR_UNREACHABLE * bool(found and blocks))
    if record.action == "moved":
        return Line(found.path, "other", _MOVED)
    if why and (record.status == "ok" or found.known is None):
        pin = found.pinned.decision.fingerprint if found.pinned else ""
        has_output = bool(found.known and found.known.has_outputs)
        if pin != (found.known.pin if found.known else "") or (pin and why is Stale.OUTPUT):
            return Line(found.path, "decided", "", photo, has_output)
        words = _WHY_ELSE[why] if record.output else _TO_COMPARE
        return Line(found.path, "other", words, photo, has_output)
    if photo and photo.is_written and photo.entry.state == "failed":
        return unreadable(photo)
    is_left_out = record.reason in ("unlisted", "duplicate")
    return obstacle(record, blocks=not is_left_out)


def as_estimated(line: Line, setup: Setup) -> Line | None:
    """Return a plan's line as the photograph's estimate amends it, or None if nothing is written.

    A plan decodes nothing, so it cannot tell that a file is damaged or will be left out.
    """
    photo, archive, output = line.photo, setup.options.archive, setup.options.output
    if photo and photo.entry.state == "failed":
        return line if archive.mirror and not line.has_output else unreadable(photo)
    if photo is None or (record := photo.record) is None:
        return line
    action = record.action
    if photo.pinned:
        is_made_anew = photo.is_raw or output.convert or output.max_size
        action = "unchanged" if photo.pinned.decision == AS_IS and not is_made_anew else "corrected"
    # An earlier output that has to give way is work too.
    if action == "unchanged" and archive.only_changed:
        return line if line.has_output else None
    is_written = action in ("corrected", "unchanged") or setup.copies_skipped
    return line if is_written or (line.has_output and line.words == _CHANGED) else None


def unreadable(photo: Photo) -> Line:
    """Return the line for a photograph that fails. Only a decision on it can be unwritten."""
    cause = photo.record.message if photo.record else "it fails"
    words = f"{cause}. Put a good copy in its place, or start the review with --retry-failed."
    return Line(
        photo.path, "blocked" if photo.pinned or photo.has_waiting_pin else "warning", words
    )


def obstacle(record: Record, *, blocks: bool, remedy: str = "") -> Line:
    """Return the line for a record that gives a cause, and mostly a remedy too."""
    message = (record.message or "").removeprefix("failed before: ")
    words = f"{message}. {remedy or _REMEDIES.get(record.reason or '', '')}".strip()
    return Line(record.path, "blocked" if blocks else "warning", words)


class _Task(NamedTuple):
    path: str
    setup: Setup


def _rehearse_sidecar(task: _Task) -> Sidecar:
    with open_sampled(task.path, task.setup) as (opened, sampled):
        assessed = assess(sampled, task.setup)
    return write_sidecar(task.path, opened, assessed, task.setup.options.output)


class SidecarPlan:
    """The dry run of `estimate --sidecar --pins`, raw by raw.

    Each takes a decoding, so its answer is kept for as long as the raw's `terms` stay the same.
    """

    def __init__(self, setups: Setups) -> None:
        self._setups, self._kind = setups, str(setups.usual.options.output.sidecar)
        self._answers: dict[Photo, tuple[object, Sidecar | Record]] = {}

    def terms(self, photo: Photo) -> tuple[str, str, str]:
        """Return what an answer depends on: the pin, the raw and the sidecar, as they are now."""
        stamp = stamp_at(sidecar_of(photo.path, self._kind), follow_links=True)
        return photo.decision_key if photo.pinned else "", photo.sighted, stamp

    def answer(self, photo: Photo) -> Sidecar | Record | None:
        """Return what a raw's sidecar would get, or why it gets nothing, or None if not known."""
        return self._answers.get(photo, (None, None))[1]

    def take_outdated(self, raws: Iterable[Photo]) -> list[Photo]:
        """Forget the answers that no longer hold. Return those raws, and unanswered pinned ones."""
        outdated = []
        for photo in raws:
            kept = self._answers.get(photo)
            if kept[0] != self.terms(photo) if kept else photo.pinned:
                self._answers.pop(photo, None)
                outdated.append(photo)
        return outdated

    def rehearse(self, raws: list[Photo]) -> Iterator[None]:
        """Find the answers for some raws, and yield after each."""
        terms = {}

        def task_for(photo: Photo) -> _Task:
            terms[photo], pinned = self.terms(photo), photo.pinned
            setup = self._setups.of(Input(photo.path, photo.name), bool(pinned))
            setup = setup.with_pin(pinned.decision if pinned else None)
            return _Task(photo.path, setup.with_options(dry_run=True))

        with closing(spread(raws, task_for, _rehearse_sidecar, self._setups.running)) as results:
            for photo, done in zip(raws, results, strict=True):
                result = done.result if isinstance(done, Finished) else done
                result = record_of(photo.path, result) if isinstance(result, CcwbError) else result
                if terms[photo] == self.terms(photo):
                    self._answers[photo] = terms[photo], result
                yield

    def note_written(self, photo: Photo, before: tuple[str, str, str]) -> None:
        """Spare a second decoding for a raw that had the terms `before`, and has been written."""
        terms, answer = self._answers.get(photo, (None, None))
        if terms == before and isinstance(answer, Sidecar):
            now = *before[:2], self.terms(photo)[2]
            self._answers[photo] = now, answer._replace(is_changed=False)

    def line_of(self, photo: Photo) -> Line | None:
        """Return the line for a raw. One without an answer counts as due."""
        answer = self.answer(photo)
        if isinstance(answer, Record):
            remedy = {
                "edited": "Or set it back to the camera's in your converter.",
                "unsupported": "A review without --sidecar develops it.",
            }.get(answer.reason or "", "")
            remedy = remedy if answer.status == "skipped" else "Repair or replace that file."
            return obstacle(answer, blocks=bool(photo.pinned), remedy=remedy)
        if answer and not answer.is_changed:
            decision = photo.pinned.decision if photo.pinned else AS_IS
            is_whole = decision.mode == DEFAULT_MODE and not decision.brighten
            return None if is_whole else Line(photo.path, "warning", _ONLY_A_WHITE)
        if photo.pinned or (answer and answer.was_pinned):
            return Line(photo.path, "decided", "", photo)
        return Line(photo.path, "other", "undecided, and to get ccwb's own estimate", photo)
