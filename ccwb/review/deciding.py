"""What a person can decide on the page. Every decision is a pin, saved at once."""

import os
import threading
from bisect import bisect
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.archive.changes import change_between
from ccwb.archive.pins import Pin, PinIndex, change_pins, edit_pins
from ccwb.archive.records import stored_record, with_record
from ccwb.batch.discovery import Input
from ccwb.color import spaces
from ccwb.color.chroma import light_of
from ccwb.corrections.scenes import LONGEST_PAUSE
from ccwb.digests import stamp_at
from ccwb.errors import CcwbError, PhotoError, Skipped
from ccwb.images.identity import taken_in
from ccwb.images.shots import seconds_of
from ccwb.operations.series import scenes_in, studied_folders
from ccwb.pipeline.decision import AS_IS, Decision
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.review.catalog import Catalog, Photo
from ccwb.review.job import ReviewedJob
from ccwb.review.pinning import Ring, Sliders
from ccwb.review.survey import Task, examine

_KINDS = {"raw": "raws", "rendered": "rendered pictures", "linear": "linear pictures"}
_HANDS_OFF = {"graphic": "a graphic", "negative": "a negative", "finished": "balanced in an editor"}
_REACH = 200  # photos on each side, which may all have to be read while a person waits


class Decided(NamedTuple):
    """The photographs that a decision was applied to, and a count of those passed over."""

    photos: list[Photo]
    passed_over: Counter[str]  # how many, by the reason in words
    replaced: int = 0  # how many had another decision before


class Undone(NamedTuple):
    photos: list[Photo]
    left: list[Photo]  # they have a later decision


class _Change(NamedTuple):
    """What a decision did to one photograph's pin."""

    photo: Photo
    old: Pin | None
    new: Pin | None


class _PassedOver(PhotoError):
    """A decision does not suit a photograph.

    The message says why, in words that also fit a count of such photographs.
    """


