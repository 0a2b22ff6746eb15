"""Keep a raw's highlights white where its sensor clips before the balanced channels are full."""

import numpy as np

_TRUSTED, _CLIPPED = 0.92, 0.98  # shares of the level at which a channel clips


def ramps_for(levels: np.ndarray) -> np.ndarray | None:
    """Return, for each channel that clips at these levels, where its ramp starts and its slope.

    None says that clipped white is white already.
    """
    if levels.min() > 0.995:
        return None
    levels = np.minimum(levels, 1)
    return np.stack([_TRUSTED * levels, 1 / ((_CLIPPED - _TRUSTED) * levels)], 1, dtype=np.float32)


def whiten(planes: np.ndarray, ramps: np.ndarray) -> np.ndarray:
    """Return balanced planes in which each clipped channel has risen with the others.

    A clipped channel may truly be as high as white. Green, which clips first, is taken to lie
    between red and blue, as it does in clouds and skies. kernel/chain.h has the twin.
    """
    clipped = ((planes - ramps[:, :1, None]) * ramps[:, 1:, None]).clip(0, 1)
    at_most = planes + clipped * (1 - planes)
    raised = np.maximum(planes, at_most.min(axis=0))
    np.maximum(raised[1], np.minimum(at_most[1], 0.5 * (planes[0] + planes[2])), out=raised[1])
    return raised
