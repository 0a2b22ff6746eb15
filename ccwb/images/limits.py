"""Refuse coded pixels that cannot be a picture's: too many of them, or a run of zeros."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ccwb.errors import PhotoError
from ccwb.options.groups import RunOptions

_limit = ContextVar("pixel limit", default=RunOptions().pixel_limit)


@contextmanager
def limited_to(pixels: float) -> Iterator[None]:
    token = _limit.set(pixels)
    try:
        yield
    finally:
        _limit.reset(token)


def check_size(pixels: int) -> None:
    if pixels > (limit := _limit.get()):
        raise PhotoError(
            f"{_spelled(pixels)} is past the limit of {_spelled(limit)}; see --max-pixels"
        )
    if pixels <= 0:
        raise PhotoError("damaged: the picture has no size")


def _spelled(pixels: float) -> str:
    return f"{pixels / 1e6:g} megapixels" if pixels >= 1e6 else f"{pixels:.0f} pixels"


def refuse_zeros(coded: bytes, longest: int) -> None:
    """Raise `PhotoError` if coded pixels hold `longest` zeros in a row, as no codec writes."""
    if bytes(longest) in coded:
        raise PhotoError("damaged: a stretch of its picture is all zeros")
