"""One photograph, in a file, a stream or an array, with no workers and no ledger."""

import errno
import io
import os
import stat
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from ccwb.batch.discovery import Input
from ccwb.digests import Held
from ccwb.errors import PhotoError, UsageError, cause, require_extra
from ccwb.formats import raw
from ccwb.formats.base import MAP_SUFFIX, PLOT_SUFFIX, Format
from ccwb.formats.memory import InMemory
from ccwb.formats.registry import BY_NAME, BY_SUFFIX, format_of, format_of_stream, suffix_of
from ccwb.images.reducing import reduced_to
from ccwb.operations.setups import Setups
from ccwb.pipeline.correcting import correct_picture
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import Assessment
from ccwb.pipeline.outputs import (
    Destination,
    InMemoryOutputs,
    Outputs,
    in_the_way,
    refuse_to_replace,
)
from ccwb.pipeline.photograph import correct_file, estimate_file, make_record
from ccwb.pipeline.sampling import sample_for
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, with_error, with_notes

IN_MEMORY = "<array>"
HEAD = 64  # bytes, by which a stream's format is known
_LONGEST_STREAM, _CHUNK = 1 << 30, 1 << 20
_NOT_WRITTEN = (".pgm", ".pbm", ".pam", ".pfm")  # of Netpbm's kinds, only a PPM is made anew


class Source(NamedTuple):
    """A photograph's file, or its bytes from a stream.

    `name` is for the record. `path` is the file that holds the photograph, or empty if none does.
    """

    name: str
    path: str
    held: Held | None = None

    @classmethod
    def of_file(cls, path: str) -> "Source":
        return cls(path, path)

    @classmethod
    def of_stream(cls, name: str, file: BinaryIO, head: bytes = b"") -> "Source":
        """Read what follows `head`. Raises `PhotoError` as soon as it is plainly no photograph."""
        (data := io.BytesIO()).write(head)
        try:
            while data.tell() < HEAD and (part := file.read(HEAD)):
                data.write(part)
            if not data.tell():
                raise PhotoError("the input is empty")
            if not format_of_stream(data.getvalue()):
                raise PhotoError("not an image, or not in a format that ccwb reads")
            while part := file.read(_CHUNK):
                if data.write(part) and data.tell() > _LONGEST_STREAM:
                    raise PhotoError("a stream is past the limit of 1 GiB; give it as a file")
        except OSError as error:
            raise PhotoError(f"cannot read it: {cause(error)}") from error
        return cls(name, _file_behind(file), Held(data.getvalue()))

    def refuse_as_output(self, file: BinaryIO) -> None:
        """Raise `PhotoError` if an open file is the photograph's own."""
        with suppress(OSError, ValueError, AttributeError):
            if os.path.samestat(os.fstat(file.fileno()), os.stat(self.path)):
                raise PhotoError("the output would replace the input")

    @property
    def format(self) -> Format | None:
        return format_of_stream(self.held.data) if self.held else format_of(self.path)


def _file_behind(file: BinaryIO) -> str:
    """Return the path of the plain file that a stream reads, or "" if that is not known."""
    with suppress(OSError, ValueError, AttributeError):
        info = os.fstat(file.fileno())
        for path in (str(file.name), os.path.realpath(f"/dev/fd/{file.fileno()}")):
            if stat.S_ISREG(info.st_mode) and os.path.exists(path):
                return path if os.path.samestat(info, os.stat(path)) else ""
    return ""


def own_setup(name: str, setup: Setup) -> Setup:
    """Return one photograph's setup, without the options that a preset may hold for a folder."""
    setup = setup.with_options(**vars(type(setup.options.archive)()), series=None)
    return Setups(setup).of(Input(name, ""))


def names_a_file(output: str, path: str = "") -> bool:
    """Return whether the `output` for the input at `path` is a file's name, and not a folder's."""
    if os.path.exists(output):
        return not os.path.isdir(output)
    # An unknown ending names a file only if the input has it too.
    return bool(suffix := suffix_of(output)) and (suffix in BY_SUFFIX or suffix == suffix_of(path))


def estimate_one(source: Source, setup: Setup) -> Record:
    """Return one photograph's record, and draw its plot if the setup asks for one."""
    options = setup.options.output
    if source.held and (options.plot or options.sidecar):
        raise UsageError("--plot and --sidecar need a file, and not a stream")
    if options.plot:
        require_extra("matplotlib", "plot", "plot")
    plot = options.plot and os.path.join(options.plot, os.path.basename(source.path) + PLOT_SUFFIX)
    return estimate_file(source.name, setup, plot, source.held)


