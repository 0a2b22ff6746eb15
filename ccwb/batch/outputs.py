"""Where each input's output goes, and where it must not."""

import os
from collections.abc import Iterable

from ccwb.batch.discovery import MAP_SUFFIX, Input, format_of
from ccwb.errors import PhotoError, Skipped, UsageError, cause
from ccwb.pipeline import Destination

_RAW_SUFFIXES = {"tiff": ".tif", "jpeg": ".jpg", "png": ".png"}


def destination_of(path: str, mirrored: str, raw_format: str) -> Destination:
    suffix = _RAW_SUFFIXES[raw_format] if format_of(path) == "raw" else ""
    return Destination(mirrored + suffix, mirrored + MAP_SUFFIX, mirrored)


class OutputTree:
    def __init__(self, folder: str, arguments: Iterable[str]) -> None:
        self.folder = folder
        self._claimed: dict[str, str] = {}
        real = os.path.realpath(folder)
        inputs = {os.path.realpath(path) for path in arguments}
        if real in inputs:
            raise UsageError(f"{folder} is an input; choose another output folder")
        # An output folder inside an input is fine: the walk leaves it out.
        self._inputs = {path for path in inputs if _is_within(path, real)}
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make the output folder {folder}: {cause(error)}") from error

    def mirrored(self, item: Input) -> str:
        return os.path.join(self.folder, item.relative)

    def claim(self, item: Input, target: str) -> None:
        real = os.path.realpath(target)
        if any(_is_within(real, path) for path in self._inputs):
            raise PhotoError(f"its output {target} would be among the inputs")
        if (first := self._claimed.get(key := target.casefold())) is not None:
            if os.path.realpath(first) == os.path.realpath(item.path):
                raise Skipped("given twice")
            raise PhotoError(f"{first} has the same output, {target}")
        self._claimed[key] = item.path


def _is_within(path: str, folder: str) -> bool:
    return path == folder or path.startswith(folder.rstrip(os.sep) + os.sep)
