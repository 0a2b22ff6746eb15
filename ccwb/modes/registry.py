"""Every mode by name, with what it removes. A mode's module is imported when it is first used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ccwb.modes.base import Mode

MODES = {
    "diagonal": "one light",
    "local": "the local average color",
    "mixed": "a light that varies",
    "retinex": "all slow change",
    "restore": "the fading of a slide",
}

DEFAULT_MODE = "diagonal"


def get_mode(name: str) -> "Mode[Any]":
    return importlib.import_module(f"ccwb.modes.{name}").MODE
