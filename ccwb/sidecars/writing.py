"""Merge a light into the sidecar of a raw, or make one."""

import os
from contextlib import suppress

from ccwb.access import readers_to_keep
from ccwb.atomic import atomic_write
from ccwb.color.spaces import Chromaticity
from ccwb.errors import PhotoError, Skipped, Transient, cause
from ccwb.formats.registry import suffix_of
from ccwb.options.groups import OutputOptions
from ccwb.sidecars import pp3, xmp

_MAX_BYTES = 64 << 20


def merge_into_sidecar(path: str, xy: Chromaticity, options: OutputOptions) -> str:
    """Returns the sidecar's path."""
    kind, force = str(options.sidecar), options.force
    if kind == "xmp" and suffix_of(path) == ".dng":
        raise Skipped("Lightroom and Camera Raw ignore a sidecar beside a DNG")
    stem = os.path.splitext(path)[0] if kind == "xmp" else path
    sidecar = next(
        filter(os.path.lexists, [f"{stem}.{kind}", f"{stem}.{kind.upper()}"]), f"{stem}.{kind}"
    )
    real = os.path.realpath(sidecar)
    try:
        old = read_sidecar(real)
        new = (xmp if kind == "xmp" else pp3).merged(old, xy, os.path.basename(path), force)
        if new is None:
            raise Skipped(f"{sidecar} has a custom white balance; --force replaces it", "edited")
        if new != old and not options.dry_run:
            with atomic_write(real, None, readers_to_keep(path, real), keeps_mode=True) as file:
                file.write(new)
    except ValueError as error:
        raise PhotoError(f"{sidecar} was left as it is: {error}") from error
    except OSError as error:
        raise Transient(f"cannot write {sidecar}: {cause(error)}") from error
    return sidecar


def read_sidecar(path: str) -> bytes:
    """Empty if there is none. Raises `ValueError` if it is too large."""
    with suppress(FileNotFoundError), open(path, "rb") as file:
        if len(data := file.read(_MAX_BYTES + 1)) > _MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {_MAX_BYTES >> 20} MB")
        return data
    return b""
