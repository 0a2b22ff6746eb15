"""One input's row in the ledger."""

import json
from typing import NamedTuple

PLACING = "placing"  # the state until its outputs are known to be in place


class Written(NamedTuple):
    """An output that ccwb counts as its own, and what it was made from."""

    digest: str
    made_from: str = ""  # the input's digest
    identity: str = ""  # the photograph's
    may_be_original: bool = False  # a copy of the input that ccwb found there, and did not write


class Entry(NamedTuple):
    """Names are bytes, since a file's name need not be text."""

    name: bytes  # under the input folder, and so under the output folder
    source: bytes = b""  # the input's absolute path
    stamp: str = ""  # its size and time
    digest: str = ""  # of its content
    recipe: str = ""  # the options that shaped the output
    version: str = ""  # of ccwb and its model
    state: str = PLACING  # or a record's status
    suffixes: str = ""  # what each output adds to `name`, joined by /
    stamps: str = ""  # the size and time of each, as last seen
    written: str = "{}"  # JSON: see `outputs`
    record: str = "[]"  # JSON: the light and the message
    claim: bytes | None = None  # the output's name with its letter case folded
    run: str = ""
    action: str = ""
    reason: str = ""
    identity: str = ""  # of the photograph that the input holds
    pin: str = ""  # the fingerprint of the pin that was applied
    sidecars: str | None = None  # the stamps of a raw's; None for any other, and from version 1

    @property
    def outputs(self) -> dict[str, list[Written]]:
        """For each suffix, what ccwb put there, the latest first. Damage only loses the list."""
        try:
            lists = json.loads(self.written).items()
            return {suffix: [Written(*each) for each in history] for suffix, history in lists}
        except (ValueError, TypeError, AttributeError):
            return {}

    def with_outputs(self, outputs: dict[str, list[Written]]) -> "Entry":
        return self._replace(written=json.dumps(outputs, separators=(",", ":")))

    @property
    def has_outputs(self) -> bool:
        return self.written != "{}"
