"""Keep the white border of a print white."""

import numpy as np


def keep_neutral(original: np.ndarray, corrected: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """In planes and in place: `outside` the print, go only as far as brings a pixel nearer gray.

    A border that has yellowed with its print is whitened, and one that is white stays so.
    """
    change = corrected - original
    tint, added = (planes - planes.mean(axis=0) for planes in (original, change))
    helpful = -(tint * added).sum(axis=0) / ((added * added).sum(axis=0) + 1e-12)
    corrected -= change * (outside * (1 - helpful.clip(0, 1)))
    return corrected
