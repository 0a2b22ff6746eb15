"""The exposure of a developed raw."""

import numpy as np

from ccwb.sample import channel_max

_BRIGHT, _BRIGHT_SHARE = 0.95, 0.99
_HIGHEST_MEDIAN = 0.3
_MOST_STOPS = 4


def automatic_exposure(pixels: np.ndarray, baseline_gain: float = 1.0) -> float:
    """Return the gain that brings a balanced raw's bright parts near white.

    The gain is lower where that would wash out the middle tones. It is never under 1, which would
    turn clipped white gray.
    """
    median, bright = np.quantile(channel_max(pixels), [0.5, _BRIGHT_SHARE])
    gain = min(_BRIGHT / max(bright, 1e-9), _HIGHEST_MEDIAN / max(median, 1e-9))
    return float(np.clip(gain, 1, max(baseline_gain, 1) * 2**_MOST_STOPS))
