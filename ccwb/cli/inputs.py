"""The paths of a command: its arguments and its list, as a shell expands and completes them."""

import functools
import glob
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from io import BufferedIOBase
from typing import Any, TypeVar, cast

import click

from ccwb.errors import UsageError, cause
from ccwb.text.file_lists import could_be_names, read_names, starts_with_a_name

_DASH, _HEAD = "ccwb.dash", "ccwb.head"
Completer = Callable[[click.Context, click.Parameter, str], list[Any]]
F = TypeVar("F", bound=Callable[..., Any])


# Click can do a shell's work on Windows too, but it expands every argument, and so spoils
# `--include *.jpg`.
def with_home(arguments: Iterable[str]) -> list[str]:
    """Return the arguments with the home folder in place of a leading `~`, on Windows."""
    return [
        os.path.expanduser(word)
        if sys.platform == "win32" and word[:2] in ("~", "~/", "~\\")
        else word
        for word in arguments
    ]


def expand_wildcards(
    context: click.Context, parameter: click.Parameter, paths: tuple[str, ...]
) -> tuple[str, ...]:
    """Return a parameter's paths with each pattern replaced by its matches, on Windows."""
    if sys.platform != "win32":
        return paths
    return tuple(match for path in paths for match in _matches(path))


def _matches(path: str) -> list[str]:
    """Return the files that match `path`. Without any, return `path`, to be reported as missing."""
    if os.path.lexists(path):
        return [path]
    # Brackets are common in names, and are no wildcards on Windows.
    return sorted(glob.glob(path.replace("[", "[[]"), recursive=True)) or [path]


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


_PATHS = click.argument(
    "paths", metavar="PATH...", nargs=-1, type=click.Path(readable=False), callback=expand_wildcards
)
_FILES_FROM = click.option(
    "--files-from",
    metavar="FILE|-",
    envvar="CCWB_FILES_FROM",
    shell_complete=completer("files_from", "FILE"),
    help="Read more paths from a list, split on newlines or NULs. - may also be a PATH.",
)


def path_arguments(command: F) -> F:
    """Give a command its PATHs and --files-from. A PATH of `-` becomes `--files-from -`."""

    @functools.wraps(command)
    def with_list(paths: tuple[str, ...], files_from: str | None, **values: Any) -> Any:
        # A file of that name comes first, but not the folder that `-o -` used to make.
        if "-" in paths and (not os.path.lexists("-") or os.path.isdir("-/.ccwb")):
            click.get_current_context().meta[_DASH] = True
            if files_from not in (None, "-"):
                raise click.UsageError("Give either - or --files-from.")
            paths, files_from = tuple(path for path in paths if path != "-"), "-"
        return command(paths=paths, files_from=files_from, **values)

    return _PATHS(_FILES_FROM(cast(F, with_list)))


def has_dash() -> bool:
    """Return whether `-` was among the PATHs, where it may be a picture as well as a list."""
    return _DASH in click.get_current_context().meta


def head_of_stdin() -> bytes:
    """Return the first bytes of standard input: enough to tell a picture from a list."""
    from ccwb.operations.single import HEAD

    meta = click.get_current_context().meta
    if sys.stdin is None:
        raise UsageError("standard input is closed")
    if _HEAD not in meta:
        head, stream = b"", cast(BufferedIOBase, sys.stdin.buffer)
        # A list may come slowly, and its first file must not wait for the next.
        while len(head) < HEAD and not (starts_with_a_name(head) or stream.isatty()):
            if not (part := stream.read1(1 << 12)):
                break
            head += part
        meta[_HEAD] = head
    return meta[_HEAD]


def has_picture(paths: tuple[str, ...]) -> bool:
    """Return whether the PATH `-` is a picture. Raises `UsageError` if there are other `paths`."""
    from ccwb.formats.registry import format_of_stream

    if not has_dash() or starts_with_a_name(head := head_of_stdin()) or not format_of_stream(head):
        return False
    if paths:
        raise UsageError("a picture on standard input must be the only input")
    return True


def may_never_end(files_from: str | None) -> bool:
    """Return whether the list is a stream, whose end a run must not wait for."""
    return files_from is not None and (files_from == "-" or not os.path.isfile(files_from))


def listed_paths(paths: tuple[str, ...], files_from: str | None) -> Iterable[str]:
    """Return the paths of --files-from, which are read as they arrive."""
    if files_from is None:
        if not paths:
            raise click.UsageError("Give a file or a folder, or --files-from.")
        return ()
    if files_from == "-":
        if has_dash():  # that may be anything, and is refused before a folder is made
            _head_of_list()
        return _names_on_stdin()
    try:
        stream = click.get_current_context().with_resource(open(files_from, "rb"))  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"{files_from}: {cause(error)}") from error
    return read_names(stream)


def _head_of_list() -> bytes:
    if not could_be_names(head := head_of_stdin()):
        raise UsageError("standard input is not a list of paths")
    return head


def _names_on_stdin() -> Iterator[str]:
    yield from read_names(cast(BufferedIOBase, sys.stdin.buffer), _head_of_list())
