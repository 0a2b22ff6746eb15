"""What the shell offers for an option's value."""

from collections.abc import Callable, Iterable
from typing import Any

import click

Completer = Callable[[click.Context, click.Parameter, str], list[Any]]


def completer(name: str, metavar: str | None) -> Completer:
    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        if names := [known for known in _names(name) if known.startswith(typed)]:
            return list(map(CompletionItem, names))
        kind = "dir" if metavar == "DIR" else "file"
        is_path = any(word in (metavar or "") for word in ("FILE", "DIR", "PATH"))
        return [CompletionItem(typed, type=kind)] if is_path else []

    return complete


def _names(option: str) -> Iterable[str]:
    from ccwb.estimators.registry import METHODS
    from ccwb.options.presets import built_in_presets
    from ccwb.spectra.library import BUILT_IN

    names: dict[str, Iterable[str]] = {str(kind): sets for kind, sets in BUILT_IN.items()}
    names |= {"method": METHODS, "preset": built_in_presets(), "camera": BUILT_IN["cameras"]}
    return names.get(option, ())
