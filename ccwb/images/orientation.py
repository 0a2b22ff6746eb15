"""EXIF's eight orientations, on arrays."""

import numpy as np

# Whether to reverse the rows, to reverse the columns, and then to transpose.
_STEPS = {
    1: (False, False, False),
    2: (False, True, False),
    3: (True, True, False),
    4: (True, False, False),
    5: (False, False, True),
    6: (True, False, True),
    7: (True, True, True),
    8: (False, True, True),
}
OF_LIBRAW_FLIP = {2 * rows + columns + 4 * turn: n for n, (rows, columns, turn) in _STEPS.items()}


def upright(stored: np.ndarray, orientation: int) -> np.ndarray:
    rows, columns, transposed = _STEPS[orientation]
    view = stored[:: -1 if rows else 1, :: -1 if columns else 1]
    return view.swapaxes(0, 1) if transposed else view


def as_stored(shown: np.ndarray, orientation: int) -> np.ndarray:
    return upright(shown, {6: 8, 8: 6}.get(orientation, orientation))


def upright_box(
    x: float, y: float, width: float, height: float, orientation: int
) -> tuple[float, float, float, float]:
    """Return the center and size of a box, in fractions, once its picture is upright."""
    rows, columns, transposed = _STEPS[orientation]
    x, y = 1 - x if columns else x, 1 - y if rows else y
    return (y, x, height, width) if transposed else (x, y, width, height)
