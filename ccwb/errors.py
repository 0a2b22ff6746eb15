"""The errors that ccwb raises, each with the exit status it stands for."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ccwb.record import Record


class CcwbError(Exception):
    """A problem with a message fit to show to the user."""

    exit_status = 1


class UsageError(CcwbError, ValueError):
    """A wrong option, or an unusable matrix, preset or spectra file. Nothing was done."""

    exit_status = 2


class PhotoError(CcwbError):
    """One photograph could not be read or written."""


class Transient(PhotoError):
    """The fault lies outside the photograph, so the next run tries it again."""


class Busy(CcwbError):
    """Another run holds the output folder."""

    exit_status = 75


class Skipped(CcwbError):
    """One photograph was left alone on purpose."""

    exit_status = 0

    def __init__(self, reason: str, record: "Record | None" = None) -> None:
        """`record` holds what was found out before."""
        super().__init__(reason)
        self.record = record


def unknown(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """Describe a name that does not exist, with the nearest one that does."""
    from difflib import get_close_matches

    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
    return UsageError(f"unknown {kind} '{name}'. {hint}")


def cause(error: BaseException) -> str:
    """Say what went wrong in a few words, without an errno or a repeated file name."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    if error.args and isinstance(error.args[0], bytes):
        return error.args[0].decode(errors="replace")
    return str(error) or type(error).__name__


def require_extra(
    module: str, extra: str, purpose: str, error: type[CcwbError] = UsageError
) -> None:
    from importlib.util import find_spec

    if find_spec(module) is None:
        raise error(f"{purpose} needs the `{extra}` extra: install ccwb[{extra}]")
