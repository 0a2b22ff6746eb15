"""The text of DIR/.ccwb/pins.jsonl: a header, and then one pin a line (docs/review.md)."""

import functools
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ccwb.archive.changes import Content
from ccwb.errors import UsageError
from ccwb.pipeline.decision import Decision, decision_from
from ccwb.text.decoding import read_text

# Version 1 had no `name`, `inode` or `lost`. Its pins are read as those that no run has seen yet.
# Version 2 had no `settings`, `gray_luminance` or `copy`.
FORMAT, FORMAT_VERSION = "ccwb-pins", 3
_MOST_MEGABYTES = 512


@dataclass(frozen=True, kw_only=True, eq=False)
class Pin:
    """A person's decision, with the place and content that its photograph had when last seen."""

    name: str = ""  # the photograph's name in the archive; empty until a run or the job gives it
    path: str  # the photograph's path, with links resolved
    stamp: str
    inode: int = 0
    digest: str
    identity: str
    decision: Decision
    note: str = ""  # the decision in words, for people; ccwb does not act on it
    is_lost: bool = False  # a run has reported that the photograph is no longer there
    copy: str = ""  # the name of a copy that arrived while the photograph's disk seemed to be away

    @property
    def content(self) -> Content:
        return Content(self.digest, self.identity)

    @functools.cached_property
    def line(self) -> str:
        """The pin's line in pins.jsonl, which also serves to compare two pins."""
        name, path = (each.replace(os.sep, "/") for each in (self.name, self.path))
        place = {"name": name, "path": path, "note": self.note}
        state = {"lost": self.is_lost, "copy": self.copy.replace(os.sep, "/")}
        state = {key: value for key, value in state.items() if value}
        photo = {"stamp": self.stamp, "inode": self.inode, **self.content._asdict()}
        return json.dumps(place | self.decision.values | state | photo) + "\n"


def text_of(pins: Iterable[Pin]) -> str:
    """Return the whole text of a pins.jsonl that holds these pins."""
    header = json.dumps({"format": FORMAT, "version": FORMAT_VERSION})
    return header + "\n" + "".join(pinned.line for pinned in pins)


def read_pins(path: str) -> Iterator[Pin]:
    """Yield the pins in the file at `path`.

    Any damage raises `UsageError`, since going on without a pin would overrule a person.
    """
    text = read_text(path, _MOST_MEGABYTES)
    if not text.strip():
        raise UsageError(
            f"{path} is empty, so its pins are lost; restore it from a backup, "
            "or delete it to go on without them"
        )
    lines = enumerate(text.split("\n"), 1)
    for count, (number, line) in enumerate((n, line) for n, line in lines if line.strip()):
        try:
            values = json.loads(line.strip())
            if count:
                yield _parse(values)
            elif values.get("format") != FORMAT:
                raise ValueError("it is not the header of a file of pins")
            elif int(values["version"]) > FORMAT_VERSION:
                raise ValueError("a newer ccwb wrote it; upgrade this one")
        except json.JSONDecodeError as error:
            raise UsageError(f"{path}, line {number}: not JSON ({error.msg})") from error
        except (
            ValueError,
            TypeError,
            KeyError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise UsageError(f"{path}, line {number}: {cause}") from error


def _parse(values: dict[str, Any]) -> Pin:
    texts: dict[str, Any] = {k: str(values.pop(k)) for k in ("path", "stamp", "digest", "identity")}
    texts |= {key: str(values.pop(key, "")) for key in ("name", "note", "copy")}
    texts |= {key: texts[key].replace("/", os.sep) for key in ("name", "path", "copy")}
    if "\0" in texts["path"]:
        raise ValueError("its path holds a NUL")
    inode, is_lost = int(values.pop("inode", 0)), values.pop("lost", False) is True
    return Pin(decision=decision_from(values), inode=inode, is_lost=is_lost, **texts)
