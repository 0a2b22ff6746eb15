"""Keep clipped highlights from taking on a color."""

import numpy as np

# Linear values between which a channel goes from trusted to clipped. The ramp hides the noise
# that lossy formats leave around the top of the range.
_TRUSTED, _CLIPPED = 0.85, 0.98


def hold_clipped(original: np.ndarray, corrected: np.ndarray) -> np.ndarray:
    """Raise, in planes and in place, each clipped channel that the correction left below another.

    Its true value is unknown but at least as high as stored, so lowering it would tint white
    with the opposite of the cast. It never rises above where it was.
    """
    if not original.max() > _TRUSTED:
        return corrected
    lift = np.minimum(corrected.max(axis=0), original)
    lift -= corrected
    clipped = (original - _TRUSTED) * (1 / (_CLIPPED - _TRUSTED))
    corrected += lift.clip(0, np.inf, out=lift) * clipped.clip(0, 1, out=clipped)
    return corrected
