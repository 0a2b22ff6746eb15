"""What a caller may give as an image: a path, bytes, an open file, an array or a Pillow image."""

import io
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ccwb.errors import UsageError
from ccwb.formats.memory import InMemory
from ccwb.formats.registry import format_of_stream
from ccwb.operations import single
from ccwb.operations.single import Source
from ccwb.options.declaration import Scale

if TYPE_CHECKING:
    from PIL.Image import Image

_STREAM = "<bytes>"


def scale_of(image: object) -> Scale:
    pillow = sys.modules.get("PIL.Image")  # whoever has such an image has imported it
    if isinstance(image, np.ndarray) or (pillow and isinstance(image, pillow.Image)):
        return Scale.ARRAY
    if isinstance(image, str | bytes | os.PathLike) or is_stream(image):
        return Scale.FILE
    kind = type(image).__name__
    raise UsageError(f"an image is a path, bytes, a file, an array or a Pillow image, not {kind}")


def is_stream(image: object) -> bool:
    """Return whether an image is a file's content. Bytes that start otherwise are a path."""
    if isinstance(image, bytes):
        is_content = not image or bool(format_of_stream(image[: single.HEAD]))
        return is_content and not os.path.lexists(image[:4096])
    if isinstance(image, io.TextIOBase):
        raise UsageError("a file must be open in binary mode")
    return isinstance(image, bytearray | memoryview) or hasattr(image, "read")


def name_of(image: Any) -> str:
    if not is_stream(image):
        return path_of(image)
    return name if isinstance(name := getattr(image, "name", None), str) else _STREAM


def source_of(image: Any) -> Source:
    if not is_stream(image):
        return Source.of_file(path_of(image))
    return Source.of_stream(name_of(image), image if hasattr(image, "read") else io.BytesIO(image))


def picture_of(image: "np.ndarray | Image") -> InMemory:
    return InMemory(image) if isinstance(image, np.ndarray) else InMemory.of_pillow(image)


def path_of(value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise UsageError(f"expected a path, not {type(value).__name__}")
    if "\0" in (path := _decoded(value)):
        raise UsageError("a path cannot hold a NUL, and these bytes do not start like a picture")
    return path


def _decoded(path: str | bytes | os.PathLike) -> str:
    try:
        return os.fsdecode(path)
    except UnicodeDecodeError as error:  # only on Windows
        raise UsageError("a path must be in UTF-8, and these bytes are no picture") from error


def paths_of(values: Any) -> list[str]:
    is_one = isinstance(values, str | bytes) or not isinstance(values, Iterable)
    return list(map(path_of, [values] if is_one else values))
