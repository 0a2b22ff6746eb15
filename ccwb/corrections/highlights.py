"""Keep clipped highlights from taking on a color."""

import numpy as np

from ccwb.sample import channel_max

# Linear values between which a channel goes from trusted to clipped. The ramp hides the noise
# that lossy formats leave around the top of the range.
_TRUSTED, _CLIPPED = 0.85, 0.98


def hold_clipped(original: np.ndarray, corrected: np.ndarray) -> np.ndarray:
    """Raise, in place, each clipped channel that the correction left below another.

    Its true value is unknown but at least as high as stored, so lowering it would tint white
    with the opposite of the cast. It never rises above where it was.
    """
    if not original.max() > _TRUSTED:
        return corrected
    before, after = original.reshape(-1, 3), corrected.reshape(-1, 3)
    bright = np.flatnonzero(channel_max(before) > _TRUSTED)
    was, now = before.take(bright, axis=0), after.take(bright, axis=0)
    clipped = np.clip((was - _TRUSTED) / (_CLIPPED - _TRUSTED), 0, 1)
    shortfall = np.maximum(np.minimum(channel_max(now)[:, None], was) - now, 0)
    after[bright] = now + clipped * shortfall
    return corrected