class Decisions:
    """The decisions of one open page. Each saves its pins at once, and can be undone."""

    def __init__(
        self, catalog: Catalog, lock: threading.Lock, job: Callable[[], ReviewedJob]
    ) -> None:
        self._catalog, self._lock, self._job = catalog, lock, job
        self.history: list[list[_Change]] = []

    def accept(self, photos: list[Photo]) -> Decided:
        """Pin each photograph as the page shows it. Those not yet estimated are passed over."""
        shown = [photo for photo in photos if photo.decision_key]
        decided = self._decide(shown, self._job().pinning.to_keep)
        decided.passed_over.update(["not estimated yet"] * (len(photos) - len(shown)))
        return decided

    def accept_as_seen(self, photo: Photo, decision_key: str) -> Decided:
        """Pin one photograph as the page showed it when its decision had this `decision_key`.

        Raises `PhotoError` if the decision or the file has changed since.
        """
        stamp = photo.entry.file_stamp

        def pin_of(photo: Photo) -> Decision:
            if decision_key and (
                decision_key != photo.decision_key or stamp not in ("", photo.entry.file_stamp)
            ):
                raise PhotoError("it has changed since it was shown; look again")
            return self._job().pinning.to_keep(photo)

        return self._decide([photo], pin_of)

    def leave(self, photos: list[Photo]) -> Decided:
        """Pin photographs to stay as they are."""
        return self._decide(photos, lambda photo: AS_IS)

    def clear(self, photos: list[Photo]) -> Decided:
        """Remove the photographs' pins."""
        return self._decide([photo for photo in photos if photo.pinned], lambda photo: None)

    def give_mode(self, photos: list[Photo], mode: str) -> Decided:
        """Pin photographs to a mode that takes no light."""
        return self._decide(photos, lambda photo: Decision(mode=mode))

    def give_preset(self, photos: list[Photo], name: str) -> Decided:
        """Pin each photograph to what a built-in preset makes of it."""
        return self._decide(photos, lambda photo: self._job().pinning.of_preset(photo, name))

    def adjust(self, photo: Photo, sliders: Sliders) -> Decided:
        return self._decide([photo], lambda photo: self._job().pinning.adjusted(photo, sliders))

    def make_gray(self, photo: Photo, ring: Ring) -> Decided:
        return self._decide([photo], lambda photo: self._job().pinning.of_gray(photo, ring))

    def use_chart(self, photo: Photo) -> Decided:
        return self._decide([photo], self._job().pinning.of_chart)

    def copy(self, model: Photo, photos: list[Photo], *, are_chosen: bool = True) -> Decided:
        """Give the decision on `model` to those of `photos` that are the same kind of file.

        Kinds are kept apart because a raw's light is the lamp's, while a rendered picture's is only
        what the camera left of that. Unless they `are_chosen` by a person, pictures that have no
        light to remove are passed over too, if `model` is not such a one.
        """
        self._identify(model)
        pin, kind = self._job().pinning.for_others(model), self._kind_of(model)
        allowed = None if are_chosen else {None, self._why_hands_off(model)}

        def pin_of(photo: Photo) -> Decision:
            if (own := self._kind_of(photo)) != kind:
                raise _PassedOver(f"this decision is for {kind}, not for {own}")
            if allowed and (why := self._why_hands_off(photo)) not in allowed:
                raise _PassedOver(why)
            return pin

        return self._decide(photos, pin_of, model)

    def copy_to_scene(self, model: Photo) -> Decided:
        """Give the decision on `model` to the frames in its scene.

        The light is shifted for frames in which the camera's own balance jumped.
        """
        job = self._job()
        pin = job.pinning.for_others(model)
        jumps = scene_of(model, self._catalog.photos(), job.setup, job.folder.studies)
        return self._decide(list(jumps), lambda photo: shifted(pin, jumps[photo]), model)

    def undo(self) -> Undone:
        """Take back the last decision, except on the photographs that were decided again since."""
        undone = Undone([], [])
        with self._lock:
            if self.history:
                job, changes = self._job(), self.history[-1]
                earlier = [change.old for change in changes if change.old]
                edit_pins(job.folder, earlier, lambda pins: _without(changes, pins, undone))
                self.history.pop()
                job.survey.follow_pins()
        return undone

    def _decide(
        self,
        photos: list[Photo],
        pin_of: Callable[[Photo], Decision | None],
        model: Photo | None = None,
    ) -> Decided:
        """Save the pin that `pin_of` gives each photograph, where None clears its pin.

        A photograph that fails is passed over, unless it is the only one: then the error is raised.
        `model` is the photograph that the decision is copied from.
        """
        changes, passed_over = list[_Change](), Counter[str]()
        with self._lock:
            (job := self._job()).survey.follow_pins()
            for photo in photos:
                try:
                    self._identify(photo)
                    decision = pin_of(photo)
                    if decision and photo.cannot_be_balanced:
                        raise Skipped("it has nothing to balance")
                    new = job.pinning.pinned(photo, decision) if decision else None
                    changes += [_Change(photo, photo.pinned, new)] * bool(new or photo.pinned)
                except _PassedOver as reason:
                    passed_over[str(reason)] += 1
                except CcwbError as error:
                    if len(photos) == 1:
                        raise
                    is_skipped = isinstance(error, Skipped)
                    passed_over["nothing to balance" if is_skipped else "cannot be read"] += 1
            decided = [change.photo for change in changes]
            if changes:
                removed = [change.old for change in changes if change.old]
                change_pins(job.folder, removed, [change.new for change in changes if change.new])
                self.history.append(changes)
                job.survey.follow_pins(only=decided)
        replaced = sum(
            photo is not model and old.decision.fingerprint != new.decision.fingerprint
            for photo, old, new in changes
            if old and new
        )
        return Decided(decided, passed_over, replaced)

    def _kind_of(self, photo: Photo) -> str:
        """Return, in words, the kind of file among which a light means the same."""
        record = stored_record(photo.entry, photo.path, "")
        source, is_unknown = record.source, record.x is None
        if photo.lacks_light:
            sampled = self._job().pictures.sampled(photo.path, is_large=False)
            source, is_unknown = sampled.source, sampled.space.to_xyz is None
        if source is None:
            raise _PassedOver("nothing to balance")
        return _KINDS[source] + " of unknown color" * is_unknown

    def _why_hands_off(self, photo: Photo) -> str | None:
        """Return the words for a picture in which ccwb would find no light to remove."""
        # An entry that was made under a pin does not hold the verdict.
        entry = examine(self._job().survey.task_for(photo)) if photo.entry.pin else photo.entry
        return _HANDS_OFF.get(entry.reason)

    def _identify(self, photo: Photo) -> None:
        """Bring an entry up to date, since a pin goes on the photograph that the file holds now."""
        entry, task_for = photo.entry, self._job().survey.task_for
        if entry.reason == "unlisted":  # it has no setup of its own
            as_is = self._job().survey.setups.usual.with_pin(AS_IS)
            entry = examine(Task(photo.path, as_is, entry.name))._replace(decision="")
            entry = with_record(entry, stored_record(photo.entry, photo.path, ""), "")
            self._catalog.put(photo.path, entry, is_written=False)
        elif entry.stamp != stamp_at(photo.path, follow_links=True) or photo.is_pending:
            self._catalog.put(photo.path, examine(task_for(photo)), is_written=False)
        elif not entry.identity:  # version 1 of the ledger has none
            entry = entry._replace(identity=examine(task_for(photo)).identity)
            self._catalog.put(photo.path, entry, is_written=photo.is_written)


