"""Merge a light into the sidecar of a raw, or make one."""

import os
import shutil
from contextlib import suppress

from ccwb.atomic import atomic_write
from ccwb.color.spaces import Chromaticity
from ccwb.errors import PhotoError, Skipped, Transient, cause
from ccwb.images.formats import suffix_of
from ccwb.sidecars import pp3, xmp

_MAX_BYTES = 64 << 20


def write_sidecar(path: str, kind: str, xy: Chromaticity, force: bool) -> str:
    """Returns the sidecar's path."""
    if kind == "xmp" and suffix_of(path) == ".dng":
        raise Skipped("Lightroom and Camera Raw ignore a sidecar beside a DNG")
    stem = os.path.splitext(path)[0] if kind == "xmp" else path
    sidecar = next(
        filter(os.path.lexists, [f"{stem}.{kind}", f"{stem}.{kind.upper()}"]), f"{stem}.{kind}"
    )
    real, old = os.path.realpath(sidecar), b""
    try:
        with suppress(FileNotFoundError), open(real, "rb") as file:
            old = file.read(_MAX_BYTES + 1)
        if len(old) > _MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {_MAX_BYTES >> 20} MB")
        new = (xmp if kind == "xmp" else pp3).merged(old, xy, os.path.basename(path), force)
        if new is None:
            raise Skipped(f"{sidecar} has a custom white balance; --force replaces it")
        if new != old:
            with atomic_write(real) as file:
                file.write(new)
                with suppress(OSError):
                    shutil.copymode(real, file.name)
    except ValueError as error:
        raise PhotoError(f"{sidecar} was left as it is: {error}") from error
    except OSError as error:
        raise Transient(f"cannot write {sidecar}: {cause(error)}") from error
    return sidecar
