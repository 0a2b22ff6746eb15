"""The only code that changes the outputs in a folder. For every step alike, it sees to it that:

1. no input is changed, whatever link leads to it;
2. a file gets its name only when it is whole;
3. a file that ccwb did not write, or that was edited, is not overwritten or binned without --force;
4. only a file that can be made again is overwritten, and none is more readable than its input.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from ccwb import access
from ccwb.access import EVERYONE, Readers, users_attributes, write_attributes
from ccwb.archive import steps as do
from ccwb.archive.changes import Content
from ccwb.archive.entry import Entry
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Kept, Ledger
from ccwb.archive.ownership import InputFiles
from ccwb.archive.pins import rewrite_pins
from ccwb.archive.records import Notes
from ccwb.archive.steps import Occupant, Step
from ccwb.atomic import copy_into, move_into_place, new_file, sync_folder, what_cannot_be_set
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import Skipped
from ccwb.pipeline.outputs import in_the_way, writing


@dataclass
class Rehearsal:
    """Checks steps and tells of them, but follows them only in its ledger, which must be a copy."""

    _folder: OutputFolder
    _ledger: Ledger
    _inputs: InputFiles
    _notes: Notes
    _force: bool
    _staging: str
    _saved_ahead: set[Entry] = field(default_factory=set)
    _IS = _IS_NOW = "would be"

    def run(self, steps: Sequence[Step]) -> None:
        """Take the steps in order. If one is not allowed, raise `CcwbError` and take none."""
        for step in self.allowed(steps):
            self._change_files(step)
            self._change_ledger(step)

    def allowed(self, steps: Sequence[Step]) -> list[Step]:
        """Return the steps, less any change of a mode or a tag that would reach an input."""
        return [step for step in steps if self._is_allowed(step)]

    def _is_allowed(self, step: Step) -> bool:
        match step:
            case do.ChangeMode(path) | do.Tag(path):
                with suppress(Skipped):
                    self._inputs.refuse_to_change(path)
                    return self._folder.holds(path)
                return False
            case do.Write() | do.Move() | do.Respell():
                self._folder.check(step.target)
            case do.Bin() if not (step.file.own or self._force):
                raise in_the_way(step.file.path)
        for file in _taken_away(step):
            self._folder.check(file.path)
            self._inputs.refuse_to_change(file.path)
        return True

    def _change_files(self, step: Step) -> None:
        if isinstance(step, do.ChangeMode) and step.about:
            self._notes.add(step.about, f"{step.path} would be made as private as its input")

    def _change_ledger(self, step: Step) -> None:
        ledger, name_of = self._ledger, self._folder.name_of
        match step:
            case do.Save(entry):
                ledger.put(entry)
            case do.SaveAhead(entries) if self._saved_ahead.issuperset(entries):
                self._saved_ahead.difference_update(entries)  # with the rest of their batch
            case do.SaveAhead(entries):
                ledger.put_ahead(entries)
                self._saved_ahead = set(entries if len(entries) > 1 else ())
            case do.Forget(name):
                ledger.remove(name)
            case do.SetProblem(source, problem):
                ledger.set_problem(source, problem)
            case do.RenameInputsOfKept(names):
                ledger.rename_input_of_kept(names)
            case do.SetAside(file, target):
                origin = file.own.origin if file.own else Content()
                is_in_doubt = bool(step.cause)
                place, was = name_of(target), name_of(file.path)
                ledger.note_kept(Kept(place, was, step.input, *origin, is_in_doubt))
                is_binned = isinstance(step, do.Bin)
                fate = f"{self._IS_NOW} {target}" if is_binned else f"{self._IS} kept as {target}"
                if step.about:
                    note = f"{step.cause}what was there {fate}"
                    self._notes.add(step.about, note, warns=is_in_doubt or not is_binned)


class Executor(Rehearsal):
    """Carries out steps on the disk too."""

    _IS, _IS_NOW = "is", "is now"
    _has_tried_disk = False

    def _change_files(self, step: Step) -> None:
        match step:
            case do.Write():
                with writing(step.target):
                    self._write(step)
            case do.Move():
                self._move(step)
            case do.Respell(file, target):
                _respell(file.path, target)
            case do.SetAside():
                with writing(step.file.path):
                    self._set_aside(step)
            case do.ChangeMode(path, readers):
                with suppress(OSError):
                    self._restrict(path, readers)
            case do.CloseState(readers):
                with suppress(OSError):
                    for name in ("", *os.listdir(self._folder.state)):
                        access.restrict(os.path.join(self._folder.state, name), readers)
            case do.Tag(path, attributes):
                with suppress(OSError):
                    self._unshare(path)
                    write_attributes(path, attributes)
            case do.SavePins(rewritten):
                rewrite_pins(self._folder, rewritten)

    def _change_ledger(self, step: Step) -> None:
        if isinstance(step, do.Save) and step.stamped:
            mirrored = self._folder.path_of(step.entry.name)
            step = do.Save(
                step.entry.with_stamps({s: stamp_at(mirrored + s) for s in step.stamped})
            )
        super()._change_ledger(step)

    def _write(self, step: do.Write) -> None:
        os.stat(step.staged)  # fails if the output folder has gone, which must not be remade
        self._try_disk()
        write_attributes(step.staged, step.attributes)
        if step.old and step.old.info:
            access.inherit(step.staged, step.old.info, exactly=False)
            access.restrict(step.staged, access.readers_to_keep(step.source, step.target))
        self._put(step.staged, step.target, step.source, step.old)

    def _move(self, step: do.Move) -> None:
        path, readers = _unchanged(step.file), access.readers_to_keep(step.source, step.target)
        if step.copies:
            self._put(self._staged_copy(path, readers), step.target, step.source, step.old)
        else:
            self._restrict(path, readers)
            self._put(path, step.target, step.source, step.old)
            self._folder.remove_empty_folders(path)

    def _put(self, whole: str, target: str, source: str, old: Occupant | None) -> None:
        """Rename a whole file to `target`, over nothing but an `old` that can be made again."""
        if os.path.lexists(target) and not (old and old.can_be_made_again and _unchanged(old)):
            raise in_the_way(target)
        access.make_folders(os.path.dirname(target), os.path.dirname(source))
        move_into_place(whole, target)

    def _set_aside(self, step: do.SetAside) -> None:
        path, target = _unchanged(step.file), step.target
        if os.path.lexists(target) and (digest_at(target) or None) != digest_at(path):
            raise in_the_way(target)
        if isinstance(step, do.Bin):
            os.makedirs(self._folder.bin, 0o700, exist_ok=True)
            os.makedirs(os.path.dirname(target), exist_ok=True)
        move_into_place(path, target)
        sync_folder(os.path.dirname(target))
        if not step.about:  # nothing is about to take its place
            self._folder.remove_empty_folders(path)

    def _restrict(self, path: str, readers: Readers) -> None:
        if access.is_wider(path, readers):
            self._unshare(path)
            access.restrict(path, readers)

    def _unshare(self, path: str) -> None:
        """Replace a hard link by a copy, since its mode and tags are another file's too."""
        info = os.lstat(path)
        if info.st_nlink > 1 and os.path.isfile(path):
            access.inherit(copy := self._staged_copy(path, EVERYONE), info, exactly=True)
            move_into_place(copy, path)

    def _staged_copy(self, path: str, readers: Readers) -> str:
        copy = os.path.join(self._staging, os.urandom(8).hex())
        with new_file(copy, os.stat(path).st_mtime_ns, readers & access.readers_of(path)) as file:
            copy_into(file, path)
        write_attributes(copy, users_attributes(path))
        return copy

    def _try_disk(self) -> None:
        """Warn, once, if the output's disk cannot set the times or modes of files."""
        if self._has_tried_disk:
            return
        self._has_tried_disk = True
        with suppress(OSError):  # the outputs will fail for the same cause, and say so
            if missing := " or ".join(what_cannot_be_set(self._staging)):
                self._notes.warn_once(
                    "",
                    f"the disk of {self._folder.path} cannot set files' {missing}, "
                    "so outputs there do not get those of their inputs",
                )
            else:
                self._notes.withdraw("")


def _taken_away(step: Step) -> list[Occupant]:
    """Return the files that are no longer under their names after a step."""
    match step:
        case do.SetAside(file):
            return [file]
        case do.Move(file, old=old):
            return [*([] if step.copies else [file]), *([old] if old else [])]
        case do.Write(old=old) if old and old.stamp:
            return [old]
    return []


def _unchanged(file: Occupant) -> str:
    """Return a file's path, or raise `Skipped` if it has changed since its step was planned."""
    if stamp_at(file.path) != file.stamp:
        raise in_the_way(file.path, edited=True)
    return file.path


def _respell(old: str, new: str) -> None:
    """Give a file and its folders the letter case of `new`, where the disk will do that."""
    while old != new:
        (old_folder, old_name), (new_folder, new_name) = os.path.split(old), os.path.split(new)
        if old_name != new_name:
            with suppress(OSError):
                os.rename(old, os.path.join(old_folder, new_name))
        old, new = old_folder, new_folder
