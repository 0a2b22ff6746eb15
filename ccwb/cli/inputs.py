"""The paths of a command: its arguments, and then its list."""

import itertools
import sys
from collections.abc import Iterator
from io import BufferedIOBase
from typing import cast

import click

from ccwb.errors import UsageError, cause
from ccwb.text.file_lists import read_names


def all_paths(paths: tuple[str, ...], files_from: str | None) -> Iterator[str]:
    if files_from is None:
        if not paths:
            raise click.UsageError("Give a file or a folder, or --files-from.")
        return iter(paths)
    if files_from == "-":
        return itertools.chain(paths, read_names(cast(BufferedIOBase, sys.stdin.buffer)))
    try:
        stream = click.get_current_context().with_resource(open(files_from, "rb"))  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"{files_from}: {cause(error)}") from error
    return itertools.chain(paths, read_names(stream))
