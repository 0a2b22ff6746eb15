"""The names of one input's outputs, and the errors for a name that is taken."""

import os
from dataclasses import dataclass

from ccwb.errors import PhotoError, Skipped
from ccwb.formats.base import MAP_SUFFIX, Format
from ccwb.formats.registry import BY_SUFFIX, is_raw
from ccwb.options.groups import RawOptions
from ccwb.pipeline.setup import Setup

DEVELOPED_SUFFIXES = {"tiff": ".tif", "jpeg": ".jpg", "png": ".png"}


@dataclass(frozen=True)
class Destination:
    """The paths of one input's outputs.

    With a `staging` folder, the files are left in that folder for the archive to put in place.
    """

    picture: str
    light_map: str
    copy: str  # for the file as it is
    suffix: str = ""  # of the format to write, or empty for the input's own
    staging: str = ""

    @classmethod
    def of(cls, path: str, mirrored: str, options: RawOptions) -> "Destination":
        """Return the outputs of the input at `path`, whose plain copy would be at `mirrored`."""
        suffix = DEVELOPED_SUFFIXES[options.output_format] if is_raw(path) else ""
        return cls(mirrored + suffix, mirrored + MAP_SUFFIX, mirrored, suffix)

    @property
    def format(self) -> Format | None:
        return BY_SUFFIX.get(self.suffix)

    def targets(self, setup: Setup) -> list[str]:
        """Return every file that may be written."""
        optional = [self.light_map] * setup.options.output.save_map
        return list(dict.fromkeys([self.picture, *optional, *[self.copy] * setup.copies_skipped]))


def refuse_to_replace(source: str, target: str) -> None:
    """Raise `PhotoError` if an output's path leads to the input itself."""
    if os.path.exists(target) and os.path.exists(source) and os.path.samefile(source, target):
        raise PhotoError("the output would replace the input")


def in_the_way(target: str, edited: bool = False) -> Skipped:
    """Return the error that skips an input because a file that ccwb may not replace is there."""
    state = "was edited since ccwb wrote it" if edited else "exists"
    return Skipped(f"{target} {state}; --force overwrites it", "edited" if edited else "in-the-way")
