"""One photograph, in a file or in memory, with no workers and no ledger."""

import os
from dataclasses import replace

from ccwb.errors import UsageError, require_extra
from ccwb.formats import heif, jpeg, jxl, raw, webp
from ccwb.formats.base import MAP_SUFFIX, PLOT_SUFFIX
from ccwb.formats.memory import InMemory
from ccwb.formats.registry import BY_SUFFIX, format_of, suffix_of
from ccwb.pipeline.correcting import correct_picture
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import Assessment
from ccwb.pipeline.outputs import DEVELOPED_SUFFIXES, Destination, in_the_way, refuse_to_replace
from ccwb.pipeline.photograph import correct_file, estimate_file, make_record
from ccwb.pipeline.sampling import sample_photo
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, with_error, with_notes

IN_MEMORY = "<array>"
_LOSSY = {each.name for each in (jpeg.FORMAT, webp.FORMAT, heif.AVIF, heif.HEIC, jxl.FORMAT)}
_NOT_WRITTEN = (".pgm", ".pbm", ".pam", ".pfm")  # of Netpbm's kinds, only a PPM is made anew


def estimate_one(path: str, setup: Setup) -> Record:
    """Return one file's record, and draw its plot if the setup asks for one."""
    if folder := setup.options.output.plot:
        require_extra("matplotlib", "plot", "plot")
    plot = folder and os.path.join(folder, os.path.basename(path) + PLOT_SUFFIX)
    return estimate_file(path, setup, plot)


def correct_one(path: str, output: str, setup: Setup) -> Record:
    """Correct one file, and return its record.

    `output` is the new file's name if it ends in a picture's suffix, and otherwise a folder.
    """
    destination = _destination(path, output, setup)
    if written := destination.format:  # which bears on a raw's look
        setup = setup.with_options(output_format="jpeg" if written.name in _LOSSY else "tiff")
    for target in destination.targets(setup):
        refuse_to_replace(path, target)
        if os.path.lexists(target) and not setup.options.output.force:
            raise in_the_way(target)
    if destination.suffix and destination.copy == destination.picture:
        # A file that is skipped cannot be converted, and must not get the other format's name.
        setup = setup.with_options(copy_skipped=False)
    if not setup.options.output.dry_run:
        return correct_file(path, setup, destination).record
    record = estimate_file(path, setup)
    record = (
        replace(record, output=destination.picture)
        if record.action
        else replace(record, status="skipped")
    )
    return with_notes(record, ["dry run: nothing was written"])


def estimate_in_memory(picture: InMemory, setup: Setup) -> tuple[Record, Assessment]:
    sampled = sample_photo(
        picture, setup.options.estimation.input_space, setup.choice.given_matrix()
    )
    assessed = assess(sampled, setup)
    return with_notes(make_record(IN_MEMORY, assessed, setup), picture.notes), assessed


def correct_in_memory(picture: InMemory, setup: Setup) -> Record:
    """Correct a picture's pixels in place, and return its record."""
    record, assessed = estimate_in_memory(picture, setup)
    if assessed.refusal:
        return with_error(record, assessed.refusal)
    correct_picture(picture, assessed.correction)
    return record


def _destination(path: str, output: str, setup: Setup) -> Destination:
    suffix = suffix_of(output)
    # An unknown ending names a file only if the input has it too, or if that file is there.
    is_file = suffix in BY_SUFFIX or suffix == suffix_of(path) or os.path.isfile(output)
    if not (suffix and is_file) or os.path.isdir(output):
        return Destination.of(
            path, os.path.join(output, os.path.basename(path)), setup.options.raws
        )
    own, asked = format_of(path), BY_SUFFIX.get(suffix)
    if own is raw.FORMAT and asked is None:
        suffix = DEVELOPED_SUFFIXES[setup.options.raws.output_format]
    elif asked is None or (asked is own and own is not raw.FORMAT):
        suffix = ""
    elif asked.create is None or suffix in _NOT_WRITTEN:
        written = ", ".join(dict.fromkeys(f.suffixes[0] for f in BY_SUFFIX.values() if f.create))
        raise UsageError(f"cannot write {output}: ccwb converts to {written}")
    return Destination(output, output + MAP_SUFFIX, output, suffix)
