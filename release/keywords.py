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

Path = str | os.PathLike[str]


class Keywords(TypedDict, total=False):
    preset: Path | Sequence[Path] | None
    settings: Mapping[str, object] | None
'''
# The options that a Python caller may give as something other than text.
_WIDER = {
    "mode": "str",  # as `method` is, so that a new mode changes nothing here
    "matrix": "Path | Matrix",
    "light": "str | float | Sequence[float] | np.ndarray",
    "patch": "str | Sequence[float] | np.ndarray",
    **dict.fromkeys(("to", "exposure", "max_pixels"), "str | float"),
}


def source() -> str:
    return _HEAD + "".join(
        f"    {name}: {_WIDER.get(name) or _type_of(field)} | None\n"
        for name, field in FIELDS.items()
        # `camera` is an argument of the one function that takes it.
        if name != "camera" and declaration_of(field).verbs != Verb.EVALUATE
    )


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
