"""Find the color of the light in photographs, and remove it."""

from typing import TYPE_CHECKING, Any

from ccwb.errors import CcwbError, PhotoError, UsageError
from ccwb.version import __version__

if TYPE_CHECKING:
    from ccwb.api import (
        build_matrix,
        classify_cct,
        correct,
        correct_many,
        estimate,
        estimate_many,
        evaluate,
    )
    from ccwb.evaluation.errors import Evaluation
    from ccwb.matrices.matrix import Matrix
    from ccwb.record import Record

__all__ = [
    "CcwbError",
    "Evaluation",
    "Matrix",
    "PhotoError",
    "Record",
    "UsageError",
    "__version__",
    "build_matrix",
    "classify_cct",
    "correct",
    "correct_many",
    "estimate",
    "estimate_many",
    "evaluate",
]


def _load(name: str) -> Any:
    """Import the library on first use: the command line must set thread limits before numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'ccwb' has no attribute '{name}'")
    from ccwb import api

    return getattr(api, name)


if not TYPE_CHECKING:  # a type checker would then take any name for one of ccwb's
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
