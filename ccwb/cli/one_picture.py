"""One picture in and one out: `-o FILE`, and pictures on the standard streams."""

import logging
import os
import sys
from collections.abc import Callable, Generator
from contextlib import nullcontext, redirect_stdout
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO, NoReturn

from ccwb.cli.inputs import head_of_stdin
from ccwb.cli.printing import print_records, silence_stdout
from ccwb.errors import PhotoError, UsageError, as_ccwb_error
from ccwb.options import FIELDS as OPTIONS
from ccwb.options.declaration import Scale, Verb, declaration_of
from ccwb.record import FIELDS, Record, record_of
from ccwb.settings import key_name

if TYPE_CHECKING:
    from ccwb.operations.single import Source
    from ccwb.pipeline.setup import Setup

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")
_OPEN_FILES = ("/dev/stdin", "/dev/fd/", "/proc/self/fd/")  # as a shell names `<(curl …)`
_log = logging.getLogger(__name__)


def is_for_one(output: str, paths: tuple[str, ...], files_from: str | None, has_dash: bool) -> bool:
    """Return whether `correct` is to write one file, and not a folder.

    Raises `UsageError` if the output is plainly a picture's, and the input is not one file.
    """
    from ccwb.formats.registry import BY_SUFFIX, suffix_of
    from ccwb.operations.single import names_a_file

    is_one = not paths if has_dash else files_from is None and len(paths) == 1
    is_one = is_one and not any(map(os.path.isdir, paths))
    if output not in _STANDARD_OUTPUT and not names_a_file(output, *paths[: int(is_one)]):
        return False
    is_pictures = getattr(BY_SUFFIX.get(suffix_of(output)), "create", None)
    if not is_one and (is_pictures or output in _STANDARD_OUTPUT):
        raise UsageError(f"-o {output} takes one input file; for a folder, write -o {output}/")
    return is_one


def is_pipe(path: str) -> bool:
    """Return whether a path names a stream that the shell opened for this command."""
    is_stream = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_stream and path.startswith(_OPEN_FILES)


def print_estimate(path: str | None, setup: "Setup", fields: tuple[str, ...]) -> NoReturn:
    """Print the record of the picture in a pipe, or else on standard input, and exit."""
    from ccwb.operations.single import estimate_one

    _warn_of_flags_for_many(setup)
    print_records(_records(path, setup, estimate_one), setup.options, fields, None, setup.verb)


def correct_one_picture(path: str | None, output: str, setup: "Setup") -> NoReturn:
    """Correct a file, or else standard input, and exit: with 0 only if a picture was written."""
    from ccwb.operations import single

    is_stdout, is_dry = output in _STANDARD_OUTPUT, setup.options.output.dry_run
    is_device = not is_stdout and os.path.exists(output) and not os.path.isfile(output)
    if is_stdout and sys.__stdout__ is None:
        raise UsageError("standard output is closed")
    stdout = sys.stdout.buffer
    if is_stdout and stdout.isatty() and not is_dry:
        raise UsageError("a picture cannot go to a terminal; redirect it, or give -o FILE")
    _warn_of_flags_for_many(setup)

    def to_stream(source: "Source", own: "Setup", file: BinaryIO) -> Record:
        source.refuse_as_output(file)
        record, data = single.correct_to_bytes(source, own)
        try:
            single.write_whole(file, data or b"", "standard output" if is_stdout else output)
        except PhotoError:
            silence_stdout(file)
            raise
        return replace(record, output=record.output and output)

    def correct(source: "Source", own: "Setup") -> Record:
        _warn_of_flags_for_raws(source, own, output)
        own = own.with_options(copy_skipped=True)
        if is_stdout:
            return to_stream(source, own, stdout)
        if not is_device:
            return single.correct_one(source, output, own)
        with open(output, "wb", buffering=0) as device:
            return to_stream(source, own, device)

    def whole_or_failed() -> Generator[Record, None, None]:
        for record in _records(path, setup, correct):
            is_missing = record.status == "skipped" and not record.output
            yield replace(record, status="failed") if is_missing else record

    with redirect_stdout(sys.stderr) if is_stdout else nullcontext():
        print_records(whole_or_failed(), setup.options, FIELDS, None, Verb.CORRECT)


def _records(
    path: str | None, setup: "Setup", work: Callable[["Source", "Setup"], Record]
) -> Generator[Record, None, None]:
    """Yield the one record of `work` on a file, or else on standard input."""
    from ccwb.operations.single import Source, own_setup

    name = "-" if path is None else path
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("- needs a picture on standard input, from a pipe or a file")
    try:
        own = own_setup(name, setup)
        if path is None:
            source = Source.of_stream(name, sys.stdin.buffer, head_of_stdin())
        elif is_pipe(path):
            with open(path, "rb") as pipe:
                source = Source.of_stream(name, pipe)
        else:
            source = Source.of_file(path)
        record = work(source, own)
    except UsageError:
        raise
    except Exception as error:
        record = record_of(name, as_ccwb_error(error))
    yield record


def _warn_of_flags_for_many(setup: "Setup") -> None:
    values = setup.options.by_name()
    for name in sorted(setup.flags - {"jobs", "report"}):
        if (
            declaration_of(option := OPTIONS[name]).scale is Scale.MANY
            and values[name] != option.default
        ):
            _log.warning("--%s has no effect on one picture alone", key_name(name))


def _warn_of_flags_for_raws(source: "Source", setup: "Setup", output: str) -> None:
    from ccwb.formats import raw
    from ccwb.formats.registry import BY_SUFFIX, suffix_of

    names = sorted(setup.flags & vars(setup.options.raws).keys())
    if source.format is not raw.FORMAT:
        for name in names if source.format else ():
            _log.warning("--%s has no effect, since %s is not a raw", key_name(name), source.name)
    elif "output_format" in names and BY_SUFFIX.get(suffix_of(output)) not in (
        None,
        setup.raw_format,
    ):
        _log.warning("--output-format has no effect, since the suffix of %s decides", output)
