"""Apply the tone mapping that a DNG brings with it, as ProRAW does, along with the correction."""

from typing import TYPE_CHECKING

import numpy as np

from ccwb.color.spaces import ColorSpace
from ccwb.corrections.correction import Correction
from ccwb.images.picture import Frame
from ccwb.images.pixels import recolor
from ccwb.pipeline.sampling import Sampled

if TYPE_CHECKING:
    from ccwb.formats.raw.gain_table import GainTable

LEFT_OUT = "not applied: ProfileGainTableMap (this mode sets the tones itself)"


def table_for(sampled: Sampled, correction: Correction) -> "GainTable | None":
    """Return the raw's gain table, unless the correction lifts the shadows in its own way."""
    sets_tones = correction.curves or (correction.varies and not correction.keeps_luminance)
    return None if sets_tones else sampled.gain_table


def toned(pixels: np.ndarray, space: ColorSpace, table: "GainTable") -> np.ndarray:
    """Return a small, balanced, linear picture under the table's gains."""
    gains = table.gains_over(space, (pixels.shape[0], pixels.shape[1]))
    return pixels * gains(np.moveaxis(pixels, -1, 0), slice(None))[..., None]


def correct_and_tone(frame: Frame, correction: Correction, table: "GainTable") -> None:
    """Change a developed raw in place, in one pass, so that nothing clips between the two."""
    chain = correction.chain(frame.space, frame.output_space, frame.size)
    gains = table.gains_over(frame.space, frame.size)
    recolor(frame, lambda planes, rows: gains(planes, rows) * chain(planes, rows))
