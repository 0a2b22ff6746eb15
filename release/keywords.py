"""Print ccwb/keywords.py, the options as a type checker needs them. `make keywords` runs this."""

import dataclasses
import typing

from ccwb.options import FIELDS
from ccwb.options.declaration import Verb, declaration_of
from ccwb.settings import SYNONYMS, choices_of, kind_of

_HEAD = '''"""The keywords of the Python API. `make keywords` writes this file."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np

from ccwb.matrices.matrix import Matrix
from ccwb.record import Record

Path = str | os.PathLike[str]


class _Shared(TypedDict, total=False):
    preset: Path | Sequence[Path] | None
    settings: Mapping[str, object] | None
'''
# The options that a Python caller may give as something other than text.
_WIDER = {
    "mode": "str",  # as `method` is, so that a new mode changes nothing here
    "matrix": "Path | Matrix",
    "light": "str | float | Sequence[float] | np.ndarray | Record",
    "patch": "str | Sequence[float] | np.ndarray",
    **dict.fromkeys(("to", "exposure", "max_pixels"), "str | float"),
}


def source() -> str:
    # `camera` and `truth` are arguments of one function each, and keywords of the other.
    own = [n for n, field in FIELDS.items() if declaration_of(field).verbs == Verb.EVALUATE]
    shared = [name for name in FIELDS if name not in (*own, "camera", "truth")]
    return (
        f"{_HEAD}{_lines(shared)}\n\nclass Keywords(_Shared, total=False):\n{_lines(['truth'])}"
        f"\n\nclass EvaluateKeywords(_Shared, total=False):\n{_lines(['camera', *own])}"
    )


def _lines(names: list[str]) -> str:
    return "".join(f"    {n}: {_WIDER.get(n) or _type_of(FIELDS[n])} | None\n" for n in names)


def _type_of(field: dataclasses.Field) -> str:
    if choices := choices_of(field):
        synonyms = [short for short, long in SYNONYMS.items() if long in choices]
        return f"Literal{[*choices, *synonyms]}".replace("'", '"')
    metavar = declaration_of(field).metavar or ""
    text = "Path" if any(word in metavar for word in ("FILE", "DIR", "PATH")) else "str"
    if typing.get_origin(kind := kind_of(field)) is tuple:
        return f"{text} | Sequence[{text}]"
    return text if kind is str else kind.__name__


if __name__ == "__main__":
    print(source(), end="")
