"""Count the untouched files of a quiet rerun, at the least possible cost.

The shortcut decides nothing: a file that differs in any way goes on to the reconciler.
"""

import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ccwb.archive.changes import Content
from ccwb.archive.entry import ctime_of
from ccwb.archive.folder import OutputFolder
from ccwb.archive.ledger import Ledger
from ccwb.archive.pins import PinIndex
from ccwb.archive.privacy import Privacy
from ccwb.archive.recipes import Recipes
from ccwb.archive.sources import Sources
from ccwb.batch.discovery import Input
from ccwb.digests import stamp_of
from ccwb.options import Options
from ccwb.report.tally import Tally


@dataclass(frozen=True)
class Shortcut:
    """A filter that keeps the inputs about which nothing has changed from the reconciler."""

    folder: OutputFolder
    ledger: Ledger
    pins: PinIndex | None  # None for a folder without pins, which is quicker to test
    privacy: Privacy
    recipes: Recipes
    options: Options

    def inputs_to_check(
        self, inputs: Iterable[Input], seen: set[bytes], tally: Tally
    ) -> Iterator[Input]:
        """Yield the inputs that may have changed. The others are added to `seen`, and counted."""
        archive, output, known = self.options.archive, self.options.output, self.options.known
        inputs = iter(inputs)
        looks_at_all = output.force or output.dry_run or archive.checksum or archive.refresh
        if looks_at_all or known.lights or known.series:
            yield from inputs
        # Two inputs always pass, since a run that seems to have one file gets no worker process.
        yield from itertools.islice(inputs, 2)
        sources, counts = Sources(), tally.counts
        for item in inputs:
            name = os.fsencode(item.relative)
            if self._is_untouched(item, name, sources.of(item, name)):
                seen.add(name)
                counts["up-to-date"] += 1
            else:
                yield item

    def _is_untouched(self, item: Input, name: bytes, source: bytes) -> bool:
        path, relative, problem, kind = item
        row = self.ledger.plain_row(name)
        if row is None or problem or source in self.ledger.problems:
            return False
        _, known_source, stamp, ctime, recipe, output_stamp, digest, identity = row
        recipes = self.recipes.current_for_pictures if kind == "photo" else (kind,)
        if source != known_source or recipe not in recipes:
            return False
        if self.pins and (
            self.pins.named(relative) or self.pins.has_content(Content(digest, identity))
        ):
            return False
        try:
            info = os.stat(path)
            if ctime_of(info) != ctime or stamp_of(info) != stamp:
                return False
            if not output_stamp:  # the input needed no change, and got no copy
                is_there = os.path.lexists(self.folder.prefix + relative)
                if is_there or not self.options.archive.only_changed:
                    return False
            elif stamp_of(os.lstat(self.folder.prefix + relative)) != output_stamp:
                return False
        except OSError:
            return False
        if readers := self.privacy.note_input(item, info):
            self.privacy.restrict(name, [""], readers)
        return True
