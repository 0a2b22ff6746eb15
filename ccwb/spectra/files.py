"""Read a spectra file of any format, check it, and bring it onto the grid."""

import os
import re
from collections.abc import Sequence

import numpy as np

from ccwb.errors import UsageError, unknown
from ccwb.spectra.delimited import read_bare, read_table
from ccwb.spectra.exports import read_export
from ccwb.spectra.grid import (
    BRIGHTEST_FRACTION,
    COVERED,
    WAVELENGTHS,
    Kind,
    Measured,
    Spectra,
    check_size,
    resample,
)
from ccwb.text.decoding import as_western, read_text
from ccwb.text.tables import split_rows

_FADED = 0.02  # of its peak: a channel that has fallen this far may end early
_CHANNEL = re.compile(r"(?<![^\W_])(red|green|blue|r|g|b)(?![^\W_])", re.IGNORECASE)


def read_spectra(name: str, kind: Kind, bands: np.ndarray | None = None) -> Spectra:
    """Return the spectra in `FILE` or `FILE#NAME`, checked and on the grid.

    `bands` are the wavelengths for a file that has none.
    """
    path, wanted = split_choice(name)
    measured = _parse(as_western(read_text(path)), path, bands)
    _check(measured, path)
    measured = _scaled(_named(measured), path, kind)
    measured = _chosen(measured, path, kind, wanted)
    values, names = _on_grid(measured, path, kind), list(measured.names)
    if kind == "cameras":
        order = in_rgb_order(path, names, values)
        values, names = values[order], [names[n] for n in order]
    origin = os.path.basename(path) + (f"#{wanted}" if wanted else "")
    return Spectra(origin, tuple(names), values, measured.title if kind == "cameras" else "")


def split_choice(name: str) -> tuple[str, str]:
    """Split `FILE#NAME` into the path and the name. Either may hold a `#` of its own."""
    path = name
    while "#" in path and not os.path.lexists(path):
        path = path.rpartition("#")[0]
    return (path, name[len(path) + 1 :]) if os.path.lexists(path) else (name, "")


def _parse(text: str, path: str, bands: np.ndarray | None) -> Measured:
    if exported := read_export(text, path):
        return exported
    rows = split_rows(text, path)
    return read_table(rows, path) or read_bare(rows, path, bands)


def _check(measured: Measured, path: str) -> None:
    if not measured.values.size:
        raise UsageError(f"{path}: no spectra in it")
    check_size(path, *measured.values.shape)
    bands, counts = np.unique(measured.wavelengths, return_counts=True)
    if counts.max() > 1:
        raise UsageError(f"{path}: {bands[counts.argmax()]:g} nm is given more than once")
    if not _covers(bands):
        raise UsageError(f"{path}: the wavelengths must cover {COVERED[0]} to {COVERED[1]} nm")


def _covers(bands: np.ndarray) -> bool:
    return bool(bands.min() <= COVERED[0] and bands.max() >= COVERED[1])


def _named(measured: Measured) -> Measured:
    count = len(measured.values)
    names = measured.names if len(measured.names) == count else [""] * count
    return measured._replace(names=[name or str(n) for n, name in enumerate(names, 1)])


def _scaled(measured: Measured, path: str, kind: Kind) -> Measured:
    """Return reflectances as fractions, and lights and cameras at whatever scale they have."""
    if kind != "reflectances":
        return measured
    peak, scale = np.nanmax(measured.values), measured.full_scale
    if scale is None:
        scale = 100.0 if peak > BRIGHTEST_FRACTION else 1.0
    if scale < 1e-9 or peak > BRIGHTEST_FRACTION * scale:
        raise UsageError(f"{path}: {peak:g} on a scale of {scale:g} is not a reflectance")
    return measured._replace(values=measured.values / scale)


def _chosen(measured: Measured, path: str, kind: Kind, wanted: str) -> Measured:
    """Return only the camera, set or spectrum that `wanted` names, or all if it is empty."""
    groups = measured.groups or measured.names
    if kind == "cameras" and not measured.groups:
        groups = [split_channel(name)[0] or measured.title for name in measured.names]
    choices = list(dict.fromkeys(filter(None, groups)))
    if not wanted:
        if kind == "cameras" and len(choices) > 1 and len(groups) > 3:
            raise UsageError(
                f"{path}: holds {len(choices)} cameras; choose one with {path}#NAME, "
                f"such as {', '.join(choices[:5])}"
            )
        return measured
    if not choices:
        raise UsageError(f"{path}: names nothing to choose with #{wanted}")
    kept = [n for n, group in enumerate(groups) if group.lower() == wanted.strip().lower()]
    if not kept:
        raise UsageError(f"{path}: {unknown('name', wanted, choices[:100])}")
    names = [measured.names[n] for n in kept]
    return measured._replace(values=measured.values[kept], names=names, title=groups[kept[0]])


def _on_grid(measured: Measured, path: str, kind: Kind) -> np.ndarray:
    outside = 0.0 if kind == "cameras" else None
    if not np.isnan(measured.values).any():
        return resample(measured.wavelengths, measured.values, outside)
    spectra = []
    for name, row in zip(measured.names, measured.values, strict=True):
        bands, values = measured.wavelengths[~np.isnan(row)], row[~np.isnan(row)]
        cut_ends = values[[0, -1]][np.isnan(row[[0, -1]])]
        faded = kind == "cameras" and (cut_ends <= _FADED * values.max()).all()
        if not (faded or _covers(bands)):
            raise UsageError(
                f"{path}: '{name}' has values only from {bands.min():g} to {bands.max():g} nm"
            )
        spectra.append(resample(bands, values[None], outside)[0])
    return np.array(spectra)


def split_channel(name: str) -> tuple[str, str]:
    """Split a name such as `Nikon D40 red` into the camera and the channel's letter.

    Both are empty if the name has no channel in it.
    """
    if not (matches := list(_CHANNEL.finditer(name))):
        return "", ""
    return name[: matches[-1].start()].strip(" _-.:(["), matches[-1][1][0].lower()


def in_rgb_order(path: str, names: Sequence[str], values: np.ndarray) -> list[int]:
    """Return the indexes of the red, green and blue curves, or raise `UsageError`."""
    if len(values) != 3:
        raise UsageError(f"{path}: a camera needs 3 channels, and this has {len(values)}")
    weights = np.maximum(values, 0)
    if not weights.any(axis=1).all():
        raise UsageError(f"{path}: one of the camera's channels sees nothing")
    letters = [split_channel(name)[1] for name in names]
    if sorted(letters) == ["b", "g", "r"]:
        return [letters.index(letter) for letter in "rgb"]
    centers = weights @ WAVELENGTHS / weights.sum(axis=1)
    if centers[2] > centers[0]:
        raise UsageError(
            f"{path}: the channels do not look like red, green, blue; name them R, G and B"
        )
    return [0, 1, 2]
