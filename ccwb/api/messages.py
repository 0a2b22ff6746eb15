"""Errors and messages for Python, which name keywords where the command line's name flags."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ccwb.errors import CcwbError, as_ccwb_error
from ccwb.options import FIELDS as OPTIONS
from ccwb.record import Record
from ccwb.settings import field_name, key_name, kind_of

_NAMES = "|".join(map(key_name, OPTIONS))
# The values that messages suggest with a flag.
_VALUE = r"(?: (underwater|camera|kl|\d+:\d+:\d+)\b)?"
_FLAG = rf"(?<![^\s(])--({_NAMES}|preset)(?![^\s,;:)]){_VALUE}"
_SUBJECT = rf"^({_NAMES})(?= must )"
_DEBUG = "--debug shows where", "the logger ccwb shows where, at the level DEBUG"


def for_python(record: Record) -> Record:
    """Return a record whose message names keywords, and not flags."""
    if "--" not in (message := record.message or ""):
        return record
    return replace(record, message=_with_keywords(message, [record.output, record.path]))


@contextmanager
def only_ccwb_errors(path: str = "") -> Iterator[None]:
    """Raise every error as a `CcwbError` whose message names keywords, and not flags."""
    try:
        try:
            yield
        except CcwbError:
            raise
        except Exception as error:
            raise as_ccwb_error(error) from error
    except CcwbError as error:
        error.args = (_with_keywords(str(error), [path]),)
        raise


def _with_keywords(message: str, paths: Iterable[str | None] = ()) -> str:
    """Return a message with `--max-radius` as `max_radius`, and `--force` as `force=True`.

    Any of `paths` in the message is left unchanged, even if it looks like a flag.
    """
    kept = "|".join(re.escape(path) for path in paths if path and "--" in path) or "(?!)"
    message = re.sub(_SUBJECT, lambda found: field_name(found[1]), message.replace(*_DEBUG))
    return re.sub(f"{kept}|{_FLAG}", _as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    if found[1] is None:
        return found[0]
    name, value = field_name(found[1]), found[2]
    if name in OPTIONS and kind_of(OPTIONS[name]) is bool:
        return f"{name}=True" + (f" {value}" if value else "")
    return f'{name}="{value}"' if value else f"`{name}`"
