"""A DNG's black and white levels, as "Mapping Raw Values" in its specification applies them.

LibRaw keeps one white and whole numbers for black, and averages the black of rows and columns.
"""

from dataclasses import dataclass

import numpy as np

from ccwb.formats.raw.dng import Dng
from ccwb.images.picture import strips

BLACK_REPEAT, BLACK, BLACK_OF_COLUMNS, BLACK_OF_ROWS, WHITE = range(50713, 50718)
TOP = 65535
_PEDESTAL = 2048
_LONGEST_REPEAT = 8  # as in Adobe's SDK
_SPAN_TOLERANCE = 1e-3  # of gain between two channels, which is under 0.03°


@dataclass(frozen=True, eq=False)
class Levels:
    """The black and white levels of a DNG's raw pixels.

    The black of a pixel is the sum of a repeating pattern, its row's black and its column's.
    """

    pattern: np.ndarray  # (rows, columns, samples)
    of_rows: np.ndarray
    of_columns: np.ndarray
    white: np.ndarray  # of each sample
    origin: tuple[int, int]  # of the active area, where the pattern and the two lists start

    @classmethod
    def of(cls, dng: Dng) -> "Levels | None":
        """Return the levels of a DNG's raw pixels, or None if its tags make no sense."""
        black, of_columns, of_rows, white = (
            np.array(dng.structure.reals(dng.sensor, tag) or [default], float)
            for tag, default in (
                (BLACK, 0),
                (BLACK_OF_COLUMNS, 0),
                (BLACK_OF_ROWS, 0),
                (WHITE, 1 if dng.is_float else 2 ** min(dng.bits, 16) - 1),
            )
        )
        repeat, samples = dng.structure.numbers(dng.sensor, BLACK_REPEAT) or (1, 1), dng.samples
        if len(repeat) != 2 or min(repeat) < 1 or max(repeat) > _LONGEST_REPEAT:
            return None
        if not 1 <= samples <= 4:
            return None
        if not np.ptp(black):  # some writers give one value for all, or one too many
            black = np.full(repeat[0] * repeat[1] * samples, black[0])
        if black.size != repeat[0] * repeat[1] * samples:
            return None
        rows, columns = dng.active_area
        pattern, origin = black.reshape(*repeat, samples), (rows.start, columns.start)
        levels = cls(pattern, of_rows, of_columns, np.resize(white, samples), origin)
        return levels if levels.spans.min() > 1e-9 else None

    @property
    def spans(self) -> np.ndarray:
        """The range of each sample, from its highest black to its white."""
        highest = self.pattern.max(axis=(0, 1)) + self.of_rows.max() + self.of_columns.max()
        return self.white - highest

    @property
    def has_black(self) -> bool:
        return bool(self.pattern.any() or self.of_rows.any() or self.of_columns.any())

    @property
    def has_one_span(self) -> bool:
        return bool(np.ptp(self.spans) <= _SPAN_TOLERANCE * self.spans.max())

    @property
    def pedestal(self) -> int:
        """The value of black after `normalize`.

        Noise needs room under black, or shadows would average too high.
        """
        return _PEDESTAL if self.pattern.any() else 0

    def has_blacks(self, blacks: np.ndarray) -> bool:
        """Return whether `blacks`, a pattern like this one, is right to within one count."""
        rows, columns = (np.arange(n) for n in np.lcm(blacks.shape[:2], self.pattern.shape[:2]))
        errors = _tiled(self.pattern, rows, columns) - _tiled(blacks, rows, columns)
        lowest, highest = (
            pick(errors) + pick(self.of_rows) + pick(self.of_columns) for pick in (np.min, np.max)
        )
        return bool(lowest > -1 and highest < 1)

    def normalize(self, stored: np.ndarray, out: np.ndarray, gain: float = 1.0) -> None:
        """Fill `out` with a raster times `gain`, from `pedestal` at black to `TOP` at white."""
        stored, out = (np.atleast_3d(each)[..., : len(self.white)] for each in (stored, out))
        rows, columns = (
            np.arange(size) - start for size, start in zip(stored.shape, self.origin, strict=False)
        )
        lines = _tiled(self.pattern, np.arange(len(self.pattern)), columns)
        lines = (lines + self.of_columns.take(columns, mode="clip")[:, None]).astype(np.float32)
        of_rows = self.of_rows.take(rows, mode="clip").astype(np.float32)[:, None, None]
        gains = (gain * (TOP - self.pedestal) / self.spans).astype(np.float32)
        for strip in strips(*stored.shape[:2]):
            black = lines[rows[strip] % len(lines)] + of_rows[strip]
            with np.errstate(over="ignore", invalid="ignore"):  # floats may be NaN or infinite
                scaled = (stored[strip] - black) * gains + self.pedestal
            out[strip] = np.nan_to_num(scaled, copy=False).clip(0, TOP).round()


def _tiled(pattern: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return pattern[np.ix_(rows % pattern.shape[0], columns % pattern.shape[1])]
