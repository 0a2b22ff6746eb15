"""Short texts that change when a file, the options, or ccwb itself does."""

import functools
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ccwb.estimators import registry
from ccwb.options import Options
from ccwb.pipeline.plan import Plan
from ccwb.settings import fields_of
from ccwb.version import __version__

_SHAPING = (
    *("input_space", "mode", "quality", "max_radius", "copy_skipped", "save_map"),
    *("strength", "warmth", "keep_warmth", "to", "patch"),
)
_SHAPING_RAWS = ("output_format", "output_space", "exposure", "demosaic", "half_size")


def stamp_of(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"


def stamp_at(path: str) -> str:
    """Empty where there is nothing. A link counts as itself."""
    try:
        return stamp_of(os.lstat(path))
    except OSError:
        return ""


def digest_of(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def recipe_of(plan: Plan, *, of_raw: bool) -> str:
    """Only what differs from its default counts, so a new option or default redoes nothing."""
    choice = plan.choice
    parts = {
        "options": _changed(plan.options, Options(), _SHAPING + _SHAPING_RAWS * of_raw),
        "method": None if choice.method == registry.DEFAULT else choice.method,
        "settings": _changed(choice.settings, type(choice.settings)()),
        "mode": plan.mode_settings and _changed(plan.mode_settings, type(plan.mode_settings)()),
        "matrix": _content(choice.matrix),
        "light": plan.light and plan.light.fingerprint,
    }
    text = json.dumps({name: part for name, part in parts.items() if part}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def version_with_models() -> str:
    models = sorted((Path(__file__).parents[1] / "data").glob("*.npz"))
    digest = hashlib.sha256("".join(digest_of(str(path)) for path in models).encode())
    return f"{__version__}+{digest.hexdigest()[:8]}"


def _changed(values: Any, defaults: Any, names: tuple[str, ...] | None = None) -> dict[str, Any]:
    return {
        name: _content(getattr(values, name))
        for name in names or fields_of(type(values))
        if getattr(values, name) != getattr(defaults, name)
    }


@functools.lru_cache(maxsize=32)
def _file_digest(path: str, stamp: str) -> str:
    return digest_of(path)


def _content(value: Any) -> Any:
    """A file counts by what it holds, not by where it is."""
    if isinstance(value, tuple):
        return list(map(_content, value))
    if isinstance(value, str) and "." in value and os.path.isfile(value):
        return _file_digest(os.path.abspath(value), stamp_at(value))
    return value
