"""Tell whose a file in the output folder is: ccwb's own, just as it wrote it, or an input."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ccwb.access import OWN_PREFIX, read_attribute
from ccwb.archive.entry import Entry, Written
from ccwb.archive.folder import OutputFolder
from ccwb.archive.job import Job, job_if_readable
from ccwb.archive.ledger import Ledger
from ccwb.archive.records import Notes
from ccwb.archive.sources import absolute
from ccwb.batch.discovery import FileId, Input, file_id, find_inputs
from ccwb.digests import digest_at, stamp_at
from ccwb.errors import Skipped
from ccwb.options.groups import FileOptions

# A mark has 88 hex digits: 8 from the id of the ledger's first run, 16 for the id of the run that
# wrote the output, 32 for the output's digest and 32 for the input's. Under a pin, 8
# more are from its fingerprint. That is short enough to lie in the file's inode on ext4.
_MARK, _MARK_LENGTH = OWN_PREFIX + "written", 88


class Ownership:
    """A test of which outputs are ccwb's own, by the ledger and by a mark on each output.

    The mark is an extended attribute. It counts only if the ledger has forgotten the run that made
    it, as happens when the ledger is restored from a backup. So an output that a person has put
    back from the bin is theirs, whatever its mark says.
    """

    def __init__(self, folder: OutputFolder, ledger: Ledger) -> None:
        self._folder, self._ledger, self._ledger_id = folder, ledger, ledger.first_run()[:8]

    def mark(self, entry: Entry, written: Written) -> dict[str, bytes]:
        """Return the extended attribute that marks a file as written for this entry."""
        mark = self._ledger_id + entry.run + written.digest + written.made_from
        return {_MARK: bytes.fromhex(mark + entry.pin[:8])} if len(mark) == _MARK_LENGTH else {}

    def with_marked(self, entry: Entry) -> tuple[Entry, bool]:
        """Return the entry, with the outputs that a forgotten run wrote added to its history.

        Also return whether that run had a pin which is forgotten too. Such an output is all that is
        left of a person's decision, and so counts as an original.
        """
        outputs, mirrored, has_lost_pin = entry.outputs, self._folder.path_of(entry.name), False
        for suffix in dict.fromkeys([*entry.suffixes.split("/"), *outputs]):
            marked, pin = self._marked(mirrored + suffix)
            if marked and all(own.digest != marked.digest for own in outputs.get(suffix, [])):
                has_lost_pin |= not entry.pin.startswith(pin)
                marked = marked._replace(may_be_original=has_lost_pin)
                outputs[suffix] = [*outputs.get(suffix, []), marked]
                entry = entry.with_outputs(outputs)
        return entry, has_lost_pin

    def own_file(self, entry: Entry, suffix: str, *, reads: bool = True) -> Written | None:
        """Return ccwb's note of the file at an entry's `suffix`, or None if edited or not ccwb's.

        Without `reads`, a file is trusted if it has the size and time that it was written with.
        """
        path, history = self._folder.path_of(entry.name) + suffix, entry.outputs.get(suffix, [])
        stamp = entry.output_stamps.get(suffix)
        if not reads and history and entry.action and stamp and stamp == stamp_at(path):
            return history[0]
        with suppress(OSError):
            digest, candidates = digest_at(path), [*history, self._marked(path)[0]]
            return next((own for own in candidates if own and own.digest == digest), None)
        return None

    def _marked(self, path: str) -> tuple[Written | None, str]:
        """Return the output that a file's mark describes, or None, and the mark's pin."""
        mark = read_attribute(path, _MARK).hex()
        if (
            len(mark) < _MARK_LENGTH
            or mark[:8] != self._ledger_id
            or self._ledger.knows_run(mark[8:24])
        ):
            return None, ""
        return Written(mark[24:56], mark[56:_MARK_LENGTH]), mark[_MARK_LENGTH:]


class InputFiles:
    """The inputs that lie in the output folder, known by device and inode.

    They are those of the run and of the folder's job, whatever link leads to them. A run acts
    before its walk has ended, so they are looked for when a file is first about to be changed.
    """

    def __init__(
        self,
        folder: OutputFolder,
        ledger: Ledger,
        notes: Notes,
        listed: Sequence[str],
        options: FileOptions,
    ) -> None:
        self._folder, self._notes, self._paths = folder, notes, dict[FileId | None, str]()
        self._unseen = self._inputs(
            ledger, [*folder.inputs, *listed], options, job_if_readable(folder)
        )

    def note(self, item: Input) -> None:
        """Add an input that lies in the output folder, with the folders above it there."""
        name = item.in_output
        while name:
            self._paths.setdefault(file_id(self._folder.prefix + name), item.path)
            name = os.path.dirname(name)

    def refuse_to_change(self, path: str) -> None:
        """Raise `Skipped` if `path` is an input, or a folder that holds one. Warn of that once."""
        if (identity := file_id(path)) is None:
            return
        for item in self._unseen:
            self.note(item)
        if source := self._paths.get(identity):
            verb = "holds" if os.path.isdir(path) else "is"
            message = f"{path} {verb} the input {source}, so ccwb will not change it"
            self._notes.warn_once(source, message)
            raise Skipped(message, "in-the-way")

    def _inputs(
        self, ledger: Ledger, paths: list[str], options: FileOptions, job: Job | None
    ) -> Iterator[Input]:
        output = self._folder.path
        inside = tuple(
            os.fsencode(os.path.join(s(output), "")) for s in (absolute, os.path.realpath)
        )
        earlier = [
            os.fsdecode(source) for _, source in ledger.sources() if source.startswith(inside)
        ]
        walks = [(paths, options), (earlier, FileOptions())]
        if job and (job.paths, job.file_options) != (tuple(map(absolute, paths)), options):
            walks.append((list(job.paths), job.file_options))
        for some, files in walks:
            yield from (i for i in find_inputs(some, files, output, others=True) if i.in_output)
