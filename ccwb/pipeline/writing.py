"""Fill one photograph's output files: the picture or a plain copy, and the map of its light."""

import logging
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

from ccwb.atomic import copy_into
from ccwb.corrections.upsampling import Upsampled
from ccwb.formats.reading import Opened
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Picture
from ccwb.pipeline.destination import Destination
from ccwb.pipeline.outputs import Outputs
from ccwb.pipeline.scene_light import SceneLight
from ccwb.pipeline.setup import Setup
from ccwb.record import Record, with_notes

_log = logging.getLogger(__name__)


def write_outputs(
    path: str,
    opened: Opened,
    picture: Picture | None,
    light: SceneLight,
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
            copy_into(file, path, held.data if held else None)
            notes = [*opened.photo.notes, "no visible change; copied byte for byte"]
        else:
            picture.write(file, options.quality)
            notes = picture.notes
        if options.save_map:
            shown = picture or opened.in_full()
            _write_map(files.enter_context(outputs.open(destination.light_map)), shown, light)
    _log.debug("wrote %s", destination.picture)
    return notes


def copy_skipped(record: Record, destination: Destination, outputs: Outputs) -> Record:
    """Copy a skipped input as it is, and return its record with that copy in it."""
    with outputs.open(destination.copy) as file:
        copy_into(file, record.path)
    return with_notes(
        replace(record, output=destination.copy, action="copied"), ["copied as it is"]
    )


def _write_map(file: BinaryIO, picture: Picture, light: SceneLight) -> None:
    from ccwb.formats.tiff.light_map import write_light_map

    small = (light.rgb / light.rgb[1])[None, None] if light.map is None else light.map
    size = picture.frames[0].size
    large = Upsampled(as_stored(small, picture.orientation), size)
    write_light_map(file, large.at, size, picture.orientation)
