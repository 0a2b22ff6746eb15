"""Fill one photograph's files: the picture or a copy, a map, a sidecar and a plot."""

import logging
import os
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from ccwb.atomic import copy_into
from ccwb.corrections.division import Upsampled
from ccwb.digests import Held
from ccwb.errors import Skipped
from ccwb.formats.reading import Opened
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Picture
from ccwb.modes.base import Found
from ccwb.options.groups import OutputOptions
from ccwb.pipeline.decision import Assessment
from ccwb.pipeline.outputs import Destination, Outputs, writing
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, with_notes

if TYPE_CHECKING:
    from ccwb.sidecars.writing import Sidecar

_log = logging.getLogger(__name__)


def write_outputs(
    path: str,
    opened: Opened,
    picture: Picture | None,
    found: Found,
    setup: Setup,
    destination: Destination,
    outputs: Outputs,
) -> list[str]:
    """Write the corrected picture, or a copy if there is none, and return notes for the record."""
    options, held = setup.options.output, opened.held
    with ExitStack() as files:
        digest = held.digest if held and picture is None else ""
        file = files.enter_context(outputs.open(destination.picture, digest))
        if picture is None:
            _copy(file, path, held)
            notes = [*opened.photo.notes, "no visible change; copied byte for byte"]
        else:
            picture.write(file, options.quality)
            notes = picture.notes
        if setup.saves_map:
            shown = picture or opened.in_full()
            _write_map(files.enter_context(outputs.open(destination.light_map)), shown, found)
    _log.debug("wrote %s", destination.picture)
    return notes


def copy_skipped(
    record: Record, destination: Destination, outputs: Outputs, held: Held | None
) -> Record:
    """Copy a skipped input as it is, and return its record with that copy in it."""
    with outputs.open(destination.copy) as file:
        _copy(file, record.path, held)
    return with_notes(
        replace(record, output=destination.copy, action="copied"), ["copied as it is"]
    )


def _copy(file: BinaryIO, path: str, held: Held | None) -> None:
    if held and held.is_stream:
        file.write(held.data)
    else:
        copy_into(file, path, held.data if held else None)


def _write_map(file: BinaryIO, picture: Picture, found: Found) -> None:
    from ccwb.formats.tiff.creating import write_light_map

    small = (found.light / found.light[1])[None, None] if found.map is None else found.map
    size = picture.frames[0].size
    large = Upsampled(as_stored(small, picture.orientation), size)
    write_light_map(file, large.at, size, picture.orientation)


def write_sidecar(
    path: str, opened: Opened, assessed: Assessment, options: OutputOptions
) -> "Sidecar":
    """Put the decided light into a raw's sidecar."""
    from ccwb.sidecars.writing import merge_into_sidecar

    light, to_xyz = assessed.removed_light, assessed.sampled.space.to_xyz
    if isinstance(opened.photo, Picture) or to_xyz is None:
        raise Skipped("a sidecar is only for a raw that has a color matrix")
    if assessed.refusal:
        raise assessed.refusal
    return merge_into_sidecar(
        path, opened.photo, light, options, is_pinned=assessed.reason == "pinned"
    )


def write_plot(path: str, target: str, assessed: Assessment, options: OutputOptions) -> None:
    """Draw the photograph's colors and the candidate lights at `target`, replacing only a plot."""
    from ccwb.report.plots import draw_plot

    sampled, found = assessed.sampled, assessed.found
    with writing(target):
        if os.path.lexists(target):
            with open(target, "rb") as existing:
                if b"Software\0ccwb" not in existing.read(256):
                    raise Skipped(f"{target} exists, and is not a plot of ccwb's", "in-the-way")
    if not options.dry_run:
        with Outputs(path).open(target) as file:
            title = f"{os.path.basename(path)}: {found.method}"
            draw_plot(
                file, title, sampled.sample, found.light, found.candidates, sampled.space.to_xyz
            )
