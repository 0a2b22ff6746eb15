"""Merge a light into the sidecar of a raw, as each converter sees that raw's color."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccwb.access import readers_to_keep
from ccwb.atomic import atomic_write
from ccwb.color import spaces, temperature
from ccwb.color.spaces import xyz_to_xy
from ccwb.errors import PhotoError, Skipped, Transient, cause
from ccwb.formats.registry import suffix_of
from ccwb.images import xmp
from ccwb.images.identity import identity_of
from ccwb.options.groups import OutputOptions
from ccwb.sidecars import darktable, lightroom, pp3
from ccwb.sidecars.balance import Balance, Reading
from ccwb.sidecars.pp3 import matrix_and_version
from ccwb.sidecars.reading import read_sidecar

if TYPE_CHECKING:
    from ccwb.formats.raw.color import SensorColor
    from ccwb.formats.raw.sensor import Raw

_MERGERS = {"xmp": lightroom.merged, "pp3": pp3.merged, "darktable": darktable.merged}


class Sidecar(NamedTuple):
    """What was put into a sidecar, or would be in a dry run."""

    path: str
    setting: str  # in words, on the converter's own scale
    is_changed: bool
    was_pinned: bool  # what it held before came from a pin


def sidecar_of(path: str, kind: str) -> str:
    """Return the path of a raw's sidecar, which need not exist."""
    stem = os.path.splitext(path)[0] if kind == "xmp" else path
    names = [stem + suffix for suffix in ((".pp3", ".PP3") if kind == "pp3" else (".xmp", ".XMP"))]
    return next(filter(os.path.lexists, names), names[0])


def merge_into_sidecar(
    path: str, raw: "Raw", light: np.ndarray, options: OutputOptions, *, is_pinned: bool
) -> Sidecar:
    """Write a light, in the raw's channels, into its sidecar."""
    kind, force = str(options.sidecar), options.force
    if kind == "xmp" and suffix_of(path) == ".dng":
        raise Skipped("Lightroom and Camera Raw ignore a sidecar beside a DNG")
    real = os.path.realpath(sidecar := sidecar_of(path, kind))
    try:
        old = read_sidecar(real)
        balance = balance_for(kind, os.path.basename(path), raw, light, old, force)
        content = identity_of(raw.content, None, "")[:16]
        balance = replace(balance, content=content, is_pinned=is_pinned)
        new = _MERGERS[kind](old, balance, force)
        if new is None:
            raise Skipped(f"{sidecar} has a custom white balance; --force replaces it", "edited")
        if new != old and not options.dry_run:
            with atomic_write(real, None, readers_to_keep(path, real), keeps_mode=True) as file:
                file.write(new)
    except ValueError as error:
        raise PhotoError(f"{sidecar} was left as it is: {error}") from error
    except OSError as error:
        raise Transient(f"cannot write {sidecar}: {cause(error)}") from error
    if kind == "pp3":
        was_pinned = pp3.PINNED.encode() in old
        setting = "{:.0f} K, green {:.3f}".format(*pp3.temperature_and_green(balance.xy))
    else:
        was_pinned = xmp.is_marked_pinned(xmp.descriptions(xmp.parse(old)))
        setting = "{} K, tint {}".format(*lightroom.setting_of(balance))
    if kind == "darktable":  # it is given no temperature
        setting = "red {0:.3f}, blue {2:.3f}".format(*light[1] / light)
    return Sidecar(sidecar, setting, new != old, was_pinned)


def balance_for(
    kind: str, name: str, raw: "Raw", light: np.ndarray, sidecar: bytes, force: bool
) -> Balance:
    """Return a raw's light in the form that the converter of this `kind` needs.

    `sidecar` is the content of the existing sidecar, if any. Raises `Skipped` where the converter
    would render the light wrong.
    """
    color, to_xyz = raw.color, raw.space.to_xyz
    assert to_xyz is not None
    profile = color.profile or color.adobe_profile
    xy = profile.chromaticity_of(light) if profile else xyz_to_xy(to_xyz @ light)
    balance = Balance(name, xy, light, raw.as_shot(), to_xyz)
    if kind == "xmp":
        return balance
    converter = "RawTherapee" if kind == "pp3" else kind
    if not raw.has_three_colors:
        raise Skipped(f"{converter} has its own way with a sensor of four colors")
    if color.is_balanced:
        raise Skipped(f"the camera has balanced it already, and {converter} may not allow for that")
    if kind == "darktable":
        return replace(balance, darktables_readings=_darktables_readings(color))
    if raw.opcodes:
        raise Skipped(
            f"RawTherapee does not apply its {min(raw.opcodes)}, which changes its colors"
        )
    matrix, version = matrix_and_version(color, raw.metadata.camera, pp3.saved_by(sidecar), force)
    xy = xyz_to_xy(np.linalg.solve(matrix, light))
    return replace(balance, xy=xy, rawtherapee_version=version)


def _darktables_readings(color: "SensorColor") -> tuple[Reading, ...]:
    """Return the ways in which versions of darktable read a raw. Each uses a single matrix."""
    if (profile := color.profile or color.adobe_profile) is None:
        return ()
    cool = profile.cool
    # Version 4 leaves out CameraCalibration and AnalogBalance, and version 5 applies them.
    matrices = [cool.color_matrix, cool.to_this_camera @ cool.color_matrix]
    settings = [color.as_shot]
    if color.as_shot_white:
        white = spaces.xy_to_xyz(color.as_shot_white)
        # Version 4 takes the white's X, Y and Z themselves for gains.
        settings = [spaces.D65 / white, *(matrix @ white for matrix in matrices)]
    if cool.kelvin not in (0, 6500):  # darktable adapts such a matrix to D65, on the camera's side
        tint = 10 if cool.kelvin >= 5000 else 0  # daylight lies to the green of a blackbody
        lit_by = spaces.xy_to_xyz(temperature.chromaticity(cool.kelvin, tint))
        matrices += [spaces.adaptation(lit_by, spaces.D65) @ matrix for matrix in matrices]
    return tuple(Reading(np.linalg.inv(m), setting) for m in matrices for setting in settings)
