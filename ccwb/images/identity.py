"""Tell whether two files hold one photograph, whatever their tags and rotation.

The frames of a burst look alike at any small size, so pictures that lie the same way must match
to the bit. Only a turned one, which may have been coded again, is compared by its looks.
"""

import base64
import hashlib

import numpy as np

from ccwb.images.orientation import upright
from ccwb.images.picture import strips
from ccwb.sample import channel_sum

_CELLS = 8
_ALIKE, _UNLIKE = 1.5, 4.0  # mean differences, in 255ths


def identity_of(content: np.ndarray, sample: np.ndarray | None, taken: str) -> str:
    """`content` is decoded pixels, and `sample` their linear sample; both lie as stored."""
    digest = hashlib.sha256(str(content.shape).encode())
    for rows in strips(*content.shape[:2]):
        digest.update(np.ascontiguousarray(content[rows]).data)
    looks = b"" if sample is None or min(sample.shape[:2]) < _CELLS else _looks(sample)
    return f"{digest.hexdigest()[:24]} {base64.b64encode(looks).decode()} {taken}"


def pixels_of(identity: str) -> str:
    """The part that is equal where two files hold the very same pixels."""
    return identity.partition(" ")[0]


def is_same_photograph(first: str, second: str) -> bool:
    """False also in doubt."""
    if min(first.count(" "), second.count(" ")) < 2:
        return False
    (digest, looks, taken), (other_digest, other_looks, other_taken) = (
        identity.split(" ", 2) for identity in (first, second)
    )
    if digest == other_digest:
        return True
    if not (looks and other_looks) or (taken and other_taken and taken != other_taken):
        return False
    one, other = (
        np.frombuffer(base64.b64decode(text), np.uint8).reshape(_CELLS, _CELLS).astype(int)
        for text in (looks, other_looks)
    )
    unturned, *turned = (np.abs(upright(one, n) - other).mean() for n in range(1, 9))
    return bool(unturned > _UNLIKE and min(turned) < _ALIKE)


def _looks(sample: np.ndarray) -> bytes:
    """The lightness of each cell. Their edges are soft, so that a pixel's shift hardly counts."""
    down, across = (
        np.maximum(
            1 - np.abs((np.arange(size) + 0.5) * _CELLS / size - 0.5 - np.arange(_CELLS)[:, None]),
            0,
        )
        for size in sample.shape[:2]
    )
    cells = down @ np.sqrt((channel_sum(sample) / 3).clip(0, 1)) @ across.T
    return np.rint(255 * cells / np.outer(down.sum(1), across.sum(1))).astype(np.uint8).tobytes()
