"""An output folder, and where in it nothing may be written."""

import os
from collections.abc import Iterable

from ccwb.batch.discovery import STATE_FOLDER
from ccwb.errors import PhotoError, UsageError, cause


class OutputTree:
    def __init__(self, folder: str, arguments: Iterable[str]) -> None:
        self.folder, self.prefix = folder, os.path.join(folder, "")
        self._real = os.path.realpath(folder)
        inputs = {os.path.realpath(path) for path in arguments}
        if self._real in inputs:
            raise UsageError(f"{folder} is an input; choose another output folder")
        # An output folder inside an input is fine: the walk leaves it out.
        self._inputs = {path for path in inputs if _is_within(path, self._real)}

    def create(self, *inner: str) -> str:
        path = os.path.join(self.folder, *inner)
        if not _is_within(os.path.realpath(path), self._real):
            raise UsageError(f"{path} is a link that leads out of the output folder")
        try:
            os.makedirs(path, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot write to {self.folder}: {cause(error)}") from error
        return path

    def check(self, target: str) -> None:
        folder, name = os.path.split(target)
        real = os.path.join(os.path.realpath(folder), name)
        if not _is_within(real, self._real) or _is_within(
            real, os.path.join(self._real, STATE_FOLDER)
        ):
            raise PhotoError(f"its output {target} would be outside the output folder")
        if any(_is_within(real, path) for path in self._inputs):
            raise PhotoError(f"its output {target} would be among the inputs")


def _is_within(path: str, folder: str) -> bool:
    return path == folder or path.startswith(folder.rstrip(os.sep) + os.sep)
