"""Tell whether two files hold one photograph, whatever their tags and rotation.

The frames of a burst look alike at any small size, so pictures that lie the same way must match
to the bit. Only a turned one, which may have been coded again, is compared by its cells' lightness.

Ledgers and pins store identities, so what goes into one must never change.
"""

import base64
import binascii
import hashlib
import itertools
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ccwb.images.orientation import upright
from ccwb.images.picture import strips
from ccwb.sample import channel_sum

_CELLS, _FEW = 8, 8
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
    """Finds among many identities the one that `is_turned` accepts, without trying each."""

    def __init__(self, identities: Sequence[str]) -> None:
        self._identities = identities
        self._by_time: dict[str | None, list[int]] = defaultdict(list)  # None holds them all
        for index, identity in enumerate(identities):
            if _cells_of(identity) is not None:
                self._by_time[None].append(index)
                self._by_time[taken_in(identity)].append(index)
        self._trees: dict[str | None, Any] = {}

    def index_for(self, identity: str) -> int | None:
        """Return the place of the only identity that is this one turned, or None in any doubt."""
        if (cells := _cells_of(identity)) is None:
            return None
        turns = [upright(cells, orientation) for orientation in range(2, 9)]
        # What is near a turn that hardly changes the picture is also near the picture itself.
        turns = [turn.ravel() for turn in turns if np.abs(turn - cells).mean() > _UNLIKE - _ALIKE]
        times = [taken_in(identity), ""] if taken_in(identity) else [None]
        near = {index for time in times for turn in turns for index in self._near(turn, time)}
        found = (index for index in near if is_turned(identity, self._identities[index]))
        return only[0] if len(only := list(itertools.islice(found, 2))) == 1 else None

    def _near(self, cells: np.ndarray, time: str | None) -> list[int]:
        """Return the places of a few identities of this time, among them any close to `cells`."""
        if len(indexes := self._by_time.get(time, [])) <= _FEW:
            return indexes
        if time not in self._trees:
            from scipy.spatial import KDTree

            rows = np.array([_cells_of(self._identities[index]) for index in indexes])
            self._trees[time] = KDTree(rows.reshape(len(rows), -1))
        _, places = self._trees[time].query(
            cells, _FEW, p=1, distance_upper_bound=_ALIKE * cells.size
        )
        return [indexes[place] for place in places if place < len(indexes)]


def _cells_of(identity: str) -> np.ndarray | None:
    with suppress(ValueError, binascii.Error):
        _, coded, _ = identity.split(" ", 2)
        cells = np.frombuffer(base64.b64decode(coded), np.uint8)
        return cells.reshape(_CELLS, _CELLS).astype(np.int16)
    return None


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
