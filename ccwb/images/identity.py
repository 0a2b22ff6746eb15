"""Tell whether two files hold one photograph, whatever their tags and rotation.

The frames of a burst look alike at any small size, so pictures that lie the same way must match
to the bit. Only a turned one, which may have been coded again, is compared by its cells' lightness.

Ledgers and pins store identities, so what goes into one must never change.
"""

import base64
import binascii
import hashlib
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ccwb.images.orientation import upright
from ccwb.images.picture import strips
from ccwb.sample import channel_sum

_CELLS = 8
_ALIKE, _UNLIKE = 1.5, 4.0  # mean differences, in 255ths


def identity_of(content: np.ndarray, sample: np.ndarray | None, taken: str) -> str:
    """Return a digest of the decoded pixels, the lightness of their linear sample, and the time.

    Both arrays lie as the file stores them.
    """
    digest = hashlib.sha256(str(content.shape).encode())
    for rows in strips(*content.shape[:2]):
        digest.update(np.ascontiguousarray(content[rows]).data)
    cells = b"" if sample is None or min(sample.shape[:2]) < _CELLS else _lightness(sample)
    return f"{digest.hexdigest()[:24]} {base64.b64encode(cells).decode()} {taken}"


def pixels_of(identity: str) -> str:
    """Return the part of an identity that is equal where two files hold the very same pixels."""
    return identity.partition(" ")[0]


def taken_in(identity: str) -> str:
    """Return the capture time in an identity, which is empty if there is none."""
    return identity.partition(" ")[2].partition(" ")[2]


def is_turned(first: str, second: str) -> bool:
    """Return whether one picture looks like the other one, turned or flipped; in doubt, False."""
    one, other = _cells_of(first), _cells_of(second)
    if one is None or other is None:
        return False
    taken, other_taken = taken_in(first), taken_in(second)
    if taken and other_taken and taken != other_taken:
        return False
    unturned, *turned = (np.abs(upright(one, n) - other).mean() for n in range(1, 9))
    return bool(unturned > _UNLIKE and min(turned) < _ALIKE)


class TurnedSearch:
    """Finds among many identities those that `is_turned` accepts, without trying each."""

    def __init__(self, identities: Sequence[str]) -> None:
        self._identities = identities
        self._sorted = np.array([_sorted_cells(each) for each in identities], np.int16)

    def indexes_for(self, identity: str) -> list[int]:
        if not self._identities:
            return []
        # No arrangement of two pictures' cells differs less than the sorted one does.
        differences = np.abs(self._sorted - _sorted_cells(identity)).mean(axis=1)
        near = np.flatnonzero(differences < _ALIKE).tolist()
        return [index for index in near if is_turned(identity, self._identities[index])]


def _cells_of(identity: str) -> np.ndarray | None:
    with suppress(ValueError, binascii.Error):
        _, coded, _ = identity.split(" ", 2)
        cells = np.frombuffer(base64.b64decode(coded), np.uint8)
        return cells.reshape(_CELLS, _CELLS).astype(np.int16)
    return None


def _sorted_cells(identity: str) -> np.ndarray:
    cells = _cells_of(identity)
    return np.full(_CELLS**2, -255, np.int16) if cells is None else np.sort(cells, axis=None)


def _lightness(sample: np.ndarray) -> bytes:
    """Return the lightness of 8×8 cells, whose soft edges make a pixel's shift hardly count."""
    down, across = (
        np.maximum(
            1 - np.abs((np.arange(size) + 0.5) * _CELLS / size - 0.5 - np.arange(_CELLS)[:, None]),
            0,
        )
        for size in sample.shape[:2]
    )
    cells = down @ np.sqrt((channel_sum(sample) / 3).clip(0, 1)) @ across.T
    return np.rint(255 * cells / np.outer(down.sum(1), across.sum(1))).astype(np.uint8).tobytes()
