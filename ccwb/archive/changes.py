"""The ways in which a file can change between two runs, and the comparison of two versions."""

from enum import Enum
from typing import NamedTuple

from ccwb.images.identity import is_turned, pixels_of


class Change(Enum):
    """What has happened to an input since ccwb last saw it."""

    NEW = "new"
    SAME = "the same"
    RETAGGED = "the same pixels in another file"
    LESSENED = "the same photograph, in a file that has lost a part or is damaged"
    UNPROVEN = "the same photograph, in a file that is not shown to hold all that it did"
    TURNED = "the same photograph, by its likeness alone"
    REPLACED = "another photograph"
    CHANGED = "other bytes, which were not decoded"
    DAMAGED = "it cannot be read"
    GONE = "deleted, or moved away"
    OUT_OF_REACH = "missing, but perhaps only with its disk"

    @property
    def keeps_pixels(self) -> bool:
        return self in (Change.SAME, Change.RETAGGED)

    @property
    def keeps_photograph(self) -> bool:
        return self.keeps_pixels or self in (Change.LESSENED, Change.UNPROVEN, Change.TURNED)


class Content(NamedTuple):
    """A file's digest and the identity of its photograph. Each is empty if it is not known."""

    digest: str = ""
    identity: str = ""

    @property
    def pixels(self) -> str:
        """The part of the identity that is equal only for exactly the same pixels."""
        return pixels_of(self.identity)


def change_between(old: Content, new: Content) -> Change:
    """Return how a file's `new` content differs from its `old` content.

    Where the bytes differ and either identity is unknown, the answer is only `CHANGED`.
    """
    if old.digest and old.digest == new.digest:
        return Change.SAME
    if not (old.identity and new.identity):
        return Change.CHANGED
    if old.pixels == new.pixels:
        return Change.RETAGGED
    return Change.TURNED if is_turned(old.identity, new.identity) else Change.REPLACED
