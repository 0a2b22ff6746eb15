"""Tell whether a file in the output folder is just as ccwb wrote it."""

from contextlib import suppress

from ccwb.archive.entry import Entry, Written
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.attributes import OWN_PREFIX, read_attribute, write_attributes
from ccwb.digests import digest_at, stamp_at

# A mark has 88 hex digits: 8 from the id of the ledger's first run, 16 for the id of the run that
# wrote the output, 32 for the output's digest and 32 for the input's.
# That is short enough to lie in the file's inode on ext4.
_MARK, _MARK_LENGTH = OWN_PREFIX + "written", 88


class Ownership:
    """A test of which outputs are ccwb's own, by the ledger and by a mark on each output.

    The mark is an extended attribute. It counts only if the ledger has forgotten the run that made
    it, as happens when the ledger is restored from a backup. So an output that a person has put
    back from the bin is theirs, whatever its mark says.
    """

    def __init__(self, folder: OutputFolder, ledger: Ledger) -> None:
        self._folder, self._ledger, self._ledger_id = folder, ledger, ledger.first_run()[:8]

    def mark(self, path: str, run: str, written: Written) -> None:
        """Mark the file at `path` as written by `run`, if the disk has extended attributes."""
        if len(mark := self._ledger_id + run + written.digest + written.made_from) == _MARK_LENGTH:
            write_attributes(path, {_MARK: bytes.fromhex(mark)})

    def with_marked(self, entry: Entry) -> Entry:
        """Return the entry, with the outputs that a forgotten run wrote added to its history."""
        outputs, mirrored = entry.outputs, self._folder.path_of(entry.name)
        for suffix in dict.fromkeys([*entry.suffixes.split("/"), *outputs]):
            marked = self._marked(mirrored + suffix)
            if marked and all(own.digest != marked.digest for own in outputs.get(suffix, [])):
                outputs[suffix] = [*outputs.get(suffix, []), marked]
                entry = entry.with_outputs(outputs)
        return entry

    def own_file(self, entry: Entry, suffix: str, *, reads: bool = True) -> Written | None:
        """Return ccwb's note of the file at an entry's `suffix`, or None if edited or not ccwb's.

        Without `reads`, a file is trusted if it has the size and time that it was written with.
        """
        path, history = self._folder.path_of(entry.name) + suffix, entry.outputs.get(suffix, [])
        stamp = entry.output_stamps.get(suffix)
        if not reads and history and entry.action and stamp and stamp == stamp_at(path):
            return history[0]
        with suppress(OSError):
            digest, candidates = digest_at(path), [*history, self._marked(path)]
            return next((own for own in candidates if own and own.digest == digest), None)
        return None

    def _marked(self, path: str) -> Written | None:
        """Return the output that a file's mark describes, or None if no mark counts."""
        mark = read_attribute(path, _MARK).hex()
        if len(mark) != _MARK_LENGTH or mark[:8] != self._ledger_id:
            return None
        return None if self._ledger.knows_run(mark[8:24]) else Written(mark[24:56], mark[56:])