def correct_one(source: Source, output: str, setup: Setup) -> Record:
    """Correct one photograph into the file or the folder `output`, and return its record."""
    is_asked = setup.options.output.convert or setup.options.output.max_size
    if names_a_file(output, source.name):
        setup = _for_name(output, source, setup)
        destination = Destination(output, output + MAP_SUFFIX, output)
    elif source.held:
        raise UsageError(f"a stream has no name to take in the folder {output}; name a file")
    else:
        mirrored = os.path.join(output, os.path.basename(source.path))
        destination = Destination.of(source.path, mirrored, setup)
    for target in destination.targets(setup):
        refuse_to_replace(source.path, target)
        if os.path.lexists(target) and not setup.options.output.force:
            raise in_the_way(target)
        if os.path.exists(target) and not os.path.isfile(target):
            raise PhotoError(f"its output {target} is not a plain file")
    if source.held and not source.path and _holds(output, source.held.data):
        # It may be the file that the pipe was fed from.
        record, data = correct_to_bytes(source, setup.with_options(save_map=False))
        if data not in (None, source.held.data):
            raise PhotoError(f"the output would replace the input, which {output} holds")
        return replace(record, output=output) if data else record
    record = _correct(source, setup, destination, Outputs(source.path))
    # Released programs count on this action for a picture that only the suffix has converted.
    is_by_suffix = record.reason == "converted" and not is_asked
    return replace(record, action="unchanged") if is_by_suffix else record


def correct_to_bytes(source: Source, setup: Setup) -> tuple[Record, bytes | None]:
    """Return a photograph's record, and its new file if there is one. The output is called `-`."""
    if setup.saves_map:
        raise UsageError("--save-map needs a file or a folder as the output")
    record = _correct(source, setup, Destination("-", "", "-"), outputs := InMemoryOutputs(""))
    return record, outputs.data


def write_whole(file: BinaryIO, data: bytes, name: str) -> None:
    """Write all of `data` to an open file, or raise `PhotoError`. A plain file keeps no part."""
    size, rest = None, memoryview(data)
    with suppress(OSError, ValueError, AttributeError):
        if stat.S_ISREG((info := os.fstat(file.fileno())).st_mode):
            size = info.st_size
    try:
        while rest:
            count = file.write(rest)
            rest = rest[count if isinstance(file, io.RawIOBase) else len(rest) :]
        file.flush()
    except OSError as error:
        with suppress(OSError):
            if size is not None:
                os.ftruncate(file.fileno(), size)
        is_closed = size is None and error.errno in (errno.EPIPE, errno.EINVAL)  # Windows' code
        why = "the pipe was closed" if is_closed else cause(error)
        raise PhotoError(f"cannot write {name}: {why}") from error


def _correct(source: Source, setup: Setup, destination: Destination, outputs: Outputs) -> Record:
    if not setup.options.output.dry_run:
        return correct_file(source.name, setup, destination, source.held, outputs).record
    record = estimate_file(source.name, setup, held=source.held)
    record = (
        replace(record, output=destination.picture)
        if record.action
        else replace(record, status="skipped")
    )
    return with_notes(record, ["dry run: nothing was written"])


def _for_name(output: str, source: Source, setup: Setup) -> Setup:
    """Return the setup that writes the format which a file's suffix names, if it names one."""
    suffix, own = suffix_of(output), source.format
    if (asked := BY_SUFFIX.get(suffix)) is None:
        return setup
    name = next((name for name, each in BY_NAME.items() if each is asked), None)
    if "convert" in setup.flags and (convert := setup.options.output.convert) != name:
        raise UsageError(f"--convert {convert} and the suffix of {output} name different formats")
    if (name is None or suffix in _NOT_WRITTEN) and (asked is not own or own is raw.FORMAT):
        written = ", ".join(each.suffixes[0] for each in BY_NAME.values() if each.suffixes)
        raise UsageError(f"cannot write {output}: ccwb converts to {written}")
    return setup.with_options(
        convert=None if asked is own and "convert" not in setup.flags else name
    )


def _holds(path: str, data: bytes) -> bool:
    return (
        os.path.isfile(path) and os.path.getsize(path) == len(data) and Held.of(path).data == data
    )


def estimate_in_memory(picture: InMemory, setup: Setup) -> tuple[Record, Assessment]:
    assessed = assess(sample_for(picture, setup), setup)
    return with_notes(make_record(IN_MEMORY, assessed, setup), picture.notes), assessed


def correct_in_memory(picture: InMemory, setup: Setup) -> Record:
    """Correct a picture's pixels in place, reduce it if that is asked, and return its record."""
    record, assessed = estimate_in_memory(picture, setup)
    if not assessed.refusal:
        correct_picture(picture, assessed.correction)
    picture.frames[0] = reduced_to(picture.frames[0], setup.options.output.max_size)
    return with_error(record, assessed.refusal) if assessed.refusal else record
