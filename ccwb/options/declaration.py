"""An option's one declaration, which gives its flag, variable, preset key and keyword."""

import dataclasses
from enum import Enum, Flag, IntEnum, auto
from typing import NamedTuple, TypeVar

from ccwb.settings import setting

T = TypeVar("T")


class Verb(Flag):
    """The commands that take an option."""

    ESTIMATE = auto()
    CLASSIFY = auto()
    CORRECT = auto()
    BUILD = auto()
    CALIBRATE = auto()
    EVALUATE = auto()
    STATUS = auto()
    PIN = auto()


NO_VERB = Verb(0)
ALL_VERBS = ~NO_VERB
BALANCING = Verb.ESTIMATE | Verb.CORRECT
RECORDING = BALANCING | Verb.CLASSIFY
WITH_METHOD = RECORDING | Verb.BUILD | Verb.EVALUATE
READING = WITH_METHOD | Verb.CALIBRATE | Verb.PIN
WALKING = RECORDING | Verb.CALIBRATE | Verb.PIN


class Shapes(Enum):
    """Which outputs are stale once an option changes."""

    NOTHING = auto()
    OUTPUTS = auto()
    RAW_OUTPUTS = auto()
    LIGHT = auto()  # all outputs, but only if the resulting method, settings or light change


class Scale(IntEnum):
    """What a caller works on, from one array up to the command line.

    An option applies at its own scale and at every larger one.
    """

    ARRAY = auto()
    FILE = auto()
    MANY = auto()
    TERMINAL = auto()


class Declaration(NamedTuple):
    """What is declared about an option besides its default, help and limits."""

    shapes: Shapes
    verbs: Verb
    scale: Scale
    metavar: str | None
    short: str | None
    everyday: Verb  # the commands whose --help lists it; the others leave it to --help-all
    names_file: bool  # in a preset, it is looked for beside the preset
    is_remembered: bool  # by an output folder, as a part of its job


def option(
    default: T,
    help: str,
    *,
    shapes: Shapes,
    verbs: Verb,
    scale: Scale = Scale.ARRAY,
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    metavar: str | None = None,
    short: str | None = None,
    everyday: Verb = NO_VERB,
    names_file: bool = False,
    once: bool = False,
) -> T:
    """Return the dataclass field that declares an option.

    An option of `correct` becomes part of a folder's job, unless it is marked `once`.
    """
    is_remembered = Verb.CORRECT in verbs and not once
    declaration = Declaration(
        shapes, verbs, scale, metavar, short, everyday, names_file, is_remembered
    )
    return setting(default, help, within=within, choices=choices, declaration=declaration)


def declaration_of(field: dataclasses.Field) -> Declaration:
    return field.metadata["declaration"]