def _without(changes: list[_Change], pins: PinIndex, undone: Undone) -> list[Pin]:
    """Return the pins as they are without those changes that still stand, which go into `undone`.

    Runs move and rewrite pins, so a pin is known by its `id`, and stays where they have put it.
    """
    kept, by_id = dict.fromkeys(pins), {pinned.id: pinned for pinned in pins}
    by_place = {place: pinned for pinned in pins for place in (pinned.path, pinned.inode)}
    for photo, old, new in changes:
        if new and (now := by_id.get(new.id)):
            del kept[now]
            old = old and replace(now, decision=old.decision, note=old.note, id=old.id)
        elif (
            not old
            or new
            or any(
                change_between(old.content, by_place[place].content).keeps_photograph
                for place in {old.path, old.inode or old.path} & by_place.keys()
            )
        ):
            undone.left.append(photo)
            continue
        kept.update(dict.fromkeys([old] if old else []))
        undone.photos.append(photo)
    return list(kept)


def scene_of(
    model: Photo, photos: list[Photo], setup: Setup, cache: str
) -> dict[Photo, np.ndarray]:
    """Return the photos in the scene of `model`, each with its cast's offset in log chroma.

    The offsets count from the cast of `model`. `cache` is the file that keeps studies.
    """
    folder = os.path.dirname(model.path)
    near = [photo for photo in photos if os.path.dirname(photo.path) == folder]
    if not (is_the_runs := setup.options.known.series == "scenes"):
        near = _taken_around(model, near)
        options = setup.with_options(series="scenes", force=False).options
        setup = replace(make_setup({}), options=options)
    by_path = {photo.path: photo for photo in near}
    inputs = [Input(photo.path, photo.name) for photo in near]
    for studies in list(studied_folders(inputs, setup, cache, keeps=is_the_runs)):
        for scene in (each for each in scenes_in(studies) if model.path in each.jumps):
            own = scene.jumps[model.path]
            return {by_path[path]: jump - own for path, jump in scene.jumps.items()}
    return {model: np.zeros(2)}


def shifted(decision: Decision, jump: np.ndarray) -> Decision:
    """Return a decision with its light moved by `jump`, which is in log chroma."""
    if not jump.any() or (light := decision.light) is None:
        return decision
    if light.xy is None:
        return decision.with_light(rgb=tuple((light_of(jump) * light.rgb).tolist()))
    moved = light_of(jump) * (spaces.XYZ_TO_WORKING @ spaces.xy_to_xyz(light.xy))
    return decision.with_light(xy=spaces.xyz_to_xy(spaces.WORKING_TO_XYZ @ moved))


def _taken_around(model: Photo, photos: list[Photo]) -> list[Photo]:
    """Return the photographs taken before and after `model`, up to a long pause either way."""
    times = {photo: seconds_of(taken_in(photo.entry.identity)) for photo in photos}
    timed = sorted((p for p in photos if times[p] is not None), key=lambda p: times[p] or 0)
    if model not in timed:
        return [model]
    pauses = np.diff([times[photo] or 0 for photo in timed]) > LONGEST_PAUSE
    starts, place = [0, *(np.flatnonzero(pauses) + 1).tolist(), len(timed)], timed.index(model)
    run = bisect(starts, place)
    return timed[max(starts[run - 1], place - _REACH) : min(starts[run], place + _REACH)]
